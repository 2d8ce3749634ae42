"""System identification of a base: which delay, lag and gains explain its motion best.

The model is first order plus dead time. A base acts on a command after a *delay*, nears it with a
time constant, the *lag*, and ends at a *gain* times it. A table holds the misfit of each
explanation on a grid. Arguments are as in `residuals.py`.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.odometry.command_log import lagged
from ssqcqp_ros.knowledge.odometry.motion_log import LEAST, TIME
from ssqcqp_ros.knowledge.odometry.residuals import told_in, window_start
from ssqcqp_ros.mpc.track import AXES, LATERAL, OMEGA, V
from ssqcqp_ros.world.geometry.twist import Twist

# A delay below zero is an odometry clock that runs behind.
_PURE_DELAYS = np.arange(-20, 33) * 0.025
_LAGS = np.append(np.arange(1, 17) * 0.05, [0.9, 1.0])
_DELAYS_WITH_LAG = np.array([-0.4, -0.2, -0.1, -0.05, 0, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4])
# The table's columns. Those with no lag come first, and serve alone while a base seems sound.
PROMPT = len(_PURE_DELAYS)
DELAYS = np.append(_PURE_DELAYS, np.tile(_DELAYS_WITH_LAG, len(_LAGS)))
LAGS = np.append(np.zeros(PROMPT), _LAGS.repeat(len(_DELAYS_WITH_LAG)))
_GAIN_STEP = 1.04
GAINS = _GAIN_STEP ** np.arange(-30, 24)
LONGEST_LAG = float(_PURE_DELAYS[-1])  # that is promised; as a delay or as a time constant

# No explanation falls further behind than this many windows' misfit, so a change is soon followed.
_FORGIVEN = 8.0
# The following are in windows of misfit. An explanation is left only for one that is better by so
# much. A gain of one, which needs no explaining, has a head start.
_NEW_TIMING, _HEAD_START = 0.4, 0.6
# A gain below one costs this much more. While it speeds up, a lagging base looks weak. If taken for
# that, it is sent more, and its coasting is not allowed for.
_WEAK = 1.0
# The inertia of a gain grows from the least to the most while it fits. So a first guess is soon
# dropped, and a bump upsets nothing that is well known.
LEAST_INERTIA, _MOST_INERTIA, _INERTIA_RATE = 0.2, 3.5, 1.5  # the rate is for each second
FITTING = 0.3  # the most by which noise puts the truth behind the best
# To take odometry for fresher than its stamps say is dangerous, if wrong.
_EARLY = 1.5
_PLAINLY, _WEAKEST = 1.25, 0.2  # a factor that no error makes; and the least share of a command


def no_misfits(columns: int) -> Floats:
    """Return a table for `score`. It is swept for each message, so single precision saves time."""
    return np.zeros((AXES, len(GAINS), columns), np.float32)


def column_of(delay: float, lag: float) -> int:
    """Return the column that is nearest to a delay and a lag."""
    return int((np.abs(DELAYS - delay) + 100 * np.abs(LAGS - lag)).argmin())


@kernel
def score(
    misfits: Floats,
    present: int,
    moved: Floats,
    told: Floats,
    wheelbase: float,
    noise: Twist,
    small: Twist,
) -> Floats:
    """Add the newest window to `misfits` (AXES, GAINS, columns), each less that of the best.

    A window costs at most one, so a bump or a short stall changes no explanation. A motion below an
    axis's `small` rate may be a deadband's doing. It counts only as a strong answer to less, or as
    a weak one to more, at the `present` timing. Return the seconds that counted, for each axis.
    """
    amounts: Floats = np.empty((0, 0))
    first, counted = window_start(moved), np.zeros(AXES)
    if first < 0:
        return counted
    seconds = moved[-1, TIME] - moved[first, TIME]
    weight = min((moved[-1, TIME] - moved[-2, TIME]) / 0.1, 2.0)
    for axis in range(AXES):
        done = moved[-1, axis] - moved[first, axis]
        asked = abs(told_in(told, moved, first, 0.0, axis))
        least = small[axis] * seconds
        telling = abs(done) >= least or abs(done) > _PLAINLY * asked + LEAST[axis] + 3 * noise[axis]
        if not (telling or asked > _PLAINLY * least):
            continue
        if not len(amounts):
            amounts = _expected(moved, told, first, wheelbase, misfits.shape[2])
        if not (telling or abs(done) > _WEAKEST * abs(amounts[axis, present])):
            continue
        scale = 1 / (3 * noise[axis] + LEAST[axis] + 0.04 * abs(done))
        own = np.empty(misfits.shape[2], np.float32)
        for column in range(len(own)):
            own[column] = scale * amounts[axis, column]
        _add_window(misfits[axis], own, np.float32(scale * done), np.float32(weight))
        counted[axis] = 0.1 * weight
    return counted


@kernel
def _expected(moved: Floats, told: Floats, first: int, wheelbase: float, columns: int) -> Floats:
    """Return the motion (AXES, columns) that each delay and lag would give in a window."""
    amounts, answers = np.empty((AXES, columns)), told
    span = moved[first, TIME] - _DELAYS_WITH_LAG[-1], moved[-1, TIME] - _DELAYS_WITH_LAG[0]
    for column in range(columns):
        if LAGS[column] > LAGS[column - 1]:
            answers = lagged(told, LAGS[column], wheelbase, span)[0]
        for axis in range(AXES):
            amounts[axis, column] = told_in(answers, moved, first, DELAYS[column], axis)
    return amounts


@kernel
def _add_window(misfits: Floats, amounts: Floats, done: np.float32, weight: np.float32) -> None:
    """The motions are in units of the error that costs one. Each inner loop is vectorised."""
    bests = np.full(len(amounts), np.inf, np.float32)
    for gain in range(len(GAINS)):
        row, factor = misfits[gain], np.float32(GAINS[gain])
        for column in range(len(amounts)):
            error = done - factor * amounts[column]
            misfit = row[column] + weight * min(error * error, np.float32(1))
            row[column], bests[column] = misfit, min(bests[column], misfit)
    best, cells = bests.min(), misfits.reshape(-1)
    for cell in range(len(cells)):
        cells[cell] = min(cells[cell] - best, np.float32(_FORGIVEN))


@lean_kernel
def misfit_of(misfits: Floats, column: int, axis: int, gain: float) -> float:
    """Return how far an explanation is behind the best, on one axis."""
    return float(misfits[axis, round(math.log(gain / GAINS[0]) / math.log(_GAIN_STEP)), column])


@lean_kernel
def earned(
    misfits: Floats, column: int, before: Twist, gains: Twist, inertias: Twist, seconds: Floats
) -> Twist:
    """Return the inertias of the gains, of which those that stay were tested for some seconds."""

    def of(axis: int) -> float:
        if gains[axis] != before[axis]:
            return LEAST_INERTIA
        fits = misfit_of(misfits, column, axis, gains[axis]) < FITTING
        return float(min(inertias[axis] + _INERTIA_RATE * seconds[axis] * fits, _MOST_INERTIA))

    return of(V), of(OMEGA), of(LATERAL)


@lean_kernel
def explain(
    misfits: Floats, present: int, gains: Twist, inertias: Twist, least_delay: float
) -> tuple[int, Twist]:
    """Return the column and the gains that explain the motion best, given the present ones."""
    # Mostly the present column costs less than any change does, and then no other is looked at.
    best = _cost(misfits, present, gains, inertias) if DELAYS[present] >= least_delay else np.inf
    column, settled = present, 1 + max(inertias)
    for other in range(misfits.shape[2]):
        longer = DELAYS[other] + LAGS[other] - DELAYS[present] - LAGS[present]
        change = _NEW_TIMING + settled * (abs(longer) + abs(LAGS[other] - LAGS[present]) / 4)
        change += _EARLY * (DELAYS[other] < 0)
        if other != present and DELAYS[other] >= least_delay and change <= best:
            cost = change + _cost(misfits, other, gains, inertias)
            if (cost, other) < (best, column):
                best, column = cost, other
    return column, (
        _best_gain(misfits[V, :, column], gains[V], inertias[V])[1],
        _best_gain(misfits[OMEGA, :, column], gains[OMEGA], inertias[OMEGA])[1],
        _best_gain(misfits[LATERAL, :, column], gains[LATERAL], inertias[LATERAL])[1],
    )


@lean_kernel
def _cost(misfits: Floats, column: int, gains: Twist, inertias: Twist) -> float:
    cost = 0.0
    for axis in range(AXES):
        cost += _best_gain(misfits[axis, :, column], gains[axis], inertias[axis])[0]
    return cost


@lean_kernel
def _best_gain(misfits: Floats, present: float, inertia: float) -> tuple[float, float]:
    best, best_gain = np.inf, present
    for index in range(len(GAINS)):
        gain = GAINS[index]
        cost = misfits[index] + inertia * (gain != present) + _HEAD_START * (gain != 1)
        cost += _WEAK * (gain < 1)
        if cost + abs(gain - present) < best:
            best, best_gain = cost + abs(gain - present), gain
    return best, best_gain
