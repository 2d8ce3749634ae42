"""The planner and the simulated world in one process."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from ssqcqp_ros.knowledge.observations import MapUpdate, Observation
from ssqcqp_ros.planning.plan import Command, Plan
from ssqcqp_ros.planning.planner import Planner
from ssqcqp_ros.simulation.broadcaster import Broadcaster
from ssqcqp_ros.simulation.run import Outcome, Run
from ssqcqp_ros.simulation.trace import Trace
from ssqcqp_ros.world.scenario import Scenario


@dataclass(frozen=True)
class Simulation:
    """A finished run."""

    outcome: Outcome
    trace: Trace
    commands: tuple[Command, ...]  # the last ones, with their reasons
    tick_seconds: list[float]
    warnings: tuple[str, ...]


class Loop(ABC):
    """Steps a run and whatever plans for it together, one period at a time."""

    def __init__(self, scenario: Scenario) -> None:
        self.run, self._ticks = Run(scenario), 0
        # In one process nothing else needs tf, and making it takes time.
        follows_tf = any(vehicle.base_frame for vehicle in scenario.vehicles)
        self._broadcaster = Broadcaster(scenario) if follows_tf else None
        self.commands: tuple[Command, ...] = ()
        self.tick_seconds: list[float] = []
        self.warnings: list[str] = []
        # Whatever this returns false for never reaches the planner.
        self.delivers: Callable[[Observation], bool] = lambda _: True

    def step(self) -> None:
        """Sense, command and move for one period."""
        run, self._ticks = self.run, self._ticks + 1
        for observation in filter(self.delivers, self._observations(first=self._ticks == 1)):
            self.observe(observation)
        self.commands = self.tick()
        for index, command in enumerate(self.commands):
            if not command.released:
                run.bodies.command(index, command.twist, run.time)
        run.advance_to(self._ticks * run.scenario.planner.period)

    @abstractmethod
    def observe(self, observation: Observation) -> None:
        """Pass on what the world's sensors give."""

    @abstractmethod
    def tick(self) -> tuple[Command, ...]:
        """Return every vehicle's command, and add to `tick_seconds`."""

    @property
    def plans(self) -> list[Plan]:
        """The newest of each `Planner`, if it has any."""
        return []

    def complete(self, on_step: Callable[[Run], None] = lambda _: None) -> Simulation:
        """Step until the run is over."""
        while not self.run.over:
            self.step()
            on_step(self.run)
        outcome = self.run.finish()
        assert self.run.trace is not None
        warnings = tuple(dict.fromkeys(self.warnings))
        return Simulation(outcome, self.run.trace, self.commands, self.tick_seconds, warnings)

    def _observations(self, first: bool) -> list[Observation]:
        run, scenario = self.run, self.run.scenario
        whole_world = first and scenario.planner.world_from == "topics"
        observations: list[Observation] = [run.sensors.obstacles(run.time, run.time, whole_world)]
        if whole_world and scenario.world.occupancy:
            observations.append(MapUpdate(scenario.world.occupancy))
        observations += run.crowd.detections(run.time)
        readings = run.sensors.readings(run.time, run.time)
        if not (tf := self._broadcaster):
            return [*observations, *readings]
        return [*observations, *(tf.fixed() if first else ()), *tf.relay(readings)]


class ClosedLoop(Loop):
    """One planner for the whole fleet."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.planner = Planner(scenario)
        self.planner.replanner.clock_waits = True

    @property
    def plans(self) -> list[Plan]:
        return [self.planner.adopted] if self.planner.adopted else []

    def observe(self, observation: Observation) -> None:
        self.planner.observe(observation, self.run.time)

    def tick(self) -> tuple[Command, ...]:
        began = time.perf_counter()
        tick = self.planner.tick(self.run.time)
        self.tick_seconds.append(time.perf_counter() - began)
        self.warnings += tick.warnings
        return tick.commands
