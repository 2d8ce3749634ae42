"""The goal checker of one vehicle: its current goal, and the latch that says it has arrived."""

import math
from collections.abc import Sequence

from ssqcqp_ros.world.geometry.shapes import ORIGIN, Pose
from ssqcqp_ros.world.sections.settings import PlannerSettings

# Shares of the tolerances. A vehicle stops well inside them, and latches a little outside that.
CAPTURE, _LATCH = 0.4, 0.5
# One that has been standing inside this share is not moved to get closer.
_GOOD_ENOUGH = 0.9
# Arrival holds up to the first share while the body settles, and up to the second after that.
_SETTLING, _PUSHED_OFF = 0.95, 1.0
_NOISE = 2.0  # standard deviations of a measured pose, which are no push
_SETTLING_TIME = 1.5
# A standing vehicle's pose is averaged over about this many ticks, which takes out most noise.
_AVERAGED = 8


class GoalChecker:
    """`placed` means at the goal's position; `arrived`, at its heading too and at rest."""

    def __init__(self) -> None:
        self.goal: tuple[float, ...] | None = None
        self.placed = self.arrived = False
        self._wanted: tuple[float, ...] | None = None
        self._error = ORIGIN
        self._samples = 0
        self._standing = math.inf  # seconds
        self._settled = 0.0

    @property
    def borrowed(self) -> bool:
        """Whether the goal is only the spot that an idle vehicle had to leave."""
        return self._wanted is None and self.goal is not None

    def set_goal(self, goal: tuple[float, ...] | None) -> None:
        """Take the user's goal. The same one again changes nothing."""
        if goal != self._wanted:
            self.goal = self._wanted = goal
            self._leave()

    def step_aside(self, pose: Sequence[float]) -> None:
        """Give up the arrival in order to make way. With no goal, this pose becomes one."""
        if self.goal is None:
            self.goal = tuple(pose)
        self._leave()

    def update(
        self,
        pose: Sequence[float],
        noise: Sequence[float],
        standing: bool,
        may_arrive: bool,
        keeps_heading: bool,
        settings: PlannerSettings,
    ) -> None:
        """Latch or release. `may_arrive` is false while the route still leads elsewhere.

        Unless it `keeps_heading`, it would turn on for a while if it were told to rest.
        """
        self._standing = self._standing + settings.period if standing else 0.0
        if self.goal is None or not may_arrive:
            self._leave()
            return
        (x, y, yaw), (old_x, old_y, old_yaw) = goal_errors(pose, self.goal), self._error
        self._samples = min(self._samples + 1, _AVERAGED) if self.placed else 1
        x, y = old_x + (x - old_x) / self._samples, old_y + (y - old_y) / self._samples
        yaw = old_yaw + (yaw - old_yaw) / self._samples if self.arrived else yaw
        self._error = x, y, yaw
        away, turned = math.hypot(x, y) / settings.goal_tolerance, abs(yaw) / settings.yaw_tolerance

        if self.arrived:
            self._settled += settings.period
            settling = self._settled < _SETTLING_TIME + settings.command_delay
            pushed = away - _NOISE * noise[0] / settings.goal_tolerance
            twisted = turned - _NOISE * noise[1] / settings.yaw_tolerance
            if max(pushed, twisted) > (_SETTLING if settling else _PUSHED_OFF):
                self.arrived, self.placed = False, away < _GOOD_ENOUGH
            return
        stood = self._standing >= _SETTLING_TIME
        # Steering nearer than the noise allows would never end.
        capture = min(CAPTURE + noise[0] / settings.goal_tolerance, _GOOD_ENOUGH)
        self.placed = away < (_GOOD_ENOUGH if self.placed or stood else capture)
        steady = keeps_heading or len(self.goal) == 2
        if self.placed and steady and turned < (_GOOD_ENOUGH if stood else _LATCH):
            self.arrived, self._settled = True, 0.0

    def keep_place(self, pose: Sequence[float], at_rest: bool) -> None:
        """With no goal, borrow the place where it rests. It can then be sent aside, and return."""
        if self.goal is None and at_rest:
            self.goal, self.placed, self.arrived, self._settled = tuple(pose), True, True, math.inf
            self._error, self._samples = ORIGIN, 1

    def drop_borrowed(self, at_once: bool = False) -> None:
        """Drop a borrowed goal, once the vehicle is back and has settled."""
        if self.borrowed and (at_once or (self.arrived and self._settled > _SETTLING_TIME)):
            self.goal = None
            self._leave()

    def _leave(self) -> None:
        self.placed = self.arrived = False


def goal_errors(pose: Sequence[float], goal: Sequence[float]) -> Pose:
    """Return a pose less a goal. A goal with no heading leaves no error in that."""
    turned = math.remainder(pose[2] - goal[2], math.tau) if len(goal) == 3 else 0.0
    return pose[0] - goal[0], pose[1] - goal[1], turned
