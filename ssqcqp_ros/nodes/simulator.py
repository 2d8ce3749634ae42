"""The simulator node."""

import dataclasses
import json
import math
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import Field
from rclpy.node import Node
from std_srvs.srv import Trigger

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge.observations import MapUpdate, Observation
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.nodes.parameters import ScenarioOptions, ScenarioParameters, declare_options
from ssqcqp_ros.nodes.ros import LATCHED, RELIABLE, Lifetime, make, message_class, ros_context
from ssqcqp_ros.simulation.contacts import check_starts
from ssqcqp_ros.simulation.run import Run
from ssqcqp_ros.world.schema import Number

RESULT_FILES = ("trace.csv", "outcome.json")

_CLOCK_STEP = 0.01  # seconds between clock messages, when not in lockstep
_WATCHABLE = 12.0  # radii for each second: the fastest that the eye follows
# Seconds without a command after which none is taken to be on its way.
_QUIET = 0.3
_OBSTACLES_EVERY = 10  # periods, if none of them moves


class Options(ScenarioOptions):
    real_time_factor: Number = Field(
        1.0,
        ge=0,
        description="Simulated seconds for each real one. Zero: as fast as lockstep goes.",
    )
    watchable: bool = Field(False, description="Slow the clock further if the vehicles are fast.")
    lockstep: bool = Field(
        False, description="After each period, wait for every vehicle's command."
    )
    lockstep_timeout: Number = Field(
        2.0, gt=0, description="The longest such wait, in real seconds."
    )
    paused: bool = Field(False, description="Send no readings until ~/start is called.")
    out: str = Field("", description="A folder: end with the run, and write its trace there.")


