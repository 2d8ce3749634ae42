"""An interacting multiple model (IMM) filter, for something that stands, walks on, or swerves.

Three Kalman filters run side by side, one for each mode of motion. Before each step each takes in
a share of the others, and after it each is weighed by how well it foresaw the measurement. So noise
is smoothed over seconds, and yet a turn is followed at once. The method is that of Blom and
Bar-Shalom, IEEE Transactions on Automatic Control 33(8), 1988.

The state is an array of (MODES, COLUMNS). Errors are taken to be the same along x and y, and so one
covariance of position and velocity serves for both.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.world.geometry.shapes import Vector

MODES, COLUMNS = 3, 8
STANDING, STEADY, SWERVING = range(MODES)
X, Y, VX, VY, PP, PV, VV, WEIGHT = range(COLUMNS)  # PP, PV and VV are the covariance

_ACCELERATIONS = (0.0, 0.002, 0.3)  # each mode's process noise, in m²/s³
_SHUFFLING = 1e-5  # m²/s, by which something that stands may still shift
_MODE_SECONDS = 20.0  # for which a mode lasts, on average
# Standard deviations in m/s: of a speed that is not known at all, and of that of a start from rest.
_ANY_SPEED, _SETTING_OFF = 1.5, 0.5


def first_state(place: Vector, variance: float) -> Floats:
    """Return the state of something that was measured once."""
    return np.tile([*place, 0.0, 0.0, variance, 0.0, _ANY_SPEED**2, 1 / MODES], (MODES, 1))


@kernel
def predicted(state: Floats, seconds: float) -> Floats:
    """Return the state after some time, in which the mode may have changed."""
    ahead, switching = np.zeros_like(state), -math.expm1(-seconds / _MODE_SECONDS) / MODES
    for mode in range(MODES):
        shares = state[:, WEIGHT] * switching
        shares[mode] += state[mode, WEIGHT] * (1 - MODES * switching)
        _mix(state, shares, ahead[mode])
        _advance(ahead[mode], mode, seconds)
    return ahead


@lean_kernel
def correct(state: Floats, column: int, measured: Vector, variance: float) -> None:
    """Take in a measured position, if `column` is X, or a velocity, if it is VX."""
    best = -np.inf
    for mode in range(MODES):
        row = state[mode]
        with_place, with_speed = (row[PP], row[PV]) if column == X else (row[PV], row[VV])
        if mode == STANDING and column == VX:
            with_place = with_speed = 0.0
        spread = variance + (with_place if column == X else with_speed)
        dx, dy = measured[0] - row[column], measured[1] - row[column + 1]
        row[WEIGHT] = math.log(row[WEIGHT] / spread) - (dx * dx + dy * dy) / (2 * spread)
        best = max(best, row[WEIGHT])
        for first, gain in ((X, with_place / spread), (VX, with_speed / spread)):
            row[first] += gain * dx
            row[first + 1] += gain * dy
        row[PP] -= with_place * with_place / spread
        row[PV] -= with_place * with_speed / spread
        row[VV] -= with_speed * with_speed / spread
    _normalise(state, best)


@kernel
def blended(state: Floats) -> Floats:
    """Return the one row that stands for all modes."""
    modes, row = state.copy(), np.zeros(COLUMNS)
    modes[STANDING, VV] = 0.0
    _mix(modes, modes[:, WEIGHT].copy(), row)
    return row


@lean_kernel
def _mix(state: Floats, shares: Floats, row: Floats) -> None:
    """Fill a row of zeros with the mean and the covariance of a mixture of the modes."""
    for mode in range(MODES):
        row[WEIGHT] += shares[mode]
    for mode in range(MODES):
        for column in range(PP):
            row[column] += shares[mode] / row[WEIGHT] * state[mode, column]
    for mode in range(MODES):
        own, share = state[mode], shares[mode] / row[WEIGHT]
        x, y, vx, vy = own[X] - row[X], own[Y] - row[Y], own[VX] - row[VX], own[VY] - row[VY]
        row[PP] += share * (own[PP] + (x * x + y * y) / 2)
        row[PV] += share * (own[PV] + (x * vx + y * vy) / 2)
        row[VV] += share * (own[VV] + (vx * vx + vy * vy) / 2)


@lean_kernel
def _advance(row: Floats, mode: int, seconds: float) -> None:
    """What stands keeps the variance of the speed at which it may set off, for the other modes."""
    if mode == STANDING:
        row[VX] = row[VY] = row[PV] = 0.0
        row[PP], row[VV] = row[PP] + _SHUFFLING * seconds, _SETTING_OFF**2
        return
    noise = _ACCELERATIONS[mode] * seconds
    row[X], row[Y] = row[X] + seconds * row[VX], row[Y] + seconds * row[VY]
    row[PP] += seconds * (2 * row[PV] + seconds * (row[VV] + noise / 3))
    row[PV] += seconds * (row[VV] + noise / 2)
    row[VV] += noise


@lean_kernel
def _normalise(state: Floats, largest: float) -> None:
    """Turn the logarithms of the weights into shares. None becomes zero, so each can come back."""
    total = 0.0
    for mode in range(MODES):
        state[mode, WEIGHT] = max(math.exp(state[mode, WEIGHT] - largest), 1e-12)
        total += state[mode, WEIGHT]
    for mode in range(MODES):
        state[mode, WEIGHT] /= total
