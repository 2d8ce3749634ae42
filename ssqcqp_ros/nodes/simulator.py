"""The simulator node."""

import dataclasses
import json
import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import Field
from std_srvs.srv import Trigger

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge.observations import MapUpdate
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.nodes.endpoints.simulator_topics import SimulatorTopics
from ssqcqp_ros.nodes.runtime.deferred_task import DeferredTask
from ssqcqp_ros.nodes.runtime.parameters import ScenarioOptions, ScenarioParameters, declare_options
from ssqcqp_ros.nodes.runtime.polled_node import PolledNode
from ssqcqp_ros.nodes.runtime.ros import RELIABLE, Lifetime, message_class, ros_context
from ssqcqp_ros.simulation.contacts import check_starts
from ssqcqp_ros.simulation.run import Run
from ssqcqp_ros.world.parsing.schema import Number
from ssqcqp_ros.world.sections.settings import SimulationSettings

RESULT_FILES = ("trace.csv", "outcome.json")

_CLOCK_STEP = 0.01  # seconds between clock messages, when not in lockstep
_WATCHABLE = 12.0  # radii for each second: the fastest that the eye follows
# Seconds without a command after which none is taken to be on its way.
_QUIET = 0.3
# Seconds without an answer after which a message of the clock is taken to be lost.
_LOST = 1.0
# Seconds of a stall that are made up for. To a planner on wall time, the rest is late odometry.
_BACKLOG = 5.0
_SERVING_PERIOD = 0.02  # seconds between looks at goals and services
_OBSTACLES_EVERY = 10  # periods, if none of them moves


class SimulatorOptions(ScenarioOptions):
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
    wall_clock: bool = Field(False, description="Stamp with the time of day.")
    out: str = Field("", description="A folder: end with the run, and write its trace there.")