class SimulatorNode(Node):
    """Moves the bodies by the commands that arrive, and owns the clock."""

    def __init__(self, lifetime: Lifetime) -> None:
        super().__init__("simulator")
        self.options, self._lifetime = declare_options(self, Options), lifetime
        parameters = ScenarioParameters(self, self.options.scenario, self.options.set or [])
        written = parameters.scenario
        parameters.mirror(
            written.simulation, "simulation", fixed=type(written.simulation).model_fields
        )
        shared = ("period", "frame", "stamped")
        parameters.mirror(written.planner, "planner", only=shared, fixed=shared)
        self.scenario = scenario = parameters.settle()
        check_starts(scenario, self.options.scenario)
        self._check_options()

        self.run = Run(scenario, traced=bool(self.options.out))
        self._encoder = Encoder(make, scenario.planner.frame)
        self._senders: dict[str, Any] = {}
        self._commands: dict[int, tuple[float, float]] = {}  # those not yet given to the bodies
        self._heard = 0.0  # when the last one came, in real time
        self._steps_per_period = (
            1 if self.options.lockstep else math.ceil(scenario.planner.period / _CLOCK_STEP)
        )
        self._step = scenario.planner.period / self._steps_per_period
        self._steps, self._paused = 0, self.options.paused
        self.create_service(Trigger, "~/start", self._on_start)
        twist = message_class(topics.TWIST_STAMPED if scenario.planner.stamped else topics.TWIST)
        for index, name in enumerate(scenario.names):
            self.create_subscription(
                twist, f"{name}/cmd_vel", partial(self._on_command, index), RELIABLE
            )
            goal = message_class(topics.GOAL)
            self.create_subscription(
                goal, f"{name}/goal_pose", partial(self._on_goal, index), RELIABLE
            )
        if scenario.world.occupancy:
            self._publish(MapUpdate(scenario.world.occupancy))

    def simulate(self) -> None:
        """Run until a signal, or with `out`, until the run is over."""
        run, lifetime, factor = self.run, self._lifetime, self._factor()
        self._await_planner()
        began, due, news = self._steps, time.monotonic(), ""
        while not (lifetime.ending or (self.options.out and run.over)):
            for index, (v, omega) in self._commands.items():
                run.bodies.command(index, v, omega, run.time)
            self._commands.clear()
            run.advance_to((self._steps + 1 - began) * self._step)
            self._tick()
            due = max(due + self._step / factor, time.monotonic() - self._step)
            if self.options.lockstep:
                lifetime.spin_for(due - time.monotonic())
                self._await_commands()
            else:
                # When it cannot keep up, the clock falls behind and the commands are still read.
                lifetime.spin_for(max(due - time.monotonic(), self._step / factor / 4))
            news = self._report(news)

    def write_results(self) -> bool:
        """Write the trace and the outcome. Return whether the run was a success."""
        outcome = self.run.finish()
        trace, summary = (Path(self.options.out, name) for name in RESULT_FILES)
        assert self.run.trace is not None
        self.run.trace.write(trace)
        summary.write_text(json.dumps(dataclasses.asdict(outcome)))
        return outcome.success

    def _await_planner(self) -> None:
        """Run the clock but hold the bodies until every vehicle has had a command."""
        self.get_logger().info("waiting for a command for every vehicle")
        while not self._lifetime.ending and (self._paused or not self._all_commanded()):
            self._tick()
            self._lifetime.spin_for(self._step)
        # From here on, each command must be the answer to the latest tick.
        if self.options.lockstep:
            deadline = time.monotonic() + self.options.lockstep_timeout
            self._lifetime.spin_until(
                lambda: time.monotonic() > min(self._heard + _QUIET, deadline)
            )

    def _await_commands(self) -> None:
        deadline = time.monotonic() + self.options.lockstep_timeout
        self._lifetime.spin_until(lambda: self._all_commanded() or time.monotonic() > deadline)

    def _tick(self) -> None:
        """Publish the sensors, and then the clock on which the planner acts."""
        self._steps += 1
        stamp, sensors, world = self._steps * self._step, self.run.sensors, self.scenario.world
        periods, within = divmod(self._steps - 1, self._steps_per_period)
        if within == 0:
            muted = self._is_muted()
            for observation in sensors.readings(self.run.time, stamp):
                self._send(sensed(self._encoder, observation), muted)
            moving = self.run.time > 0 and any(obstacle.moves for obstacle in world.obstacles)
            # An empty list would tell a planner that it knows the world before the map has come.
            if (moving or periods % _OBSTACLES_EVERY == 0) and (world.obstacles or not world.map):
                self._publish(sensors.obstacles(self.run.time, stamp, fixed_too=True))
        self._send(
            topics.Outgoing(
                "/clock", topics.CLOCK, make(topics.CLOCK, clock=self._encoder.stamp(stamp))
            )
        )

    def _publish(self, observation: Observation) -> None:
        self._send(sensed(self._encoder, observation))

    def _is_muted(self) -> bool:
        """After a pause, the planner must not begin to speed up before it can be heard."""
        unheard = self.run.time == 0 and not self._all_commanded()
        # Under a drift it sends nothing until it has a pose.
        waits = self.options.paused and unheard and not self.scenario.world.drift_speed
        return self._paused or waits

    def _send(self, outgoing: topics.Outgoing, muted: bool = False) -> None:
        """A muted message still makes its topic known."""
        if outgoing.topic not in self._senders:
            profile = LATCHED if outgoing.type in (topics.MARKERS, topics.GRID) else RELIABLE
            self._senders[outgoing.topic] = self.create_publisher(
                message_class(outgoing.type), outgoing.topic, profile
            )
        if not muted:
            self._senders[outgoing.topic].publish(outgoing.message)

    def _on_start(self, _: Any, response: Any) -> Any:
        self._paused, response.success = False, True
        return response

    def _on_command(self, index: int, message: Any) -> None:
        self._commands[index], self._heard = decode.twist(message), time.monotonic()

    def _on_goal(self, index: int, message: Any) -> None:
        self.run.set_goal(index, decode.goal("", message).pose)

    def _all_commanded(self) -> bool:
        return len(self._commands) == len(self.scenario.vehicles)

    def _report(self, last: str) -> str:
        run = self.run
        news = run.contact or (
            "all vehicles have arrived" if run.arrived == len(run.scenario.vehicles) else ""
        )
        if news and news != last:
            if run.contact:
                self.get_logger().error(news)
            else:
                self.get_logger().info(f"{news} at {run.time:.2f} s")
        return news

    def _factor(self) -> float:
        factor = self.options.real_time_factor or math.inf
        fastest = max(vehicle.top_speed / vehicle.radius for vehicle in self.scenario.vehicles)
        return min(factor, _WATCHABLE / fastest) if self.options.watchable else factor

    def _check_options(self) -> None:
        if not (self.options.real_time_factor or self.options.lockstep):
            raise InputError(
                "parameters: real_time_factor: zero needs lockstep; add `-p lockstep:=true`"
            )
        if self.options.out:
            folder = Path(self.options.out)
            if not folder.is_dir() or any((folder / name).exists() for name in RESULT_FILES):
                raise InputError(
                    f"parameters: out: {folder} is missing or holds a trace; name an empty folder"
                )


def main(arguments: Sequence[str]) -> int:
    with ros_context(arguments) as lifetime:
        node = SimulatorNode(lifetime)
        try:
            lifetime.catch_signals()
            lifetime.executor.add_node(node)
            node.simulate()
            return 1 if node.options.out and not node.write_results() else 0
        finally:
            node.destroy_node()
