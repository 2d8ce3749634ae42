"""What the drives' path followers share."""

import math

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.mpc.track import OMEGA, STEER, YAW, V, X, Y
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.geometry.plane import wrap

# A follower aims at the point that it would reach in this time. Shorter would weave under lag.
LOOKAHEAD_TIME = 0.7
# Plan to brake with this share of the limit, which leaves the rest for corrections.
BRAKING_SHARE = 0.8
# Reversing is for the last few radii before a stop: most robots see poorly behind them.
REVERSING_RANGE = 4.0
CRAWL = 0.1  # m/s; below this, feedback on a position fades out

# Feedback gains, in 1/s: damped enough for a base that lags by a few tenths of a second.
_TURN_GAIN, _APPROACH_GAIN, _TRACKING_GAIN = 2.8, 2.0, 2.5


@kernel
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@lean_kernel
def pose_error(sample: Floats, x: float, y: float, yaw: float) -> tuple[float, float, float]:
    """Return how far a pose is ahead of a sample, to its left, and turned."""
    dx, dy, cos, sin = x - sample[X], y - sample[Y], math.cos(sample[YAW]), math.sin(sample[YAW])
    return cos * dx + sin * dy, cos * dy - sin * dx, wrap(yaw - sample[YAW])


@inlined_kernel
def feedback(fleet: Fleet, vehicle: int) -> float:
    """Return the gain, in 1/s, toward a track or a route."""
    return min(_TRACKING_GAIN, 0.5 / _answering_time(fleet, vehicle))


@inlined_kernel
def turn_rate(fleet: Fleet, vehicle: int, error: float) -> float:
    """Return the omega that closes an error of the heading."""
    gain = min(_TURN_GAIN, 0.7 / _answering_time(fleet, vehicle))
    rate = _arrival_rate(abs(error), gain, fleet.change[vehicle, OMEGA], fleet.motion.period)
    return math.copysign(rate, error)


@inlined_kernel
def approach_speed(fleet: Fleet, vehicle: int, to_go: float) -> float:
    """Return the speed that suits a distance from a stop."""
    gain = min(_APPROACH_GAIN, 0.7 / _answering_time(fleet, vehicle))
    return _arrival_rate(to_go, gain, fleet.change[vehicle, V], fleet.motion.period)


@lean_kernel
def swinging_speed(fleet: Fleet, vehicle: int, swing: float, tube: float) -> float:
    """Return the fastest at which the steering swings by an angle, and the path stays in a tube."""
    seconds = swing / fleet.change[vehicle, STEER] * fleet.motion.period
    if seconds <= fleet.motion.period:
        return math.inf
    return math.sqrt(tube * fleet.wheelbases[vehicle] / swing) / seconds


@inlined_kernel
def _answering_time(fleet: Fleet, vehicle: int) -> float:
    """Return the seconds that a base takes to do as it is told: a period, and its lag."""
    return float(fleet.motion.period / (1 - fleet.retention[vehicle]))


@kernel
def _arrival_rate(gap: float, gain: float, change: float, period: float) -> float:
    """Return how fast to close a gap: in proportion when near, and slowly enough to stop."""
    braking = BRAKING_SHARE * change / period
    if gap * gain**2 <= braking:
        return gain * gap
    return math.sqrt(2 * braking * gap - (braking / gain) ** 2)
