"""Whether a base may yet prove far stronger than it seems.

At first a strong base that lags moves just as a sound one does. By the time that the two can be
told apart, it would be too fast to stop. So a base is held to a share of its speeds from its first
inexact answer, until such a gain has been ruled out or learnt.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.knowledge.odometry.identification import GAINS
from ssqcqp_ros.knowledge.odometry.motion_log import LEAST, TIME
from ssqcqp_ros.knowledge.odometry.residuals import told_in
from ssqcqp_ros.world.geometry.twist import Twist

TRIAL_SHARE = 0.4  # of its speeds: the inverse of the largest gain that is promised
_STRONG, _RULED_OUT = 1.4, 0.5  # times the gain that is allowed for; and windows of misfit
_LONGEST = 2.0  # seconds of commands
# In units of the least motion that tells anything: the rate from which on those count, the error of
# an exact answer, and the motion over which such an answer is proof.
_MOVING, _EXACT, _PROOF = 5.0, 0.1, 10.0
_EXACT_SHARE = 0.05  # of the commanded motion, on top of that error


class GainTrial:
    """The trial of a base's driving, or that of its turning."""

    def __init__(self, axes: tuple[int, ...]) -> None:
        self.axes, self.is_over, self.is_in_doubt = axes, False, False
        self._commanded = 0.0  # seconds

    def update(self, moved: Floats, told: Floats, misfits: Floats, gains: Twist) -> None:
        """Take in a sample. Arguments are as in `identification.py`."""
        answers = [_answer(moved, told, axis) for axis in self.axes]
        errors, ways, seconds = zip(*answers, strict=True)
        least, way = LEAST[self.axes[0]], sum(ways)
        exact = not self.is_in_doubt and sum(errors) <= _EXACT * least + _EXACT_SHARE * way
        self._commanded += max(seconds)
        self.is_over = self._commanded > _LONGEST or bool(exact and way > _PROOF * least)
        if self._commanded and not (exact or self.is_over):
            rivals = (misfits[axis, _STRONG * gains[axis] < GAINS] for axis in self.axes)
            self.is_over = any(one.min(initial=np.inf) > _RULED_OUT for one in rivals)
        self.is_in_doubt = not (exact or self.is_over)


@lean_kernel
def _answer(moved: Floats, told: Floats, axis: int) -> tuple[float, float, float]:
    """Return an axis's error and its commands over the log, and its newest seconds of commands."""
    way, seconds = told_in(told, moved, 0, 0.0, axis), moved[-1, TIME] - moved[-2, TIME]
    moving = abs(told_in(told, moved, len(moved) - 2, 0.0, axis)) > _MOVING * LEAST[axis] * seconds
    return abs(moved[-1, axis] - moved[0, axis] - way), abs(way), seconds * moving
