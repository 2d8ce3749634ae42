"""Everything that the planner node publishes."""

import time
from collections.abc import Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from ssqcqp_ros.history.changes import Activities
from ssqcqp_ros.messages import topics, wire
from ssqcqp_ros.messages.diagnostics import diagnostics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.markers import Painter
from ssqcqp_ros.messages.topics import Outgoing
from ssqcqp_ros.nodes.inputs.planner_input import PlannerInput
from ssqcqp_ros.nodes.runtime.ros import RELIABLE, make, message_class
from ssqcqp_ros.planning.plan import Command, Plan
from ssqcqp_ros.world.geometry.twist import STILL, Twist
from ssqcqp_ros.world.sections.settings import PlannerSettings
from ssqcqp_ros.world.sections.vehicle import Vehicle

# Seconds to wait, at the end, for the last commands to be acknowledged.
_FLUSH = 0.3


class Outputs:
    """Plans, markers and diagnostics are built only while somebody listens."""

    def __init__(
        self, node: Node, settings: PlannerSettings, place: int | None, inputs: PlannerInput
    ) -> None:
        """An onboard planner gives its vehicle's `place` in the fleet."""
        self.encoder = Encoder(make, settings.frame)
        self._node, self._stamped, self._inputs = node, settings.stamped, inputs
        self._painter = Painter(self.encoder, first_id=place or 0)
        self._twist_type = topics.TWIST_STAMPED if settings.stamped else topics.TWIST
        self._vehicles: Sequence[Vehicle] = ()
        self._publishers: dict[str, Any] = {}
        self._advertise("markers", topics.MARKERS)
        self._advertise("/diagnostics", topics.DIAGNOSTICS)

    def connect(self, vehicles: Sequence[Vehicle], now: float) -> None:
        """Publish for these vehicles. One that has left is told to stop, once."""
        kept = {body.prefix for body in vehicles}
        for body in (body for body in self._vehicles if body.prefix not in kept):
            # The publisher stays, since taking it down could lose this very message.
            topic, _, message = self._command(body.name, STILL, now)
            self._publishers[topic].publish(message)
        self._vehicles = vehicles
        self.encoder.know(vehicles)
        for body in vehicles:
            self._advertise(body.topic("cmd_vel"), self._twist_type)
            self._advertise(body.topic("plan"), topics.PATH)
            self._advertise(body.topic(topics.FOOTPRINT_TOPIC), topics.POLYGON)

    def footprints(self, base_frames: Sequence[str], now: float) -> None:
        """Send each outline in its base frame, where no error of a pose or a stamp shifts it."""
        for body, frame in zip(self._vehicles, base_frames, strict=True):
            if self._is_heard(topic := body.topic(topics.FOOTPRINT_TOPIC)):
                message = self.encoder.footprint(body, frame or body.own_frame, now)
                self._publishers[topic].publish(message)

    def commands(self, commands: Sequence[Command], now: float) -> None:
        for command in commands:
            self._send(self._command(command.vehicle, command.twist, now))

    def stop(self, now: float) -> None:
        """Send every vehicle a zero twist."""
        for body in self._vehicles:
            self._send(self._command(body.name, STILL, now))

    def await_delivery(self) -> None:
        deadline = time.monotonic() + _FLUSH
        for body in self._vehicles:
            left = Duration(seconds=max(deadline - time.monotonic(), 0.0))
            self._publishers[body.topic("cmd_vel")].wait_for_all_acked(left)

    def plan(self, plan: Plan, commands: Sequence[Command]) -> None:
        for index, body in enumerate(plan.situation.scenario.vehicles):
            if plan.situation.located[index] and self._is_heard(body.topic("plan")):
                self._send(self.encoder.plan(plan, index))
        if self._is_heard("markers"):
            self._send(Outgoing("markers", topics.MARKERS, self._painter.paint(plan, commands)))

    def status(
        self,
        now: float,
        fleet: Activities,
        plan: Plan | None,
        warnings: Sequence[str],
        late: int,
    ) -> None:
        if not (self._inputs.records or self._is_heard("/diagnostics")):
            return
        name = self._node.get_fully_qualified_name().lstrip("/")
        message = diagnostics(self.encoder, name, now, fleet, plan, warnings, late)
        self._send(Outgoing("/diagnostics", topics.DIAGNOSTICS, message))

    def mismatches(self) -> list[str]:
        """Return a warning for each base that listens for the other type of twist."""
        types = dict(self._node.get_topic_names_and_types())
        names = (self._publishers[body.topic("cmd_vel")].topic_name for body in self._vehicles)
        return [
            f"{name} is also used as {kind}, which will not hear this planner; "
            f"set stamped to {str(not self._stamped).lower()}"
            for name in names
            for kind in types.get(name, [])
            if kind != self._twist_type
        ]

    def _advertise(self, topic: str, kind: str) -> None:
        if topic not in self._publishers:
            self._publishers[topic] = self._node.create_publisher(
                message_class(kind), topic, RELIABLE, callback_group=self._inputs.poller.polled
            )

    def _command(self, vehicle: str, twist: Twist, now: float) -> Outgoing:
        body = self.encoder.body(vehicle)
        data = wire.twist(twist, (now, body.own_frame) if self._stamped else None)
        return Outgoing(body.topic("cmd_vel"), self._twist_type, data)

    def _is_heard(self, topic: str) -> bool:
        return bool(self._publishers[topic].get_subscription_count())

    def _send(self, outgoing: Outgoing) -> None:
        self._publishers[outgoing.topic].publish(outgoing.message)
        self._inputs.on_sent(outgoing)
