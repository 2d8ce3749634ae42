"""The simulator's topics, and whether anybody is at their other end yet."""

import time
from collections.abc import Iterable
from functools import partial
from typing import Any

from ssqcqp_ros.bags import store
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge.observations import Observation, Odometry, Transforms
from ssqcqp_ros.messages import topics, wire
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.messages.topics import Delivery, Outgoing
from ssqcqp_ros.nodes.runtime.polled_node import PolledGroup, PolledNode
from ssqcqp_ros.nodes.runtime.ros import LATCHED, RELIABLE, has_type, make, message_class
from ssqcqp_ros.nodes.runtime.wait_set import WaitSet
from ssqcqp_ros.simulation.broadcaster import Broadcaster
from ssqcqp_ros.simulation.transit import Reading
from ssqcqp_ros.world.geometry.twist import Twist
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import Vehicle


class SimulatorTopics:
    """Sends the clock and what is sensed, and gathers commands."""

    def __init__(self, node: PolledNode, scenario: Scenario) -> None:
        self.commands: dict[int, Twist] = {}  # the latest, until they are cleared
        self.active = 0.0  # when the clock was last sent or a command came, in real time
        self._node, self._bodies = node, scenario.vehicles
        self._stopped, self._released = set[int](), set[int]()  # the last command of each was zero
        self._encoder = Encoder(make, scenario.planner.frame, scenario.vehicles)
        self._quick_encoder = Encoder(store.make, scenario.planner.frame, scenario.vehicles)
        self._broadcaster = Broadcaster(scenario)
        self._senders: dict[str, Any] = {}
        self._inputs = {source.topic: source for source in topics.inputs(scenario.vehicles)}
        self._stamped = scenario.planner.stamped
        twist = message_class(topics.TWIST_STAMPED if self._stamped else topics.TWIST)
        self._listeners = {
            node.create_subscription(
                twist, body.topic("cmd_vel"), lambda _: None, RELIABLE, callback_group=node.polled
            ): index
            for index, body in enumerate(scenario.vehicles)
        }
        # `listen` reads them, so the executor also passes over their QoS mismatch warnings.
        for listener in self._listeners:
            listener.callback_group = PolledGroup()
        self._watch = WaitSet(node, list(self._listeners))
        # These are announced before /clock, so whoever hears the clock has discovered them too.
        self._odometry = [self._announce(body) for body in scenario.vehicles]
        if any(one.detected for one in scenario.simulation.people):
            self._sender("people", topics.POSES)
        for transforms in self._broadcaster.fixed() if has_type(topics.TF) else ():
            self.send(transforms)

    @property
    def all_commanded(self) -> bool:
        return len(self.commands.keys() | self._released) == len(self._bodies)

    def excuse_silent(self) -> None:
        """Wait no more for vehicles that a planner may have released, until they are heard."""
        self._released |= {
            index
            for index, body in enumerate(self._bodies)
            if body.when_done == "release" and index in self._stopped and index not in self.commands
        }

    @property
    def any_commander(self) -> bool:
        """Whether anybody has offered to command any vehicle."""
        return any(listener.get_publisher_count() for listener in self._listeners)

    @property
    def clock_is_heard(self) -> bool:
        return bool(self._sender("/clock", topics.CLOCK).get_subscription_count())

    @property
    def connected(self) -> bool:
        """Whether each vehicle has had a command, or has both a listener and a commander."""
        return all(
            index in self.commands
            or (self._odometry[index].get_subscription_count() and listener.get_publisher_count())
            for listener, index in self._listeners.items()
        )

    def listen(self, patience: float = 0.0) -> None:
        """Gather the commands that have come, or wait some seconds for the first of them."""
        for listener in self._watch.ready(patience):
            while taken := listener.handle.take_message(listener.msg_type, True):
                index = self._listeners[listener]
                self.commands[index] = twist = wire.read_twist(taken[0], self._stamped)
                self._released.discard(index)
                (self._stopped.discard if any(twist) else self._stopped.add)(index)
            self.active = time.monotonic()

    def relay(self, readings: Iterable[Reading]) -> None:
        for observation in self._broadcaster.relay(readings):
            topic, kind, data = self._packed(observation)
            if has_type(kind):
                self._sender(topic, kind).publish(data)

    def send(self, observation: Observation) -> None:
        topic, kind, message = sensed(self._encoder, observation)
        self._sender(topic, kind).publish(message)

    def send_clock(self, stamp: float) -> None:
        message = make(topics.CLOCK, clock=self._encoder.stamp(stamp))
        self._sender("/clock", topics.CLOCK).publish(message)
        self.active = time.monotonic()

    def _packed(self, observation: Observation) -> Outgoing:
        """Return a reading as bytes, which are made more cheaply than rclpy's messages."""
        if isinstance(observation, Odometry):
            topic = self._encoder.body(observation.vehicle).topic("odom")
            return Outgoing(topic, topics.ODOMETRY, wire.odometry(observation))
        if isinstance(observation, Transforms):
            topic = self._encoder.tf_topic(observation.vehicle)
            return Outgoing(topic, topics.TF, wire.transforms(observation))
        topic, kind, message = sensed(self._quick_encoder, observation)
        return Outgoing(topic, kind, store.serialize(kind, message))

    def _announce(self, body: Vehicle) -> Any:
        """Create a vehicle's publishers, and return the one that carries its odometry."""
        for name in [sensor.topic for sensor in body.declared] + ["pose"] * body.localiser:
            self._sender(body.topic(name), self._inputs[body.topic(name)].type)
        if has_type(topics.TF):
            tree = self._sender(self._encoder.tf_topic(self._broadcaster.tree_of(body)), topics.TF)
        elif body.base_frame:
            raise InputError(f"{body.name}: base_frame needs tf2_msgs; run `make interfaces`")
        return tree if body.base_frame else self._sender(body.topic("odom"), topics.ODOMETRY)

    def _sender(self, topic: str, kind: str) -> Any:
        if topic not in self._senders:
            latched = topic in self._inputs and self._inputs[topic].delivery is Delivery.STATE
            profile, group = LATCHED if latched else RELIABLE, self._node.polled
            create = partial(self._node.create_publisher, callback_group=group)
            self._senders[topic] = create(message_class(kind), topic, profile)
        return self._senders[topic]
