"""Publishing each plan for the browser view, while somebody watches."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile

from ssqcqp_ros.messages.topics import TEXT
from ssqcqp_ros.nodes.runtime.ros import LATCHED, make, message_class
from ssqcqp_ros.planning.plan import Plan
from ssqcqp_ros.view.layers import Layers
from ssqcqp_ros.view.parts import part_of
from ssqcqp_ros.view.topic_format import LAYER_TOPICS, PARTS_TOPIC, TimedPart, part_message


class ViewTopics:
    """A thread draws and sends. While it is busy, as with a large map, plans are passed over."""

    def __init__(self, node: Node, group: Any) -> None:
        def publisher(topic: str, profile: QoSProfile) -> Any:
            return node.create_publisher(message_class(TEXT), topic, profile, callback_group=group)

        self._name, self._layers = node.get_fully_qualified_name().lstrip("/"), Layers()
        self._parts = publisher(PARTS_TOPIC, QoSProfile(depth=1))
        self._latched = [publisher(topic, LATCHED) for topic in LAYER_TOPICS]
        self._sent = [""] * len(LAYER_TOPICS)  # the key of the last layer on each
        self._thread = ThreadPoolExecutor(1, "view")
        self._job: Future[None] | None = None

    def send(self, plan: Plan) -> None:
        is_free = self._job is None or self._job.done()
        if is_free and self._parts.get_subscription_count():
            self._job = self._thread.submit(self._send, plan)

    def close(self) -> None:
        self._thread.shutdown()

    def _send(self, plan: Plan) -> None:
        part = part_of(plan, self._layers)
        for place, layer in enumerate(part.layers):
            if layer.key != self._sent[place]:
                self._latched[place].publish(make(TEXT, data=layer.text))
                self._sent[place] = layer.key
        text = part_message(self._name, TimedPart(plan.situation.time, part))
        self._parts.publish(make(TEXT, data=text))
