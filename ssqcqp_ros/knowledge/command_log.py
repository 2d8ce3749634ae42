"""What one vehicle was told, and the motion that should have come of it."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import AXES, FIELDS, LATERAL, OMEGA, V, X, Y
from ssqcqp_ros.vehicles.motion import Motion, move
from ssqcqp_ros.world.geometry import length
from ssqcqp_ros.world.twist import Twist

# The columns of a row: the twist, when it begins to act, and the integrals of the twists before it.
BEGINS, _SUM = AXES, AXES + 1
MEMORY = 15.0  # seconds


class CommandLog:
    """The twists that were sent, each in force until the next. Before the first there was rest."""

    def __init__(self) -> None:
        self._buffer, self._count = np.zeros((64, _SUM + AXES)), 0
        self._last_active = -math.inf

    @property
    def rows(self) -> Floats:
        return self._buffer[: self._count]

    def add(self, twist: Twist, acts: float) -> None:
        while self._count and self._buffer[self._count - 1, BEGINS] >= acts:
            self._count -= 1
        if self._count == len(self._buffer):
            kept = self.rows[max(_row_at(self.rows, acts - MEMORY), 0) :]
            self._buffer, self._count = np.pad(kept, ((0, 64), (0, 0))), len(kept)
        sums = [commanded(self.rows, acts, axis) for axis in range(AXES)]
        self._buffer[self._count] = *twist, acts, *sums
        self._count += 1
        if any(twist):
            self._last_active = acts

    def rested(self, now: float) -> float:
        """Return for how long the commands have been zero."""
        return now - self._last_active

    def legs(self, since: float, until: float) -> tuple[Floats, Floats]:
        """Return the twists (n, AXES) that were in force between two times, and for how long."""
        edges = np.append(self.rows[:, BEGINS], math.inf).clip(since, until)
        durations = np.diff(edges)
        return self.rows[durations > 0, :BEGINS], durations[durations > 0]

    def time_to(self, axis: int, amount: float, since: float, until: float) -> float | None:
        """Return when the commands since a time had first added up to a distance or an angle."""
        times = np.linspace(since, until, 2 + int((until - since) / 0.01))
        sums = np.array([commanded(self.rows, time, axis) for time in times.tolist()])
        # A base that goes further than it is told has answered all the same.
        done = (sums - sums[0]) * math.copysign(1.0, amount)
        if done.max() < abs(amount) / 3:
            return None
        return float(times[np.argmax(done >= min(abs(amount), done.max()))])


@lean_kernel
def _row_at(rows: Floats, time: float) -> int:
    """Return the row in force at a time, or -1."""
    low, high = -1, len(rows)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if rows[middle, BEGINS] <= time else (low, middle)
    return low


@lean_kernel
def commanded(rows: Floats, time: float, axis: int) -> float:
    """Return the integral of one field up to a time. Only differences of it mean anything."""
    if len(rows) == 0:
        return 0.0
    row = max(_row_at(rows, time), 0)
    return float(rows[row, _SUM + axis] + rows[row, axis] * max(time - rows[row, BEGINS], 0.0))


@kernel
def reckon(
    rows: Floats, gains: Floats, motion: Motion, pose: Floats, times: Floats
) -> tuple[Floats, float]:
    """Carry a pose from the first of some times to each. Return the poses, and the way driven."""
    poses, sample, driven = np.empty((len(times), 3)), np.zeros(FIELDS), 0.0
    for field in range(3):
        sample[X + field] = pose[field]
    time, row = times[0], _row_at(rows, times[0])
    for index in range(len(times)):
        while time < times[index]:
            ends = rows[row + 1, BEGINS] if row + 1 < len(rows) else np.inf
            until = min(ends, times[index])
            if row >= 0:
                v, omega, lateral = rows[row, V], rows[row, OMEGA], rows[row, LATERAL]
                twist = gains[V] * v, gains[OMEGA] * omega, gains[LATERAL] * lateral, 0.0
                move(motion, sample, twist, until - time, sample)
                driven += length(twist[V], twist[LATERAL]) * (until - time)
            time, row = until, row + (until == ends)
        poses[index, 0], poses[index, 1], poses[index, 2] = sample[X], sample[Y], sample[Y + 1]
    return poses, driven
