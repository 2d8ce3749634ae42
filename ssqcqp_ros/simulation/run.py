"""One run of the simulated world: stepping it, judging it and keeping its trace."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ssqcqp_ros.arrays import Mask
from ssqcqp_ros.simulation.bodies import Bodies
from ssqcqp_ros.simulation.contacts import FAR, ContactWatch
from ssqcqp_ros.simulation.crowd import Crowd
from ssqcqp_ros.simulation.people_contacts import PeopleWatch
from ssqcqp_ros.simulation.schedule import INSTANT, Schedule
from ssqcqp_ros.simulation.sensors import Sensors
from ssqcqp_ros.simulation.trace import Trace
from ssqcqp_ros.world.scenario import Scenario

# A twist that changes gradually is held in steps of at most this long.
_LAG_STEP = 0.025
# Arcs are checked as polylines that stray from them by at most this many metres.
_SAGITTA = 5e-5
# At rest: below this in m/s and rad/s for a few periods; on station: the second, under a drift.
_AT_REST, _ON_STATION, _RESTING_PERIODS = 1e-3, 0.05, 3
_DWELLING = 0.02  # m/s and rad/s: still enough for a dwell to count


@dataclass(frozen=True)
class Outcome:
    """How a run went, by the true poses."""

    duration: float
    arrivals: dict[str, float | None]  # when each vehicle reached its last goal for good
    min_gap: float | None  # None if nothing came within a metre of anything
    contact: str | None  # the first
    # How many goals each reached, in order, and how many it had. The last counts if it is kept.
    goals_reached: dict[str, int] = field(default_factory=dict)
    goals: dict[str, int] = field(default_factory=dict)

    @property
    def goals_per_second(self) -> float:
        return sum(self.goals_reached.values()) / self.duration if self.duration else 0.0

    @property
    def success(self) -> bool:
        return self.contact is None and None not in self.arrivals.values()


class Run:
    """A vehicle without a goal is judged as if its start were one."""

    def __init__(self, scenario: Scenario, traced: bool = True) -> None:
        self.scenario, self.time = scenario, 0.0
        self.schedule = Schedule(scenario)
        self.bodies = Bodies(scenario, self.schedule)
        self.crowd = Crowd(scenario)
        self.sensors = Sensors(scenario, self.bodies, self.schedule, self.crowd)
        self.trace = Trace(scenario.names, slides=scenario.slides) if traced else None
        self.contact: str | None = None
        self._watch, self._people_watch = ContactWatch(scenario), PeopleWatch(scenario)
        self._goals = np.full((len(scenario.vehicles), 3), np.nan)
        self._later: dict[int, deque[tuple[float, ...]]] = {}  # of those that have further goals
        self._dwelt = np.zeros(len(scenario.vehicles))
        self._passed = np.zeros(len(scenario.vehicles), int)  # goals that it has gone on from
        for index, vehicle in enumerate(scenario.vehicles):
            self.set_goals(index, vehicle.waypoints or [tuple(self.bodies.poses[index, :2])])
        self._arrivals = np.where(self._at_last_goal(0.0), 0.0, np.nan)
        self._rested = 0.0

    @property
    def arrived(self) -> int:
        """How many vehicles are at their goals."""
        return int(np.isfinite(self._arrivals).sum())

    @property
    def over(self) -> bool:
        """Whether every vehicle has arrived and is at rest, or the time is up."""
        rest = (
            _RESTING_PERIODS * self.scenario.planner.period + self.scenario.simulation.command_delay
        )
        return self._rested >= rest - 1e-9 or self.time >= self.scenario.simulation.duration - 1e-9

    def set_goals(self, vehicle: int, goals: Sequence[tuple[float, ...]]) -> None:
        body = self.scenario.vehicles[vehicle]
        self._later[vehicle] = deque(body.goals_to_meet(goals, body.dwell))
        self._next_goal(vehicle)

    def advance_to(self, time: float) -> None:
        """Move the bodies, in steps that end wherever a twist, a fault or the world changes."""
        while self.time < time - 1e-9:
            change = min(self.bodies.next_change(self.time), self.schedule.next_change(self.time))
            left = (change if change < time - INSTANT else time) - self.time
            steps = math.ceil(left / _LAG_STEP - 1e-6) if self.bodies.is_gradual(self.time) else 1
            self._step(left / max(steps, 1))

    def finish(self) -> Outcome:
        """End the trace with the final state, and say how the run went."""
        if self.trace is not None:
            self.trace.add(self.time, self.bodies.poses, self.bodies.twists)
        times = [None if math.isnan(time) else round(time, 6) for time in self._arrivals.tolist()]
        reached = self._passed + np.isfinite(self._arrivals)
        goals = self._passed + [1 + len(self._later.get(index, ())) for index in range(len(times))]
        least = min(self._watch.least.metres, self._people_watch.least.metres)
        return Outcome(
            duration=round(self.time, 6),
            arrivals=dict(zip(self.scenario.names, times, strict=True)),
            min_gap=least if least < FAR else None,
            contact=self.contact,
            goals_reached=dict(zip(self.scenario.names, reached.tolist(), strict=True)),
            goals=dict(zip(self.scenario.names, goals.tolist(), strict=True)),
        )

    def _step(self, duration: float) -> None:
        bodies = self.bodies
        bodies.respond(self.time, duration)
        if self.trace is not None:
            self.trace.add(self.time, bodies.poses, bodies.twists)
        bulge = self._watch.swerve(bodies.speeds()) * duration**2 / 8
        offsets = np.linspace(0, duration, 2 + min(int(math.sqrt(bulge / _SAGITTA)), 100))
        poses = bodies.move(self.time, offsets)
        self._watch.follow(poses, self.time + offsets)
        if (gap := self._watch.least).touches and self.contact is None:
            self.contact = (
                f"{self.scenario.names[gap.vehicle]} touched {gap.other} at {self.time:.2f} s"
            )
        if len(before := self.crowd.places):
            self.crowd.advance(self.time, duration, poses[:, 0])
            contact = self._people_watch.follow(poses, self.time + offsets, before, self.crowd)
            self.contact = self.contact or contact
        self.time += duration
        self._arrivals = np.where(
            self._at_last_goal(duration), np.fmin(self._arrivals, self.time), np.nan
        )
        resting = self.arrived == len(poses) and self._at_rest()
        self._rested = self._rested + duration if resting else 0.0

    def _at_last_goal(self, elapsed: float) -> Mask:
        """Go on from each earlier goal that has been passed, or dwelt at."""
        there, still = self._at_goal(), self._still()
        for vehicle in list(self._later):
            dwell = self.scenario.vehicles[vehicle].dwell
            resting = there[vehicle] and still[vehicle]
            self._dwelt[vehicle] = self._dwelt[vehicle] + elapsed if resting else 0.0
            while (
                vehicle in self._later and there[vehicle] and self._dwelt[vehicle] + INSTANT > dwell
            ):
                self._next_goal(vehicle)
                self._passed[vehicle] += 1
                there = self._at_goal()
        there[list(self._later)] = False
        return there

    def _next_goal(self, vehicle: int) -> None:
        self._goals[vehicle] = (*self._later[vehicle].popleft(), math.nan)[:3]
        self._dwelt[vehicle] = 0.0
        if not self._later[vehicle]:
            del self._later[vehicle]

    def _still(self) -> Mask:
        drifts = self.scenario.world.drift_speed > 0
        return np.asarray(drifts | (self.bodies.speeds().max(axis=1) <= _DWELLING))

    def _at_goal(self) -> Mask:
        """No planner can place a vehicle better than it is measured, so noise widens the goal."""
        planner, noise = self.scenario.planner, self.scenario.simulation
        metres = max(noise.position_noise, noise.localiser_noise)
        radians = max(noise.yaw_noise, noise.localiser_yaw_noise)
        errors = self.bodies.poses - self._goals
        away = np.hypot(*errors[:, :2].T) > planner.goal_tolerance + 3 * metres
        turn = np.abs((errors[:, 2] + math.pi) % math.tau - math.pi)
        return np.asarray(~away & ~(turn > planner.yaw_tolerance + 3 * radians))

    def _at_rest(self) -> bool:
        if not self.scenario.world.drift_speed:
            return bool(self.bodies.speeds().max() < _AT_REST)
        jitter = 3 * self.scenario.simulation.yaw_noise * self.scenario.world.drift_speed
        return bool(
            self.bodies.ground_speeds().max()
            < _ON_STATION * min(self.scenario.world.drift_speed, 1) + jitter
        )
