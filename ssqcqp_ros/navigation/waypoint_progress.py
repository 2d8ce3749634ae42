"""Working through one vehicle's list of goals: when each but the last is done with."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from ssqcqp_ros.knowledge.waypoints import NO_WAYPOINTS, Waypoints
from ssqcqp_ros.world.geometry.plane import wrap
from ssqcqp_ros.world.sections.settings import PlannerSettings

# A goal is passed within this share of the tolerances. The rest is for errors of the pose.
PASSED = 0.9


class GoalProgress(NamedTuple):
    """What is left of a vehicle's goals."""

    goals: int  # none once it has arrived at the last
    metres: float  # along its route to the next, and in straight lines from there


class WaypointProgress:
    """Advances `waypoints`. Without a dwell, each goal but the last is driven through."""

    def __init__(self, waypoints: Waypoints = NO_WAYPOINTS) -> None:
        self.waypoints, self._nearest, self._rested = waypoints, math.inf, 0.0
        legs = [math.dist(a[:2], b[:2]) for a, b in itertools.pairwise(waypoints.goals)]
        # The metres from each goal to the last.
        self._beyond = [*itertools.accumulate([0.0, *legs[::-1]])][::-1]

    @property
    def rested(self) -> float:
        """The seconds of the present dwell that are over."""
        return min(self._rested, self.waypoints.dwell)

    def update(
        self, pose: Sequence[float], resting: bool, settling: float, settings: PlannerSettings
    ) -> None:
        """Go on from a goal that is done with.

        `resting` means arrived there, and told to stand. The body may take `settling` seconds more.
        """
        self._rested = self._rested + settings.period if resting else 0.0
        while not self.waypoints.is_last:
            if self.waypoints.dwell:
                done = self._rested >= self.waypoints.dwell + settling + settings.period
            else:
                done = self._rested > 0 or self._has_passed(pose, settings)
            if not done:
                return
            self.waypoints, self._nearest, self._rested = self.waypoints.advanced(), math.inf, 0.0

    def left(self, arrived: bool, to_go: float) -> GoalProgress:
        """Return what is left, given the metres `to_go` to the current goal."""
        goals, current = self.waypoints.goals, self.waypoints.current
        if not goals or (arrived and self.waypoints.is_last):
            return GoalProgress(0, 0.0)
        return GoalProgress(len(goals) - current, to_go + self._beyond[current])

    def _has_passed(self, pose: Sequence[float], settings: PlannerSettings) -> bool:
        """A goal is left at its nearest, so that the turn to the next is well under way."""
        goal, after = self.waypoints.goals[self.waypoints.current : self.waypoints.current + 2]
        reach, away = PASSED * settings.goal_tolerance, math.dist(pose[:2], goal[:2])
        if self._nearest <= away or (self._nearest < reach > math.dist(pose[:2], after[:2])):
            return self._nearest < reach
        turned = abs(wrap(pose[2] - goal[2])) if len(goal) == 3 else 0.0
        if away < reach and turned < PASSED * settings.yaw_tolerance:
            self._nearest = away
            return math.dist(pose[:2], after[:2]) < reach
        return False
