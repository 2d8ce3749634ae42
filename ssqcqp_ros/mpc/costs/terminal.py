"""A quadratic in each vehicle's last pose."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.unicycle import FIELDS, OMEGA, POSE, TWIST, YAW, Motion, V, X, sensitivities


class Terminal(NamedTuple):
    """The sum over vehicles of `e'Pe`, with e the last pose's error."""

    poses: Floats  # (vehicles, 3)
    weights: Floats  # (vehicles, 3, 3): P, symmetric

    def value(self, track: Floats) -> float:
        return _value(track, self.poses, self.weights)

    def add_derivatives(self, track: Floats, gradient: Floats, curvature: Floats) -> None:
        _add_derivatives(track, self.poses, self.weights, gradient, curvature)


def riccati_weight(motion: Motion, speed: float, yaw: float, weights: Floats) -> Floats:
    """Return the P of holding station against a drift, for stage weights on the FIELDS.

    There is none at zero speed: at rest a unicycle cannot be steered sideways to first order.
    """
    track = np.zeros((1, 2, FIELDS))
    track[..., V], track[..., YAW] = speed, yaw
    slopes = sensitivities(motion, track)[0, 0]
    by_pose, by_twist = np.eye(3), np.zeros((3, 2))
    by_pose[:2, 2], by_twist[:2], by_twist[2, OMEGA] = slopes[:, 0], slopes[:, 1:], motion.period
    costs = np.diag(weights[POSE]), np.diag(weights[TWIST])
    return np.asarray(scipy.linalg.solve_discrete_are(by_pose, by_twist, *costs))


@lean_kernel
def _value(track: Floats, poses: Floats, weights: Floats) -> float:
    total = 0.0
    for vehicle in range(len(poses)):
        last, pose = track[vehicle, -1], poses[vehicle]
        for i in range(3):
            for j in range(3):
                total += (last[X + i] - pose[i]) * weights[vehicle, i, j] * (last[X + j] - pose[j])
    return total


@lean_kernel
def _add_derivatives(
    track: Floats, poses: Floats, weights: Floats, gradient: Floats, curvature: Floats
) -> None:
    for vehicle in range(len(poses)):
        for i in range(3):
            for j in range(3):
                error = track[vehicle, -1, X + j] - poses[vehicle, j]
                gradient[vehicle, -1, X + i] += 2 * weights[vehicle, i, j] * error
                curvature[vehicle, -1, X + i, X + j] += 2 * weights[vehicle, i, j]
