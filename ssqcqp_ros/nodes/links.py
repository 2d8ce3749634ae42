"""The simulator's topics, and whether anybody is at their other end yet."""

import time
from functools import partial
from typing import Any

from rclpy.node import Node

from ssqcqp_ros.knowledge.observations import Observation
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.nodes.ros import LATCHED, RELIABLE, make, message_class
from ssqcqp_ros.world.scenario import Scenario

_LATCHED_TYPES = (topics.MARKERS, topics.GRID, topics.LOCALISATION)


class Links:
    """Sends the clock and what is sensed, and gathers commands."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self.commands: dict[int, tuple[float, float]] = {}  # the latest, until they are cleared
        self.active = 0.0  # when the clock was last sent or a command came, in real time
        self._node, self._names = node, scenario.names
        self._encoder = Encoder(make, scenario.planner.frame)
        self._senders: dict[str, Any] = {}
        twist = message_class(topics.TWIST_STAMPED if scenario.planner.stamped else topics.TWIST)
        self._command_topics = [
            node.create_subscription(
                twist, f"{name}/cmd_vel", partial(self._on_command, index), RELIABLE
            ).topic_name
            for index, name in enumerate(scenario.names)
        ]
        # These are announced before /clock, so whoever hears the clock has discovered them too.
        for vehicle in scenario.vehicles:
            self._sender(f"{vehicle.name}/odom", topics.ODOMETRY)
            if vehicle.scan:
                self._sender(f"{vehicle.name}/scan", topics.SCAN)
            if vehicle.localiser:
                self._sender(f"{vehicle.name}/pose", topics.LOCALISATION)

    @property
    def all_commanded(self) -> bool:
        return len(self.commands) == len(self._names)

    @property
    def any_commander(self) -> bool:
        """Whether anybody has offered to command any vehicle."""
        return any(map(self._node.count_publishers, self._command_topics))

    @property
    def connected(self) -> bool:
        """Whether each vehicle has had a command, or has both a listener and a commander."""
        return all(
            index in self.commands
            or (
                self._senders[f"{name}/odom"].get_subscription_count()
                and self._node.count_publishers(self._command_topics[index])
            )
            for index, name in enumerate(self._names)
        )

    def send(self, observation: Observation) -> None:
        topic, kind, message = sensed(self._encoder, observation)
        self._sender(topic, kind).publish(message)

    def send_clock(self, stamp: float) -> None:
        message = make(topics.CLOCK, clock=self._encoder.stamp(stamp))
        self._sender("/clock", topics.CLOCK).publish(message)
        self.active = time.monotonic()

    def _sender(self, topic: str, kind: str) -> Any:
        if topic not in self._senders:
            profile = LATCHED if kind in _LATCHED_TYPES else RELIABLE
            self._senders[topic] = self._node.create_publisher(message_class(kind), topic, profile)
        return self._senders[topic]

    def _on_command(self, index: int, message: Any) -> None:
        self.commands[index], self.active = decode.twist(message), time.monotonic()
