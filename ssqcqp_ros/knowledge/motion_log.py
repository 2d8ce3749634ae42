"""The motion that one vehicle's odometry has shown lately, and how noisy it is.

Only poses are read. A twist may be missing, in the wrong frame, or a copy of the command.
"""

import math
from collections import deque

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.mpc.track import AXES, LATERAL, OMEGA, V
from ssqcqp_ros.vehicles.motion import Motion
from ssqcqp_ros.world.shapes import Pose
from ssqcqp_ros.world.twist import per_axis

TIME = AXES  # the column after those of the motion
# The least motion that tells anything, in metres and radians. Wheels slip and settle by less.
LEAST = per_axis((0.01, 0.03))
_SPACING = 0.045  # seconds; faster odometry is thinned
_SAMPLES = 64
# Until there are enough samples for a median, noise is taken to be as large as they allow, at
# these odds, and at most these metres and radians.
_FIRST_SAMPLES, _ODDS, _FIRST_NOISE = 8, 1000, per_axis((0.03, 0.05))
_MEDIAN = 0.6745  # of the size of a normal error, in standard deviations


class MotionLog:
    """Rows of the twist's fields and the time, each summed from an arbitrary zero."""

    def __init__(self) -> None:
        # The standard deviations of each axis's motion between two samples.
        self.noise: Floats = np.array(_FIRST_NOISE)
        self._buffer, self._count = np.zeros((_SAMPLES, TIME + 1)), 0
        self._last: tuple[float, Pose] | None = None
        self._turning, self._sliding = _Jerk(), _Jerk()
        self._errors = {axis: deque[float](maxlen=_SAMPLES) for axis in (V, OMEGA)}

    @property
    def rows(self) -> Floats:
        return self._buffer[_SAMPLES - self._count :]

    @property
    def noticeable(self) -> tuple[float, float]:
        """The least distance and angle that noise does not fake."""
        distance, angle, _ = self.noise.tolist()
        return LEAST[0] + 5 * distance, LEAST[1] + 5 * angle

    def motion_since(self, time: float) -> tuple[int, float] | None:
        """Return the axis and the amount of a noticeable motion since a time, if there was one."""
        rows = self.rows
        first = min(int(np.searchsorted(rows[:, TIME], time)), len(rows) - 1)
        for axis, least in enumerate(per_axis(self.noticeable)):
            if abs(amount := float(rows[-1, axis] - rows[first, axis])) > least:
                return axis, amount
        return None

    def restart(self) -> None:
        """Begin a new stretch, which is not compared with those before."""
        self._count, self._last = 0, None

    def add(self, time: float, pose: Pose, motion: Motion, slides: bool) -> bool:
        """Take in a pose, of a base that `slides` or not. Return whether it made a sample."""
        distance, angle, aside, _ = self._buffer[-1].tolist()
        if self._last is not None:
            then, before = self._last
            if (elapsed := time - then) < _SPACING:
                return False
            along, across, turn = step_between(motion.idled(before, elapsed), pose)
            distance, angle, aside = distance + along, angle + turn, aside + across * slides
            # What a base cannot do is noise: to move in jerks, and for most to move sideways.
            stray = self._sliding.of(across, elapsed) if slides else across
            self._note_errors(stray, self._turning.of(turn, elapsed))
        self._buffer[:-1] = self._buffer[1:]
        self._buffer[-1] = distance, angle, aside, time
        self._count, self._last = min(self._count + 1, _SAMPLES), (time, pose)
        return True

    def _note_errors(self, *errors: float) -> None:
        for error, (axis, seen) in zip(errors, self._errors.items(), strict=True):
            seen.append(abs(error))
            noise = sorted(seen)[len(seen) // 2] / _MEDIAN
            if len(seen) < _FIRST_SAMPLES:
                noise = max(noise, min(max(seen) * _ODDS ** (1 / len(seen)), _FIRST_NOISE[axis]))
            self.noise[axis] = noise
        self.noise[LATERAL] = self.noise[V]


class _Jerk:
    """The second difference of one axis's steps."""

    def __init__(self) -> None:
        self._rate = self._change = 0.0

    def of(self, step: float, elapsed: float) -> float:
        """Return it for a new step, scaled to a step's own noise: it has ten times the variance."""
        last, self._change = self._change, step / elapsed - self._rate
        self._rate = step / elapsed
        return (self._change - last) * elapsed / math.sqrt(10)


def step_between(before: Pose, after: Pose) -> Pose:
    """Return the motion from one pose to another: along the mean heading, across it, and turned."""
    turn = math.remainder(after[2] - before[2], math.tau)
    cos, sin = math.cos(before[2] + turn / 2), math.sin(before[2] + turn / 2)
    dx, dy = after[0] - before[0], after[1] - before[1]
    return cos * dx + sin * dy, cos * dy - sin * dx, turn
