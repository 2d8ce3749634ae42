"""Holding a base to a share of its speeds, while its gain may yet prove far from what it seems.

At first a strong base that lags moves just as a sound one does. By the time that the two can be
told apart, it would be too fast to stop. So from its first inexact answer a base gets its speeds
in stages, each of which lasts until the gains that would be dangerous at the next are ruled out.
"""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.knowledge.odometry.identification import GAINS, misfit_of
from ssqcqp_ros.knowledge.odometry.motion_log import LEAST, TIME
from ssqcqp_ros.knowledge.odometry.residuals import told_in
from ssqcqp_ros.world.geometry.twist import Twist, per_axis


class Stage(NamedTuple):
    share: float  # of its speeds
    error: float  # the factor on the gain, up or down, that must be ruled out


NO_TRIAL: Twist = (1.0, 1.0, 1.0)
# The first share is the inverse of the largest gain that is promised.
_STAGES = Stage(0.4, 1.4), Stage(0.7, 1.2)
_RULED_OUT = 0.5  # windows of misfit
# A stage ends after so many seconds of commands that use this much of it, since under much noise
# it may never tell more.
_LONGEST, IN_USE = 2.0, 0.5
# The error of an exact answer: in units of the least motion that tells anything, and on top of that
# as a share of the commanded motion. Wheels scrub in a turn, so a sound base turns less exactly.
_EXACT, _EXACT_SHARE = per_axis((0.1, 0.7)), per_axis((0.05, 0.2))
_PROOF = 10.0  # in those units, the motion over which such an answer is proof


class GainTrial:
    """The trial of a base's driving, or that of its turning."""

    def __init__(self, axes: tuple[int, ...]) -> None:
        self.axes, self._stage, self._is_exact = axes, 0, True
        self._commanded = 0.0  # seconds, in this stage

    @property
    def is_over(self) -> bool:
        return self._stage == len(_STAGES)

    @property
    def share(self) -> float:
        return 1.0 if self._is_exact or self.is_over else _STAGES[self._stage].share

    def update(
        self, moved: Floats, told: Floats, misfits: Floats, column: int, gains: Twist, tops: Twist
    ) -> None:
        """Take in a sample. Arguments are as in `identification.py`; `tops` are its speeds."""
        errors, ways, rates = zip(*(_answer(moved, told, axis) for axis in self.axes), strict=True)
        first = self.axes[0]
        least, way = LEAST[first], sum(ways)
        self._is_exact &= bool(sum(errors) <= _EXACT[first] * least + _EXACT_SHARE[first] * way)
        if self._is_exact:
            self._stage = len(_STAGES) if way > _PROOF * least else 0
            return
        if any(
            rate > IN_USE * self.share * tops[a] for a, rate in zip(self.axes, rates, strict=True)
        ):
            self._commanded += moved[-1, TIME] - moved[-2, TIME]
        fits = all(misfit_of(misfits, column, axis, gains[axis]) < _RULED_OUT for axis in self.axes)
        while not self.is_over and (
            self._commanded > _LONGEST or (fits and self._rules_out(misfits, gains))
        ):
            self._stage, self._commanded = self._stage + 1, 0.0

    def _rules_out(self, misfits: Floats, gains: Twist) -> bool:
        error = np.log(_STAGES[self._stage].error)
        rivals = (misfits[axis, np.abs(np.log(GAINS / gains[axis])) > error] for axis in self.axes)
        return any(one.min() > _RULED_OUT for one in rivals)


@lean_kernel
def _answer(moved: Floats, told: Floats, axis: int) -> tuple[float, float, float]:
    """Return an axis's error and its commands over the log, and its newest commanded rate."""
    way, seconds = told_in(told, moved, 0, 0.0, axis), moved[-1, TIME] - moved[-2, TIME]
    rate = abs(told_in(told, moved, len(moved) - 2, 0.0, axis)) / seconds
    return abs(moved[-1, axis] - moved[0, axis] - way), abs(way), rate
