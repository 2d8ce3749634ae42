"""The simulator's topics, and whether anybody is at their other end yet."""

import time
from collections.abc import Iterable
from functools import partial
from typing import Any

from rclpy.node import Node

from ssqcqp_ros.bags import store
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge.observations import Observation
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.nodes.ros import LATCHED, RELIABLE, has_type, make, message_class
from ssqcqp_ros.simulation.broadcaster import Broadcaster
from ssqcqp_ros.simulation.transit import Reading
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.twist import Twist
from ssqcqp_ros.world.vehicle import Vehicle

_LATCHED_TYPES = (topics.MARKERS, topics.GRID, topics.LOCALISATION)


class Links:
    """Sends the clock and what is sensed, and gathers commands."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self.commands: dict[int, Twist] = {}  # the latest, until they are cleared
        self.active = 0.0  # when the clock was last sent or a command came, in real time
        self._node, self._bodies = node, scenario.vehicles
        self._encoder = Encoder(make, scenario.planner.frame, scenario.vehicles)
        self._quick_encoder = Encoder(store.make, scenario.planner.frame, scenario.vehicles)
        self._broadcaster = Broadcaster(scenario)
        self._senders: dict[str, Any] = {}
        twist = message_class(topics.TWIST_STAMPED if scenario.planner.stamped else topics.TWIST)
        self._command_topics = [
            node.create_subscription(
                twist, body.topic("cmd_vel"), partial(self._on_command, index), RELIABLE
            ).topic_name
            for index, body in enumerate(scenario.vehicles)
        ]
        # These are announced before /clock, so whoever hears the clock has discovered them too.
        self._odometry = [self._announce(body) for body in scenario.vehicles]
        for transforms in self._broadcaster.fixed() if has_type(topics.TF) else ():
            self.send(transforms)

    @property
    def all_commanded(self) -> bool:
        return len(self.commands) == len(self._bodies)

    @property
    def any_commander(self) -> bool:
        """Whether anybody has offered to command any vehicle."""
        return any(map(self._node.count_publishers, self._command_topics))

    @property
    def connected(self) -> bool:
        """Whether each vehicle has had a command, or has both a listener and a commander."""
        return all(
            index in self.commands
            or (sender.get_subscription_count() and self._node.count_publishers(commands))
            for index, (sender, commands) in enumerate(
                zip(self._odometry, self._command_topics, strict=True)
            )
        )

    def relay(self, readings: Iterable[Reading]) -> None:
        """Send readings as bytes, which rosbags makes more cheaply than rclpy."""
        for observation in self._broadcaster.relay(readings):
            topic, kind, message = sensed(self._quick_encoder, observation)
            if has_type(kind):
                self._sender(topic, kind).publish(store.serialize(kind, message))

    def send(self, observation: Observation) -> None:
        topic, kind, message = sensed(self._encoder, observation)
        self._sender(topic, kind).publish(message)

    def send_clock(self, stamp: float) -> None:
        message = make(topics.CLOCK, clock=self._encoder.stamp(stamp))
        self._sender("/clock", topics.CLOCK).publish(message)
        self.active = time.monotonic()

    def _announce(self, body: Vehicle) -> Any:
        """Create a vehicle's publishers, and return the one that carries its odometry."""
        for sensor in body.declared:
            self._sender(
                body.topic(sensor.topic), topics.SCAN if sensor.type == "scan" else topics.CLOUD
            )
        if body.localiser:
            self._sender(body.topic("pose"), topics.LOCALISATION)
        if has_type(topics.TF):
            tree = self._sender(self._encoder.tf_topic(self._broadcaster.tree_of(body)), topics.TF)
        elif body.base_frame:
            raise InputError(f"{body.name}: base_frame needs tf2_msgs; run `make interfaces`")
        return tree if body.base_frame else self._sender(body.topic("odom"), topics.ODOMETRY)

    def _sender(self, topic: str, kind: str) -> Any:
        if topic not in self._senders:
            profile = LATCHED if kind in _LATCHED_TYPES or topic.endswith("tf_static") else RELIABLE
            self._senders[topic] = self._node.create_publisher(message_class(kind), topic, profile)
        return self._senders[topic]

    def _on_command(self, index: int, message: Any) -> None:
        self.commands[index], self.active = decode.twist(message), time.monotonic()
