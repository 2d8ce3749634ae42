"""An onboard planner's topics: one that the fleet shares, and under it an inbox for each vehicle.

The sender chooses who gets a message, so DDS has nothing to discover as neighbours come and go.
"""

from collections.abc import Iterable
from typing import Any

from rclpy.node import Node

from ssqcqp_ros.knowledge.peers.messages import EVERYONE, by_address
from ssqcqp_ros.messages import topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.nodes.endpoints.vehicle_endpoints import Endpoints
from ssqcqp_ros.nodes.inputs.planner_input import PlannerInput
from ssqcqp_ros.nodes.runtime.ros import UNRELIABLE, message_class
from ssqcqp_ros.planning.plan import Plan


class PeerTopics:
    """The inboxes are named after the shared topic as it is remapped, so a remap moves them too."""

    def __init__(
        self, node: Node, inputs: PlannerInput, encoder: Encoder, name: str, fleet: Iterable[str]
    ) -> None:
        self._node, self._encoder, self._polled = node, encoder, inputs.poller.polled
        self._inboxes = f"{node.resolve_topic_name(topics.COMMITMENTS)}/to/"
        self._inbox = Endpoints(node, inputs, [topics.inbox(self._inboxes + name)])
        self._publishers: dict[str, Any] = {}
        for address in {EVERYONE, *fleet} - {name}:
            self._publisher(address)

    def send(self, plan: Plan) -> None:
        for address, data in by_address(plan.commitment).items() if plan.commitment else ():
            self._publisher(address).publish(self._encoder.commitment(data).message)

    def _publisher(self, address: str) -> Any:
        if address not in self._publishers:
            topic = topics.COMMITMENTS if address == EVERYONE else self._inboxes + address
            self._publishers[address] = self._node.create_publisher(
                message_class(topics.BYTES), topic, UNRELIABLE, callback_group=self._polled
            )
        return self._publishers[address]
