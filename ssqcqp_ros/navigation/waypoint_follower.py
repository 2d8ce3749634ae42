"""Which of its goals a vehicle is on its way to."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ssqcqp_ros.guidance.leg import NO_ERRAND, Errand
from ssqcqp_ros.knowledge.requests import Waypoints
from ssqcqp_ros.planning.plan import GoalProgress
from ssqcqp_ros.world.geometry.plane import wrap
from ssqcqp_ros.world.sections.settings import PlannerSettings
from ssqcqp_ros.world.sections.vehicle import Traits

# A goal is passed within this share of the tolerances. The rest is for errors of the pose.
PASSED = 0.9
# A goal's heading is met without stopping if the way on is within this share of the tolerance.
_ALIGNED = 0.5
_FORESEEN = 50  # goals; more than a vehicle needs to see to keep its speed


class WaypointFollower:
    """Without a dwell, each goal but the last is driven through."""

    def __init__(self, itinerary: Waypoints | None = None, body: Traits | None = None) -> None:
        self.itinerary, self.done = itinerary, 0
        self._dwell = itinerary.dwell if itinerary else 0.0
        self._goals = body.goals_to_meet(itinerary.goals, self._dwell) if itinerary and body else ()
        legs = [math.dist(a[:2], b[:2]) for a, b in itertools.pairwise(self._goals)]
        self._beyond = [*itertools.accumulate([0.0, *legs[::-1]])][
            ::-1
        ]  # from each goal to the last
        self._poses = np.reshape([(*goal, math.nan)[:3] for goal in self._goals], (-1, 3))
        self._nearest, self._rested, self._errand = math.inf, 0.0, NO_ERRAND

    @property
    def goal(self) -> tuple[float, ...] | None:
        return self._goals[self.done] if self._goals else None

    @property
    def is_last(self) -> bool:
        return self.done >= len(self._goals) - 1

    @property
    def rested(self) -> float:
        """The seconds of the present dwell that are over."""
        return min(self._rested, self._dwell)

    def errand(self, settings: PlannerSettings) -> Errand:
        """Return the goals as guidance takes them."""
        if self._goals and (self._errand.done != self.done or self._errand is NO_ERRAND):
            ahead = self._goals[self.done : self.done + _FORESEEN] if not self._dwell else ()
            legs = itertools.takewhile(
                lambda leg: _is_on_way(*leg, settings), itertools.pairwise(ahead)
            )
            onward = np.reshape([end[:2] for _, end in legs], (-1, 2))
            self._errand = Errand(self._poses, self.done, self._dwell, onward)
        return self._errand

    def update(
        self, pose: Sequence[float], resting: bool, settling: float, settings: PlannerSettings
    ) -> None:
        """Go on from a goal that is done with.

        `resting` means arrived there, and told to stand. The body may take `settling` seconds more.
        """
        self._rested = self._rested + settings.period if resting else 0.0
        while not self.is_last:
            if self._dwell:
                done = self._rested >= self._dwell + settling + settings.period
            else:
                done = self._rested > 0 or self._has_passed(pose, settings)
            if not done:
                return
            self.done, self._nearest, self._rested = self.done + 1, math.inf, 0.0

    def progress(self, arrived: bool, to_go: float) -> GoalProgress:
        """`to_go` is the way to the present goal."""
        if not self._goals or (arrived and self.is_last):
            return GoalProgress(0, 0.0)
        return GoalProgress(len(self._goals) - self.done, to_go + self._beyond[self.done])

    def _has_passed(self, pose: Sequence[float], settings: PlannerSettings) -> bool:
        """A goal is left at its nearest, so that the turn to the next is well under way."""
        goal, active = self._goals[self.done : self.done + 2]
        reach, away = PASSED * settings.goal_tolerance, math.dist(pose[:2], goal[:2])
        if self._nearest <= away or (self._nearest < reach > math.dist(pose[:2], active[:2])):
            return self._nearest < reach
        turned = abs(wrap(pose[2] - goal[2])) if len(goal) == 3 else 0.0
        if away < reach and turned < PASSED * settings.yaw_tolerance:
            self._nearest = away
            return math.dist(pose[:2], active[:2]) < reach
        return False


def _is_on_way(goal: tuple[float, ...], end: tuple[float, ...], settings: PlannerSettings) -> bool:
    """Whether a goal's heading, if it has one, is that of the way on."""
    bearing = math.atan2(end[1] - goal[1], end[0] - goal[0])
    return len(goal) == 2 or abs(wrap(bearing - goal[2])) < _ALIGNED * settings.yaw_tolerance
