"""Telling a jump of the odometry from motion."""

import math
from collections.abc import Iterable

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.odometry.motion_log import step_between
from ssqcqp_ros.world.geometry.shapes import Pose, Vector
from ssqcqp_ros.world.geometry.twist import Twist, per_axis

# A shove, or a filter's correction, may move a pose by this many metres and radians at once.
_SHOVE = (0.35, 0.5)
# Wheels may go this many times as fast as they are told, or are stated to.
_EXCESS = 1.6
# An error at a reset stays: these metres and radians come to 3 cm after a trip of 5 m.
_BRIDGING_ERROR = (0.005, 0.005)
_UNBROKEN = 0.15  # seconds between two poses, over which the commands tell the motion


def reach(speeds: Vector, seconds: float, least: Vector) -> Vector:
    """Return the metres and radians that wheels can show. `least` is what noise can fake."""
    return least[0] + _EXCESS * speeds[0] * seconds, least[1] + _EXCESS * speeds[1] * seconds


def beyond_limits(before: Pose, after: Pose, reach: Vector) -> bool:
    """Whether no wheel and no shove could have made a step."""
    metres, radians = _sizes((after[0] - before[0], after[1] - before[1], after[2] - before[2]))
    return metres > _SHOVE[0] + reach[0] or radians > _SHOVE[1] + reach[1]


def lands_at_zero(before: Pose, after: Pose, reach: Vector, least: Vector) -> bool:
    """Whether a step went toward the odometry's zero, and ended within reach of it."""
    was, now = _sizes(before), _sizes(after)
    nearer = (was[0] - now[0]) / least[0], (was[1] - now[1]) / least[1]
    return now[0] <= reach[0] and now[1] <= reach[1] and _is_noticeable(nearer)


def beyond_commands(
    before: Pose, after: Pose, seconds: float, intervals: tuple[Floats, Floats], least: Vector
) -> bool:
    """Whether no share of the commands (twists, durations) that may have acted explains a step."""
    twists, durations = intervals
    low, high = (
        sign * _EXCESS * np.minimum(durations @ part, seconds * part.max(axis=0, initial=0.0))
        for sign, part in ((-1, np.maximum(-twists, 0)), (1, np.maximum(twists, 0)))
    )
    along, across, turn = step_between(before, after)
    step, (distance, angle, aside) = np.array([along, turn, across]), (high - low).tolist()
    # The more it may have turned, the less is known of the direction in which it went.
    anywhere = (distance + aside) * min(angle / 2, 1.0), 0.0 if angle < math.pi else math.inf
    excess = np.maximum(low - step, step - high) - per_axis(anywhere)
    return _is_noticeable(excess / per_axis(least))


def can_bridge(before: Pose, expected: Pose, seconds: float, noise: Twist) -> bool:
    """Whether the pose at a reset is known well enough to drive on from it, for good."""
    along, across, turn = step_between(before, expected)
    stood = math.hypot(along, across) < _BRIDGING_ERROR[0] and abs(turn) < _BRIDGING_ERROR[1]
    return (stood or seconds <= _UNBROKEN) and not is_noisy(noise)


def is_noisy(noise: Twist) -> bool:
    """Whether a single pose says too little of where the vehicle is."""
    return max(noise[0] / _BRIDGING_ERROR[0], noise[1] / _BRIDGING_ERROR[1]) >= 1


def _is_noticeable(amounts: Iterable[float]) -> bool:
    """Whether amounts, each in units of what noise can fake on its axis, together exceed that."""
    return math.hypot(*(max(amount, 0.0) for amount in amounts)) > 1


def _sizes(pose: Pose) -> tuple[float, float]:
    return math.hypot(pose[0], pose[1]), abs(math.remainder(pose[2], math.tau))
