"""A quadratic in each vehicle's last pose."""

from typing import NamedTuple

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.track import X


class Terminal(NamedTuple):
    """The sum over vehicles of `e'Pe`, with e the last pose's error."""

    poses: Floats  # (vehicles, 3)
    weights: Floats  # (vehicles, 3, 3): P, symmetric

    def value(self, track: Floats) -> float:
        return _value(track, self.poses, self.weights)

    def add_derivatives(self, track: Floats, gradient: Floats, curvature: Floats) -> None:
        _add_derivatives(track, self.poses, self.weights, gradient, curvature)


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
