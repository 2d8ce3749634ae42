"""The measured motion set against the commanded, over windows that end at the newest sample.

`moved` are the rows of a `MotionLog`, and `told` those of a `CommandLog`. An axis is a field of the
twist, and its motion is in metres or radians.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.knowledge.odometry.command_log import commanded, is_zero_since
from ssqcqp_ros.knowledge.odometry.motion_log import LEAST, TIME, MotionLog
from ssqcqp_ros.mpc.track import AXES
from ssqcqp_ros.world.geometry.twist import Twist, per_axis

# What the newest motion is like.
UNCLEAR, FITS, NOTHING, CONTRARY = range(4)
# It misfits by being less than expected; by being more, on an axis that seemed weak; or otherwise.
SLOWER, RECOVERED, MISFITS = range(4, 7)

WINDOW = 0.45  # seconds: longer than the stutter of odometry that repeats a pose
# A base may answer this many seconds sooner or later than it has shown.
_SOONER, LATER = 0.1, 0.5
_DELAY_STEP = 0.05  # seconds
# What `shortfall` forgives: a factor on what was done, and standard deviations of the noise. That
# is little for a distance, since coasting that is not allowed for uses up margin.
_SPARE, _SIGMAS = per_axis((1.08, 1.15)), per_axis((0.5, 3.0))
_NO_ANSWER = 0.2  # of what is due: less than any gain that can be learnt gives


@lean_kernel
def decisive(noise: Twist, axis: int) -> float:
    """Return a motion so large that noise cannot hide it."""
    return float(2.5 * LEAST[axis] + 8 * noise[axis])


@lean_kernel
def told_in(told: Floats, moved: Floats, first: int, delay: float, axis: int) -> float:
    """Return the motion that was commanded for a window, some delay before it."""
    since, until = moved[first, TIME] - delay, moved[-1, TIME] - delay
    return commanded(told, until, axis) - commanded(told, since, axis)


@lean_kernel
def _due(told: Floats, moved: Floats, first: int, delay: float, later: float, axis: int) -> float:
    """Return the motion that is due in a window even if the delay is quite wrong."""
    low, high = np.inf, -np.inf
    for error in (-_SOONER, 0.0, later / 2, later):
        amount = told_in(told, moved, first, delay + error, axis)
        low, high = min(low, amount), max(high, amount)
    return max(low, 0.0) + min(high, 0.0)


@lean_kernel
def window_start(moved: Floats) -> int:
    """Return the first sample of the shortest window, or -1."""
    first = len(moved) - 2
    while first >= 0 and moved[-1, TIME] - moved[first, TIME] < WINDOW:
        first -= 1
    return first


@lean_kernel
def compare(
    moved: Floats, told: Floats, noise: Twist, delay: float, later: float, gains: Twist
) -> int:
    """Say what the motion is like, in the shortest window in which a decisive one is due.

    The true delay may be `later` by some seconds.
    """
    if is_zero_since(told, moved[0, TIME] - delay - later):
        return UNCLEAR
    for first in range(window_start(moved), -1, -1):
        asked = answered = contrary = False
        verdict = FITS
        for axis in range(AXES):
            due = gains[axis] * _due(told, moved, first, delay, later, axis)
            done = moved[-1, axis] - moved[first, axis]
            expected = gains[axis] * told_in(told, moved, first, delay, axis)
            plain = abs(due) > decisive(noise, axis)
            asked |= plain
            answered |= abs(done) > max(_NO_ANSWER * abs(due), LEAST[axis] + 3 * noise[axis])
            contrary |= plain and due * done < 0 and abs(done) > decisive(noise, axis)
            if abs(done - expected) > 2 * decisive(noise, axis) + 0.4 * abs(expected):
                along = done * expected > 0
                faster = RECOVERED if along and gains[axis] < 1 else MISFITS
                verdict = max(verdict, SLOWER if along and abs(done) < abs(expected) else faster)
        if asked:
            if not answered:
                return NOTHING
            return CONTRARY if contrary else verdict
    return UNCLEAR


def surely_stands(motion: MotionLog, told: Twist) -> bool:
    """Whether the newest window shows no motion, and noise could not hide the weakest answer."""
    weakest, hidden = _NO_ANSWER * WINDOW * np.abs(told), 2 * (LEAST + 3 * np.array(motion.noise))
    return bool((weakest > hidden).any()) and not motion.motion_since(motion.time - WINDOW)


@lean_kernel
def shortfall(moved: Floats, told: Floats, noise: Twist, longest: float) -> float:
    """Return the least delay, up to the `longest`, with which no motion is overdue."""
    delay = 0.0
    for axis in range(AXES):
        done = _SPARE[axis] * abs(moved[-1, axis] - moved[0, axis])
        done += LEAST[axis] + _SIGMAS[axis] * noise[axis]
        while delay < longest and abs(told_in(told, moved, 0, delay, axis)) > done:
            delay += _DELAY_STEP
    return delay