class SimulatorNode(PolledNode):
    """Moves the bodies by the commands that arrive, and owns the clock."""

    def __init__(self, lifetime: Lifetime) -> None:
        super().__init__("simulator")
        self.options, self._lifetime = declare_options(self, SimulatorOptions), lifetime
        parameters = ScenarioParameters(self, self.options.scenario, self.options.set or [])
        parameters.mirror("simulation", fixed=SimulationSettings.model_fields)
        shared = ("period", "frame", "stamped")
        parameters.mirror("planner", only=shared, fixed=shared)
        self.scenario = scenario = parameters.settle()
        check_starts(scenario, self.options.scenario)
        self._check_options()

        self.run = Run(scenario, traced=bool(self.options.out))
        self._io = SimulatorTopics(self, scenario)
        steps = math.ceil(scenario.planner.period / _CLOCK_STEP)
        self._steps_per_period = 1 if self.options.lockstep else steps
        self._step = scenario.planner.period / self._steps_per_period
        self._steps, self._paused = 0, self.options.paused
        self._epoch = 0.0  # what the clock reads at step zero
        self._began = 0.0  # and at the trace's time zero
        self.create_service(Trigger, "~/start", self._on_start)
        for index, body in enumerate(scenario.vehicles):
            goal = message_class(topics.GOAL)
            topic, callback = body.topic("goal_pose"), partial(self._on_goal, index)
            self.create_subscription(goal, topic, callback, RELIABLE, callback_group=self.polled)
        self._serving = DeferredTask(self._serve, _SERVING_PERIOD, share=0.05)
        if scenario.world.occupancy:
            self._io.send(MapUpdate(scenario.world.occupancy))

    def simulate(self) -> None:
        """Run until a signal, or with `out`, until the run is over."""
        run, lifetime, factor = self.run, self._lifetime, self._factor()
        self._await_planner()
        self._set_clock()
        began, due, news = self._steps, time.monotonic(), ""
        self._began = self._epoch + began * self._step
        while not (lifetime.ending or (self.options.out and run.over)):
            # While nothing is told and nothing is sensed, the bodies can catch up later.
            if self._io.commands:
                run.advance_to((self._steps - began) * self._step)
            for index, twist in self._io.commands.items():
                run.bodies.command(index, twist, run.time)
            self._io.commands.clear()
            if self._steps % self._steps_per_period == 0:
                run.advance_to((self._steps + 1 - began) * self._step)
            self._tick()
            # A clock that is followed must not race, so it makes up only for a period's slow steps.
            backlog = self.scenario.planner.period if self._io.clock_is_heard else _BACKLOG
            due = max(due + self._step / factor, time.monotonic() - backlog)
            self._rest(due - time.monotonic())
            if self.options.lockstep:
                self._await_commands(self.options.lockstep_timeout)
            news = self._report(news)

    def write_results(self) -> bool:
        """Write the trace and the outcome. Return whether the run was a success."""
        outcome = self.run.finish()
        trace, summary = (Path(self.options.out, name) for name in RESULT_FILES)
        assert self.run.trace is not None
        self.run.trace.write(trace)
        summary.write_text(json.dumps(dataclasses.asdict(outcome) | {"began": self._began}))
        return outcome.success

    def _await_planner(self) -> None:
        """Run the clock, and hold the bodies at their starts until there is a planner to obey.

        A planner must not drive bodies that are held. So it gets no readings until DDS has linked
        every vehicle, and from then on the first command to move ends the wait.
        """
        lifetime, io, options = self._lifetime, self._io, self.options
        self.get_logger().info("waiting for a planner for every vehicle")
        while not lifetime.ending and (self._paused or not io.connected):
            self._set_clock()
            # With no planner in sight, the readings are there for anybody to look at.
            self._tick(muted=self._paused or options.lockstep or io.any_commander)
            self._rest(self._step)
        # From here on, each command must be the answer to the latest tick.
        if options.lockstep:
            deadline = time.monotonic() + options.lockstep_timeout
            self._listen_until(lambda: time.monotonic() > min(io.active + _QUIET, deadline))
        while not (lifetime.ending or io.all_commanded or any(map(any, io.commands.values()))):
            self._set_clock()
            self._tick()
            if options.lockstep:
                self._await_commands(min(_LOST, options.lockstep_timeout))
            else:
                self._rest(self._step)

    def _set_clock(self) -> None:
        """Until the run begins, steps are not paced, and so would fall behind the time of day."""
        if self.options.wall_clock:
            self._epoch = time.time() - (self._steps + 1) * self._step

    def _await_commands(self, seconds: float) -> None:
        """Wait for the answers to the last tick. A planner that missed the clock gets it again."""
        lifetime, io, deadline = self._lifetime, self._io, time.monotonic() + seconds
        while True:
            self._listen_until(
                lambda: io.all_commanded or time.monotonic() > min(io.active + _LOST, deadline)
            )
            io.excuse_silent()
            if lifetime.ending or io.all_commanded or time.monotonic() > deadline:
                return
            io.send_clock(self._steps * self._step)

    def _rest(self, seconds: float) -> None:
        """Let time pass, and then gather the commands that have come in it."""
        due = time.monotonic() + seconds
        self._serving.run_within(math.inf)
        while not self._lifetime.ending and (left := due - time.monotonic()) > 0:
            time.sleep(min(left, _SERVING_PERIOD))
            self._serving.run_within(math.inf)
        self._io.listen()

    def _listen_until(self, done: Callable[[], bool]) -> None:
        while not (self._lifetime.ending or done()):
            self._io.listen(_SERVING_PERIOD)
            self._serving.run_within(math.inf)

    def _serve(self) -> None:
        self.serve_ready(self.ready_entities())

    def _tick(self, muted: bool = False) -> None:
        """Publish the sensors, and then the clock on which the planner acts."""
        self._steps += 1
        stamp, sensors = self._epoch + self._steps * self._step, self.run.sensors
        world = self.scenario.world
        periods, within = divmod(self._steps - 1, self._steps_per_period)
        if within == 0:
            self._io.relay([] if muted else sensors.readings(self.run.time, stamp))
            for detections in self.run.crowd.detections(stamp):
                self._io.send(detections)
            changing = self.run.time > 0 and not all(item.is_fixed for item in world.obstacles)
            # An empty list would tell a planner that it knows the world before the map has come.
            if (changing or periods % _OBSTACLES_EVERY == 0) and (world.obstacles or not world.map):
                self._io.send(sensors.obstacles(self.run.time, stamp, fixed_too=True))
        self._io.send_clock(stamp)

    def _on_start(self, _: Any, response: Any) -> Any:
        self._paused, response.success = False, True
        return response

    def _on_goal(self, index: int, message: Any) -> None:
        self.run.set_goals(index, [decode.goal("", message).pose])

    def _report(self, last: str) -> str:
        run = self.run
        all_there = run.arrived == len(run.scenario.vehicles)
        news = run.contact or ("all vehicles have arrived" if all_there else "")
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
        if self.options.wall_clock and (self.options.lockstep or self._factor() != 1):
            raise InputError(
                "parameters: wall_clock: it needs real time; remove lockstep, watchable and "
                "real_time_factor"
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
