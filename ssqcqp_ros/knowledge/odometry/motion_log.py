"""The motion that one vehicle's odometry has shown lately, and how noisy it is.

Only poses are read. A twist may be missing, in the wrong frame, or a copy of the command.
"""

import math
from array import array
from bisect import bisect_left, insort

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.mpc.track import AXES
from ssqcqp_ros.vehicles.motion import Motion
from ssqcqp_ros.world.geometry.shapes import ORIGIN, Pose, Vector
from ssqcqp_ros.world.geometry.twist import STILL, Twist, per_axis

TIME = AXES  # the column after those of the motion
# The least motion that tells anything, in metres and radians. Wheels slip and settle by less.
_LEAST_DISTANCE, _LEAST_ANGLE = 0.01, 0.03
LEAST = per_axis((_LEAST_DISTANCE, _LEAST_ANGLE))
_SPACING = 0.045  # seconds; faster odometry is thinned
_SAMPLES = 64
_LATEST = 0.25  # seconds, over which a twist is measured
# Until there are enough samples for a median, noise is taken to be as large as they allow, at
# these odds, and at most these metres and radians.
_FIRST_SAMPLES, _ODDS, _FIRST_NOISE = 8, 1000, (0.03, 0.05)
_MEDIAN = 0.6745  # of the size of a normal error, in standard deviations
_SAMPLING = 1.5  # over the root of the samples: the share by which such a median may be too small


class MotionLog:
    """Rows of the twist's fields and the time, each summed from an arbitrary zero."""

    def __init__(self) -> None:
        self._buffer, self._end = np.zeros((2 * _SAMPLES, TIME + 1)), 0
        self.rows: Floats = self._buffer[:0]
        self.time = 0.0  # of the newest row
        self._sums, self._pose = ORIGIN, ORIGIN
        self._turning, self._sliding = _Jerk(), _Jerk()
        self._distances, self._angles = map(_Errors, _FIRST_NOISE)
        self._set_noise(*_FIRST_NOISE)

    def unmistakable(self, poses: int) -> Vector:
        """Like `noticeable`, between the means of so many poses, and if noise has seemed small."""
        doubt = 1 + _SAMPLING / math.sqrt(max(len(self._angles), _FIRST_SAMPLES))
        scale = doubt / math.sqrt(poses)
        return _beyond_noise(scale * self.noise[0], scale * self.noise[1])

    def motion_since(self, time: float) -> tuple[int, float] | None:
        """Return the axis and the amount of a noticeable motion since a time, if there was one."""
        rows = self.rows
        first = min(int(np.searchsorted(rows[:, TIME], time)), len(rows) - 1)
        for axis, least in enumerate(per_axis(self.noticeable)):
            if abs(amount := float(rows[-1, axis] - rows[first, axis])) > least:
                return axis, amount
        return None

    def twist(self) -> Twist:
        """Return the latest motion for each second, with zero for what noise could fake."""
        rows = self.rows
        if len(rows) < 2:
            return STILL
        first = max(int(rows[:, TIME].searchsorted(self.time - _LATEST, "right")) - 1, 0)
        ahead, turned, aside, seconds = (rows[-1] - rows[first]).tolist()
        (distance, angle), share = self.noticeable, min(seconds / _LATEST, 1.0)

        def rate(amount: float, least: float) -> float:
            return amount / seconds if abs(amount) > least * share else 0.0

        return rate(ahead, distance), rate(turned, angle), rate(aside, distance)

    def restart(self) -> None:
        """Begin a new stretch, which is not compared with those before."""
        self.rows = self.rows[:0]

    def add(self, time: float, pose: Pose, motion: Motion, slides: bool) -> bool:
        """Take in a pose, of a base that `slides` or not. Return whether it made a sample."""
        (distance, angle, aside), count = self._sums, len(self.rows)
        if count:
            if (elapsed := time - self.time) < _SPACING:
                return False
            along, across, turn = step_between(motion.idled(self._pose, elapsed), pose)
            self._sums = distance + along, angle + turn, aside + across * slides
            # What a base cannot do is noise: to move in jerks, and for most to move sideways.
            stray = self._sliding.of(across, elapsed) if slides else across
            jerk = self._turning.of(turn, elapsed)
            self._set_noise(self._distances.add(stray), self._angles.add(jerk))
        if self._end == len(self._buffer):
            self._buffer[:_SAMPLES], self._end = self._buffer[_SAMPLES:], _SAMPLES
        self._buffer[self._end] = *self._sums, time
        self.time, self._pose, self._end = time, pose, self._end + 1
        self.rows = self._buffer[self._end - min(count + 1, _SAMPLES) : self._end]
        return True

    def _set_noise(self, distance: float, angle: float) -> None:
        # The standard deviations of each axis's motion between two samples.
        self.noise: Twist = distance, angle, distance
        # The least distance and angle that noise does not fake.
        self.noticeable = _beyond_noise(distance, angle)


def _beyond_noise(distance: float, angle: float) -> Vector:
    return _LEAST_DISTANCE + 5 * distance, _LEAST_ANGLE + 5 * angle


class _Errors:
    """The sizes of one axis's last errors, in the order of their coming and in that of size."""

    def __init__(self, first_noise: float) -> None:
        self._first_noise = first_noise
        self._came, self._sorted = array("d"), array("d")

    def __len__(self) -> int:
        return len(self._came)

    def add(self, error: float) -> float:
        """Take in an error, and return the standard deviation that they now suggest."""
        sizes, size = self._sorted, abs(error)
        if len(sizes) == _SAMPLES:
            del sizes[bisect_left(sizes, self._came.pop(0))]
        self._came.append(size)
        insort(sizes, size)
        noise = sizes[len(sizes) // 2] / _MEDIAN
        if len(sizes) >= _FIRST_SAMPLES:
            return noise
        return max(noise, min(sizes[-1] * math.pow(_ODDS, 1 / len(sizes)), self._first_noise))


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
