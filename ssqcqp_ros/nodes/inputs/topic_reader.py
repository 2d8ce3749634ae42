"""Reading one topic without the executor."""

import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message

from ssqcqp_ros.bags.store import standard_types
from ssqcqp_ros.messages import wire
from ssqcqp_ros.messages.topics import Delivery, Input
from ssqcqp_ros.nodes.inputs.input_queue import Message
from ssqcqp_ros.nodes.runtime.ros import UNRELIABLE, message_class
from ssqcqp_ros.world.scenario import MAX_VEHICLES

# No one subscription both matches every publisher and gets all that each can offer.
_BEST_EFFORT, _BACKLOG, _FLEETS_BACKLOG = ReliabilityPolicy.BEST_EFFORT, 50, 2 * MAX_VEHICLES
_EVENTS = [QoSProfile(depth=_BACKLOG), QoSProfile(depth=_BACKLOG, reliability=_BEST_EFFORT)]
_LATCHED = QoSProfile(depth=_FLEETS_BACKLOG, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_PROFILES = {
    Delivery.STREAM: [UNRELIABLE],
    Delivery.STREAMS: [QoSProfile(depth=_FLEETS_BACKLOG, reliability=_BEST_EFFORT)],
    Delivery.BULK: [QoSProfile(depth=1)],
    Delivery.EVENT: _EVENTS,
    Delivery.STATE: [_LATCHED, *_EVENTS],
}
_REVIEW = 0.5  # seconds between looks at who publishes a bulky topic


class TopicReader:
    """Each message is taken once, whatever quality of service its publisher offers."""

    def __init__(self, node: Node, source: Input, group: Any) -> None:
        """The executor must pass over the callback `group`."""
        self.source, self._node, self._group = source, node, group
        self._recent: deque[tuple[int, int | None]] = deque(maxlen=2 * _FLEETS_BACKLOG)
        self.subscriptions = [self._subscribe(profile) for profile in _PROFILES[source.delivery]]
        self._reviewed = time.monotonic()

    def take(self) -> Iterator[tuple[int, Message]]:
        """Yield the messages that wait, each with the time at which it came."""
        if self.source.delivery is Delivery.BULK and time.monotonic() > self._reviewed + _REVIEW:
            self._suit_publishers()
        for subscription in self.subscriptions:
            for _ in range(subscription.qos_profile.depth):
                if (taken := subscription.handle.take_message(subscription.msg_type, True)) is None:
                    break
                data, info = taken
                if self._is_new(info) and (message := self._message(data)):
                    yield info["received_timestamp"], message

    def close(self) -> None:
        for subscription in self.subscriptions:
            self._node.destroy_subscription(subscription)

    def _read(self, data: bytes) -> Any:
        """rosbags reads a stream more cheaply than rclpy, and does not copy a cloud."""
        if self.source.read:
            return self.source.read(data)
        if self.source.delivery in (Delivery.EVENT, Delivery.STATE):
            return deserialize_message(data, message_class(self.source.type))
        return standard_types().deserialize_cdr(data, self.source.type)

    def _message(self, data: bytes) -> Message | None:
        """Only rclpy reads XCDR2. It writes that again as plain CDR, which a recording needs."""
        try:
            if not wire.is_plain(data):
                data = serialize_message(deserialize_message(data, message_class(self.source.type)))
            return Message(self.source, self._read(data), data)
        except Exception as error:  # the readers' errors share no base class
            text = f"a message on {self.source.topic} cannot be read, and is dropped: {error}"
            self._node.get_logger().warning(text, throttle_duration_sec=5.0)
            return None

    def _subscribe(self, profile: QoSProfile) -> Any:
        # A publisher that misses one of these subscriptions is no cause for a warning.
        return self._node.create_subscription(
            message_class(self.source.type),
            self.source.topic,
            lambda _: None,
            profile,
            callback_group=self._group,
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )

    def _suit_publishers(self) -> None:
        """Listen best effort only while a publisher offers nothing else: it doubles the traffic."""
        reliable, self._reviewed = self.subscriptions[0], time.monotonic()
        needed = self._node.count_publishers(reliable.topic_name) > reliable.get_publisher_count()
        if needed and len(self.subscriptions) == 1:
            self.subscriptions.append(self._subscribe(UNRELIABLE))
        elif not needed and len(self.subscriptions) > 1:
            self._node.destroy_subscription(self.subscriptions.pop())

    def _is_new(self, info: dict[str, Any]) -> bool:
        if len(self.subscriptions) == 1 or not info["source_timestamp"]:
            return True
        identity = info["source_timestamp"], info.get("publication_sequence_number")
        if identity in self._recent:
            return False
        self._recent.append(identity)
        return True
