"""What the planner gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.traffic.snapshot import RouteSnapshot
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.navigation.waypoint_progress import GoalProgress
from ssqcqp_ros.reasons import Report, Status


class Source(str, Enum):
    """What made the command that a plan begins with."""

    SOLVER = "solver"
    LAST_PLAN = "last plan"  # the solver had no time for it, or found no step
    FOLLOWER = "path follower"  # likewise
    SLOWED = "slowed"  # any of those, to keep room to stop or to stay on granted floor
    BRAKING = "braking"  # no other track passed the checks
    REST = "rest"  # it is not to drive


@dataclass(frozen=True)
class Command:
    """The twist that a vehicle is to hold for one period."""

    vehicle: str
    v: float
    omega: float
    status: Status
    reason: str  # a sentence for people, or empty
    goals_left: int = 0
    lateral: float = 0.0  # to its left; zero for a drive that cannot slide
    code: str = ""  # a stable word for programs; empty where the reason is
    released: bool = False  # true if it is not to be sent, since something else may drive
    waits_for: tuple[str, ...] = ()  # the vehicles that the reason names as its cause

    @property
    def twist(self) -> tuple[float, float, float]:
        return self.v, self.omega, self.lateral

    @property
    def state(self) -> dict[str, str]:
        """The status, its reason and its code, as `/diagnostics` and `--json` give them."""
        return {"status": self.status.value, "reason": self.reason, "code": self.code}

    @property
    def summary(self) -> str:
        """The status and its reason, in one line."""
        return f"{self.status.value}: {self.reason}" if self.reason else self.status.value


class Work(NamedTuple):
    """What was done in a tick. The same work gives the same plan, whatever the clock says."""

    slices: int = 0  # of guidance
    iterations: tuple[int, ...] = ()  # of each turn
    later_slices: int = 0  # of guidance, beside the solver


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
    """A checked track for every vehicle, from `situation.time` on. Its controls are commands."""

    situation: Situation
    tracks: Floats  # where each means to go, if the others do too
    commanded: Floats  # what each is commanded until there is a new plan; see `passive_safety.py`
    sources: tuple[Source, ...]
    reports: tuple[Report, ...]
    progress: tuple[GoalProgress, ...]  # with the situation's goals
    routes: RouteSnapshot
    # Given a sample of `commanded`, each vehicle's speed limit there. None without zones.
    speed_limits: Callable[[int], Floats] | None
    solver: SolverReport
    work: Work
    seconds: float
    commitment: bytes | None = None  # for an onboard planner to broadcast

    def step_at(self, time: float) -> int:
        """Return which of the plan's commands is due at a time."""
        return round((time - self.situation.time) / self.situation.scenario.planner.period)
