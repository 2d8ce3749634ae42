"""Finding a reset of the odometry to zero, which may be as small as a shove."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ssqcqp_ros.knowledge.odometry import jumps
from ssqcqp_ros.knowledge.odometry.dead_reckoning import DeadReckoning
from ssqcqp_ros.knowledge.odometry.identification import LONGEST_LAG
from ssqcqp_ros.world.geometry.shapes import Pose, Vector, compose, invert

_AVERAGED = 6  # poses on each side of a step


class Step(NamedTuple):
    """From one pose of the odometry to a later one, both with earlier jumps taken out."""

    before: Pose
    after: Pose
    since: float  # the time of the first
    seconds: float


def is_reset(vehicle: DeadReckoning, step: Step, raw: Pose, reach: Vector) -> bool:
    """Whether a step to a pose that came as `raw` is a reset, whatever lag the base may have."""
    if math.hypot(raw[0], raw[1]) > reach[0]:
        return False
    return _is_reset(vehicle, step._replace(since=step.since - LONGEST_LAG), reach, 1)


def pose_before_hidden_reset(vehicle: DeadReckoning, pose: Pose, time: float) -> Pose | None:
    """Return where a vehicle stood, if its last poses show a reset that noise hid from each."""
    motion, fixes, count = vehicle.motion, vehicle.map_to_odom.fixes, 2 * _AVERAGED - 1
    if not jumps.is_noisy(motion.noise) or min(len(fixes), len(motion.rows)) < count:
        return None
    x, y, _ = compose(invert(vehicle.map_to_odom.splice), pose)
    if math.hypot(x, y) > motion.noticeable[0]:
        return None
    poses, began = [*(fixes[k].pose for k in range(-count, 0)), pose], fixes.times[-count]
    step = Step(_mean(poses[:_AVERAGED]), _mean(poses[_AVERAGED:]), began, time - began)
    reach = motion.unmistakable(_AVERAGED)
    return step.before if _is_reset(vehicle, step, reach, _AVERAGED) else None


def _is_reset(vehicle: DeadReckoning, step: Step, reach: Vector, poses: int) -> bool:
    """Whether a step ends within `reach` of the zero, and neither commands nor noise explain it.

    Each of its ends is the mean of so many `poses`.
    """
    (before, after, since, seconds), to_raw = step, invert(vehicle.map_to_odom.splice)
    metres, radians = (least / math.sqrt(poses) for least in vehicle.motion.noticeable)
    ends = compose(to_raw, before), compose(to_raw, after)
    if not jumps.lands_at_zero(*ends, reach, (metres, radians)):
        return False
    told = vehicle.commands.intervals(since - vehicle.delay - 3 * vehicle.actuator.lag, vehicle.now)
    # Every message near the zero is tried, so noise gets many chances.
    return jumps.beyond_commands(before, after, seconds, told, vehicle.motion.unmistakable(poses))


def _mean(poses: Sequence[Pose]) -> Pose:
    xs, ys, yaws = zip(*poses, strict=True)
    yaw = math.atan2(sum(map(math.sin, yaws)), sum(map(math.cos, yaws)))
    return sum(xs) / len(poses), sum(ys) / len(poses), yaw
