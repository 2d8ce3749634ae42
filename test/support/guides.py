"""Guidance at its worst, to put in the place of the path follower and its look-ahead points."""

import numpy as np

from ssqcqp_ros.guidance.following.look_ahead import look_ahead_of
from ssqcqp_ros.mpc.track import POSE, YAW


def headlong(directives, limits, origins):
    """Full speed ahead, whatever is there."""
    return limits.roll_out(origins, limits.clip(origins, (limits.upper[..., :2] * [1, 0]).ravel()))


def straight_on(directives, tracks):
    yaws = tracks[..., YAW]
    poses = tracks[..., POSE] + np.stack([np.cos(yaws), np.sin(yaws), 0 * yaws], axis=2)
    return look_ahead_of(directives, tracks)._replace(poses=poses, stages=np.zeros(yaws.shape, int))
