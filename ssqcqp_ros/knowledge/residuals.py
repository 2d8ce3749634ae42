"""The measured motion set against the commanded, over windows that end at the newest sample.

`moved` are the rows of a `MotionLog`, and `told` those of a `CommandLog`. An axis is a field of the
twist, and its motion is in metres or radians.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.knowledge.command_log import commanded
from ssqcqp_ros.knowledge.motion_log import LEAST, TIME
from ssqcqp_ros.mpc.track import AXES

# The explanations on offer: the base does `gain` times what it was told `lag` seconds ago. A lag
# below zero is an odometry clock that runs behind.
LAGS = np.arange(-20, 33) * 0.025
GAINS = 1.04 ** np.arange(-30, 24)
# What the newest motion is like.
UNCLEAR, FITS, MISFITS, NOTHING, CONTRARY = range(5)

WINDOW = 0.45  # seconds: longer than the stutter of odometry that repeats a pose
# No explanation falls further behind than this many windows' misfit, so a change is soon followed.
_FORGIVEN = 8.0
# A base may answer this many seconds sooner or later than it is thought to.
_SOONER, _LATER = 0.1, 0.5
_NO_ANSWER = 0.2  # of what is due: less than any of the GAINS gives


@lean_kernel
def decisive(noise: Floats, axis: int) -> float:
    """Return a motion so large that noise cannot hide it."""
    return float(2.5 * LEAST[axis] + 8 * noise[axis])


@lean_kernel
def _told(told: Floats, moved: Floats, first: int, lag: float, axis: int) -> float:
    since, until = moved[first, TIME] - lag, moved[-1, TIME] - lag
    return commanded(told, until, axis) - commanded(told, since, axis)


@lean_kernel
def _due(told: Floats, moved: Floats, first: int, lag: float, axis: int) -> float:
    """Return the motion that is due in a window even if the lag is quite wrong."""
    low, high = np.inf, -np.inf
    for error in (-_SOONER, 0.0, _LATER / 2, _LATER):
        amount = _told(told, moved, first, lag + error, axis)
        low, high = min(low, amount), max(high, amount)
    return max(low, 0.0) + min(high, 0.0)


@lean_kernel
def _window(moved: Floats) -> int:
    """Return the first sample of the shortest window, or -1."""
    first = len(moved) - 2
    while first >= 0 and moved[-1, TIME] - moved[first, TIME] < WINDOW:
        first -= 1
    return first


@lean_kernel
def compare(moved: Floats, told: Floats, noise: Floats, lag: float, gains: Floats) -> int:
    """Say what the motion is like, in the shortest window in which a decisive one is due."""
    for first in range(_window(moved), -1, -1):
        asked = answered = contrary = misfit = False
        for axis in range(AXES):
            due = gains[axis] * _due(told, moved, first, lag, axis)
            done = moved[-1, axis] - moved[first, axis]
            expected = gains[axis] * _told(told, moved, first, lag, axis)
            plain = abs(due) > decisive(noise, axis)
            asked |= plain
            answered |= abs(done) > max(_NO_ANSWER * abs(due), LEAST[axis] + 3 * noise[axis])
            contrary |= plain and due * done < 0 and abs(done) > decisive(noise, axis)
            misfit |= abs(done - expected) > 2 * decisive(noise, axis) + 0.4 * abs(expected)
        if asked:
            if not answered:
                return NOTHING
            return CONTRARY if contrary else MISFITS if misfit else FITS
    return UNCLEAR


@lean_kernel
def score(misfits: Floats, moved: Floats, told: Floats, noise: Floats, small: Floats) -> None:
    """Add the newest window to `misfits` (AXES, LAGS, GAINS), each less that of the best.

    A window costs at most one, so a bump or a short stall changes no explanation. One in which an
    axis stays below its `small` rate is passed over: there a deadband would pass for a gain.
    """
    first = _window(moved)
    if first < 0:
        return
    seconds = moved[-1, TIME] - moved[first, TIME]
    weight = min((moved[-1, TIME] - moved[-2, TIME]) / 0.1, 2.0)
    for axis in range(AXES):
        done, best = moved[-1, axis] - moved[first, axis], np.inf
        if abs(done) < small[axis] * seconds:
            continue
        scale = 1 / (3 * noise[axis] + LEAST[axis] + 0.04 * abs(done)) ** 2
        for lag in range(len(LAGS)):
            amount, row = _told(told, moved, first, LAGS[lag], axis), misfits[axis, lag]
            for gain in range(len(GAINS)):
                row[gain] += weight * min(scale * (done - GAINS[gain] * amount) ** 2, 1.0)
                best = min(best, row[gain])
        for lag in range(len(LAGS)):
            for gain in range(len(GAINS)):
                misfits[axis, lag, gain] = min(misfits[axis, lag, gain] - best, _FORGIVEN)


# An explanation is left only for one that is better by this many windows' misfit. A gain of one,
# which needs no explaining, has a head start.
_NEW_LAG, _NEW_GAIN, _HEAD_START = 0.4, 3.5, 1.5


@lean_kernel
def explain(misfits: Floats, lag: float, gains: Floats, least_lag: float) -> float:
    """Write the gains that explain the motion best into `gains`, and return the lag."""
    best, best_row = np.inf, 0
    for row in range(len(LAGS)):
        if LAGS[row] >= least_lag:
            change = abs(LAGS[row] - lag)
            cost = _NEW_LAG * (change > 1e-9) + change
            for axis in range(AXES):
                cost += _best_gain(misfits[axis, row], gains[axis])[0]
            if cost < best:
                best, best_row = cost, row
    for axis in range(AXES):
        gains[axis] = _best_gain(misfits[axis, best_row], gains[axis])[1]
    return float(LAGS[best_row])


@lean_kernel
def _best_gain(misfits: Floats, present: float) -> tuple[float, float]:
    best, best_gain = np.inf, present
    for index in range(len(GAINS)):
        gain = GAINS[index]
        cost = misfits[index] + _NEW_GAIN * (gain != present) + _HEAD_START * (gain != 1)
        if cost + abs(gain - present) < best:
            best, best_gain = cost + abs(gain - present), gain
    return best, best_gain
