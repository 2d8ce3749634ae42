"""What the planner gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.situation import Situation


class Status(str, Enum):
    """What a vehicle is doing."""

    DRIVING = "driving"
    WAITING = "waiting"  # for a route, or for another vehicle to pass
    ARRIVED = "arrived"
    IDLE = "idle"  # it has no goal
    BLOCKED = "blocked"  # its goal cannot be reached for now
    BRAKING = "braking"  # it must not drive, or no checked plan was found


class Source(str, Enum):
    """What made the command that a plan begins with."""

    SOLVER = "solver"
    LAST_PLAN = "last plan"  # the solver had no time for it, or found no step
    FOLLOWER = "pilot"  # likewise
    SLOWED = "slowed"  # any of those, to keep room to stop or to stay on granted floor
    BRAKING = "braking"  # no other track passed the checks
    REST = "rest"  # it is not to drive


class Report(NamedTuple):
    """A status and its reason, in words."""

    status: Status
    reason: str = ""


DRIVING = Report(Status.DRIVING)


class GoalProgress(NamedTuple):
    """What is left of a vehicle's goals."""

    goals: int  # none once it has arrived at the last
    metres: float  # along its route to the next, and in straight lines from there


@dataclass(frozen=True)
class Command:
    """The twist that a vehicle is to hold for one period."""

    vehicle: str
    v: float
    omega: float
    status: Status
    reason: str
    goals_left: int = 0
    lateral: float = 0.0  # to its left; zero for a drive that cannot slide

    @property
    def twist(self) -> tuple[float, float, float]:
        return self.v, self.omega, self.lateral

    @property
    def summary(self) -> str:
        """The status and its reason, in one line."""
        return f"{self.status.value}: {self.reason}" if self.reason else self.status.value


class Work(NamedTuple):
    """What was done in a tick. The same work gives the same plan, whatever the clock says."""

    slices: int = 0  # of guidance
    iterations: tuple[int, ...] = ()  # of each solve


@dataclass
class SolverReport:
    """Totals over the solves of one tick."""

    status: str = "Nothing was solved."
    cost: float = 0.0
    max_constraint: float | None = None
    handovers: int = 0  # from the dual solver to Clarabel, since the planner began
    failures: dict[int, str] = field(default_factory=dict)  # by vehicle
    starved: bool = False  # some track needed solving, and no iteration fitted in the budget


@dataclass(frozen=True, eq=False)
class Plan:
    """A checked track for every vehicle, which begins at `situation.time`."""

    situation: Situation
    tracks: Floats  # where each means to go, if the others do too
    commanded: Floats  # what each is commanded until there is a new plan; see `stopping_room.py`
    sources: tuple[Source, ...]
    reports: tuple[Report, ...]
    progress: tuple[GoalProgress, ...]  # with the situation's goals
    routes: Mapping[int, Floats]  # what is left of each, as points
    solver: SolverReport
    work: Work
    seconds: float
    commitment: bytes | None = None  # for an onboard planner to broadcast

    def step_at(self, time: float) -> int:
        """Return which of the plan's commands is due at a time."""
        return round((time - self.situation.time) / self.situation.scenario.planner.period)
