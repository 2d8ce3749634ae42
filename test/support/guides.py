"""Guidance at its worst, to put in the place of the pilot and the aims."""

import numpy as np

from ssqcqp_ros.guidance.aims import aims_of
from ssqcqp_ros.mpc.track import POSE, YAW


def headlong(orders, limits, origins):
    """Full speed ahead, whatever is there."""
    return limits.roll_out(origins, limits.clip(origins, limits.upper[..., :2] * [1, 0]))


def straight_on(orders, tracks):
    yaws = tracks[..., YAW]
    poses = tracks[..., POSE] + np.stack([np.cos(yaws), np.sin(yaws), 0 * yaws], axis=2)
    return aims_of(orders, tracks)._replace(poses=poses, stages=np.zeros(yaws.shape, int))
