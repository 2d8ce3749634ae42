"""What one vehicle was told, and the motion that should have come of it."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import AXES, CONTROLS, FIELDS, LATERAL, OMEGA, STEER, Controls, V, X, Y
from ssqcqp_ros.vehicles.motion import Motion, move
from ssqcqp_ros.world.geometry.plane import length
from ssqcqp_ros.world.geometry.shapes import Pose
from ssqcqp_ros.world.geometry.twist import Twist

# The columns of a row: the twist, when it begins to act, and the integrals of the twists before it.
BEGINS, _SUM = AXES, AXES + 1
MEMORY = 15.0  # seconds
_SETTLED = 8.0  # time constants, after which nothing is left of a command
_PIECE = 0.05  # seconds
_SPARE = np.zeros((64, _SUM + AXES))


class CommandLog:
    """The twists that were sent, each in force until the next. Before the first there was rest."""

    def __init__(self) -> None:
        self._buffer = _SPARE.copy()
        self.rows: Floats = self._buffer[:0]
        self._last_active = -math.inf

    def add(self, twist: Twist, acts: float) -> None:
        count = len(self.rows)
        if count == len(self._buffer):
            later = int(self.rows[:, BEGINS].searchsorted(acts - MEMORY, "right"))
            kept = self.rows[max(later - 1, 0) :]
            self._buffer, count = np.concatenate([kept, _SPARE]), len(kept)
        self.rows = self._buffer[: _append(self._buffer, count, *twist, acts)]
        if any(twist):
            self._last_active = acts

    def rested(self, now: float) -> float:
        """Return for how long the commands have been zero."""
        return now - self._last_active

    def intervals(self, since: float, until: float) -> tuple[Floats, Floats]:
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
def lagged(
    rows: Floats, lag: float, wheelbase: float, span: tuple[float, float]
) -> tuple[Floats, Controls]:
    """Return what a base with a first-order lag makes of the commands during a span of time.

    That is rows like those of the commands, each with the mean twist of a short piece of time; and
    its controls at the span's end. A car has a `wheelbase`, and its steering angle lags.
    """
    row = _row_at(rows, span[0] - _SETTLED * lag)
    real, told, time = np.zeros(CONTROLS), np.zeros(CONTROLS), span[0] - _SETTLED * lag
    _read(rows, row, wheelbase, told)
    for field in range(CONTROLS):
        real[field] = told[field]
    pieces = np.zeros((len(rows) - row + int((span[1] - span[0]) / _PIECE) + 3, _SUM + AXES))
    count, mean = 0, np.zeros(CONTROLS)
    while time < span[1]:
        ends = rows[row + 1, BEGINS] if row + 1 < len(rows) else np.inf
        until = min(ends, span[0] if time < span[0] else min(time + _PIECE, span[1]))
        gone = -math.expm1((time - until) / lag)
        for field in range(CONTROLS):
            error = real[field] - told[field]
            mean[field] = told[field] + error * (gone * lag / (until - time) if gone else 1.0)
            real[field] -= gone * error
        if time >= span[0]:
            omega = mean[V] * math.tan(mean[STEER]) / wheelbase if wheelbase else mean[OMEGA]
            count = _append(pieces, count, mean[V], omega, mean[LATERAL], time)
        time = until
        if until == ends:
            row += 1
            _read(rows, row, wheelbase, told)
    omega = real[V] * math.tan(real[STEER]) / wheelbase if wheelbase else real[OMEGA]
    return pieces[:count], (real[V], omega, real[LATERAL], real[STEER])


@lean_kernel
def _read(rows: Floats, row: int, wheelbase: float, told: Floats) -> None:
    """Write a row's controls. A car that is told no speed keeps the angle that it was last told."""
    for axis in range(AXES if row >= 0 else 0):
        told[axis] = rows[row, axis]
    while wheelbase and row > 0 and rows[row, V] == 0:
        row -= 1
    if wheelbase and row >= 0 and rows[row, V]:
        told[STEER] = math.atan(wheelbase * rows[row, OMEGA] / rows[row, V])


@lean_kernel
def _append(rows: Floats, count: int, v: float, omega: float, lateral: float, acts: float) -> int:
    """Write a command in place of any that would act after it. Return the new count of rows."""
    while count and rows[count - 1, BEGINS] >= acts:
        count -= 1
    for axis, value in enumerate((v, omega, lateral)):
        rows[count, axis], rows[count, _SUM + axis] = value, commanded(rows[:count], acts, axis)
    rows[count, BEGINS] = acts
    return count + 1


@lean_kernel
def is_zero_since(rows: Floats, time: float) -> bool:
    """Whether nothing but rest has been commanded since a time."""
    for row in range(len(rows) - 1, max(_row_at(rows, time), 0) - 1, -1):
        if rows[row, V] or rows[row, OMEGA] or rows[row, LATERAL]:
            return False
    return True


@kernel
def reckon(
    rows: Floats, gains: Twist, motion: Motion, pose: Pose, span: tuple[float, float], poses: Floats
) -> float:
    """Dead reckoning: carry a pose through a span of time, and return the way driven.

    `poses` (n, 3) gets where it is at even intervals, from the span's beginning to its end.
    """
    sample, driven = np.zeros(FIELDS), 0.0
    for field in range(3):
        sample[X + field] = pose[field]
    time, row = span[0], _row_at(rows, span[0])
    for index in range(len(poses)):
        due = span[0] + (span[1] - span[0]) * (index / (len(poses) - 1))
        while time < due:
            ends = rows[row + 1, BEGINS] if row + 1 < len(rows) else np.inf
            until = min(ends, due)
            if row >= 0:
                v, omega, lateral = rows[row, V], rows[row, OMEGA], rows[row, LATERAL]
                twist = gains[V] * v, gains[OMEGA] * omega, gains[LATERAL] * lateral, 0.0
                move(motion, sample, twist, until - time, sample)
                driven += length(twist[V], twist[LATERAL]) * (until - time)
            time, row = until, row + (until == ends)
        poses[index, 0], poses[index, 1], poses[index, 2] = sample[X], sample[Y], sample[Y + 1]
    return driven
