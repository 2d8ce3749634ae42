"""The measured motion set against the commanded, over windows that end at the newest sample.

`moved` are the rows of a `MotionLog`, and `told` those of a `CommandLog`. An axis is a field of the
twist, and its motion is in metres or radians.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.odometry.command_log import commanded, is_zero_since
from ssqcqp_ros.knowledge.odometry.motion_log import LEAST, TIME
from ssqcqp_ros.mpc.track import AXES, LATERAL, OMEGA, V
from ssqcqp_ros.world.geometry.twist import Twist

# The explanations on offer: the base does `gain` times what it was told `lag` seconds ago. A lag
# below zero is an odometry clock that runs behind.
_LAG_STEP = 0.025
LAGS = np.arange(-20, 33) * _LAG_STEP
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
def decisive(noise: Twist, axis: int) -> float:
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
def compare(moved: Floats, told: Floats, noise: Twist, lag: float, gains: Twist) -> int:
    """Say what the motion is like, in the shortest window in which a decisive one is due."""
    if is_zero_since(told, moved[0, TIME] - lag - _LATER):
        return UNCLEAR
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


def no_misfits() -> Floats:
    """Return a table for `score`. It is swept for each message, so single precision saves time."""
    return np.zeros((AXES, len(GAINS), len(LAGS)), np.float32)


@kernel
def score(misfits: Floats, moved: Floats, told: Floats, noise: Twist, small: Twist) -> None:
    """Add the newest window to `misfits` (AXES, GAINS, LAGS), each less that of the best.

    A window costs at most one, so a bump or a short stall changes no explanation. One in which an
    axis stays below its `small` rate is passed over: there a deadband would pass for a gain.
    """
    first = _window(moved)
    if first < 0:
        return
    seconds = moved[-1, TIME] - moved[first, TIME]
    weight = min((moved[-1, TIME] - moved[-2, TIME]) / 0.1, 2.0)
    for axis in range(AXES):
        done = moved[-1, axis] - moved[first, axis]
        if abs(done) < small[axis] * seconds:
            continue
        scale = 1 / (3 * noise[axis] + LEAST[axis] + 0.04 * abs(done))
        amounts = np.empty(len(LAGS), np.float32)
        for lag in range(len(LAGS)):
            amounts[lag] = scale * _told(told, moved, first, LAGS[lag], axis)
        _add_window(misfits[axis], amounts, np.float32(scale * done), np.float32(weight))


@kernel
def _add_window(misfits: Floats, amounts: Floats, done: np.float32, weight: np.float32) -> None:
    """The motions are in units of the error that costs one. Each inner loop is vectorised."""
    bests = np.full(len(amounts), np.inf, np.float32)
    for gain in range(len(GAINS)):
        row, factor = misfits[gain], np.float32(GAINS[gain])
        for lag in range(len(amounts)):
            error = done - factor * amounts[lag]
            misfit = row[lag] + weight * min(error * error, np.float32(1))
            row[lag], bests[lag] = misfit, min(bests[lag], misfit)
    best, cells = bests.min(), misfits.reshape(-1)
    for cell in range(len(cells)):
        cells[cell] = min(cells[cell] - best, np.float32(_FORGIVEN))


# An explanation is left only for one that is better by this many windows' misfit. A gain of one,
# which needs no explaining, has a head start.
_NEW_LAG, _NEW_GAIN, _HEAD_START = 0.4, 3.5, 1.5


@lean_kernel
def explain(misfits: Floats, lag: float, gains: Twist, least_lag: float) -> tuple[float, Twist]:
    """Return the lag and the gains that explain the motion best, given the present ones."""
    # Mostly the present lag costs less than any change does, and then no other is looked at.
    row = min(max(round((lag - LAGS[0]) / _LAG_STEP), 0), len(LAGS) - 1)
    best = _cost(misfits, row, lag, gains) if LAGS[row] >= least_lag else np.inf
    present = row
    for other in range(len(LAGS)):
        if other != present and LAGS[other] >= least_lag and _change(other, lag) <= best:
            cost = _cost(misfits, other, lag, gains)
            if (cost, other) < (best, row):
                best, row = cost, other
    return float(LAGS[row]), (
        _best_gain(misfits[V, :, row], gains[V])[1],
        _best_gain(misfits[OMEGA, :, row], gains[OMEGA])[1],
        _best_gain(misfits[LATERAL, :, row], gains[LATERAL])[1],
    )


@lean_kernel
def _change(row: int, lag: float) -> float:
    change = abs(LAGS[row] - lag)
    return float(_NEW_LAG * (change > 1e-9) + change)


@lean_kernel
def _cost(misfits: Floats, row: int, lag: float, gains: Twist) -> float:
    cost = _change(row, lag)
    for axis in range(AXES):
        cost += _best_gain(misfits[axis, :, row], gains[axis])[0]
    return cost


@lean_kernel
def _best_gain(misfits: Floats, present: float) -> tuple[float, float]:
    best, best_gain = np.inf, present
    for index in range(len(GAINS)):
        gain = GAINS[index]
        cost = misfits[index] + _NEW_GAIN * (gain != present) + _HEAD_START * (gain != 1)
        if cost + abs(gain - present) < best:
            best, best_gain = cost + abs(gain - present), gain
    return best, best_gain
