"""A pull of constant strength on each sample, toward a pose of its own.

The cost is a weighted distance and a weighted angle, not their squares. So every metre gained is
worth the same however far the aim is, and a plan keeps its speed until it is there.
"""

import math
from typing import NamedTuple

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.terms import Curvature
from ssqcqp_ros.mpc.track import YAW, X, Y


class Progress(NamedTuple):
    """Each error e costs `weight * (sqrt(e^2 + rounding^2) - rounding)`.

    The curvature is that of the least parabola which lies above this, so no step overshoots.
    """

    aims: Floats  # (vehicles, samples, 3): poses
    weights: Floats  # (vehicles, samples, 2): on the distance and on the angle
    roundings: Floats  # (vehicles, samples, 2): the errors below which each pull fades

    def value(self, track: Floats) -> float:
        return _value(self, track)

    def add_derivatives(self, track: Floats, gradient: Floats, curvature: Curvature) -> None:
        _add_derivatives(self, track, gradient, curvature.samples)


@lean_kernel
def _sizes(term: Progress, track: Floats, vehicle: int, sample: int) -> tuple[float, float]:
    pose, aim = track[vehicle, sample], term.aims[vehicle, sample]
    rounding = term.roundings[vehicle, sample]
    distance = math.sqrt((pose[X] - aim[0]) ** 2 + (pose[Y] - aim[1]) ** 2 + rounding[0] ** 2)
    return distance, math.sqrt((pose[YAW] - aim[2]) ** 2 + rounding[1] ** 2)


@lean_kernel
def _value(term: Progress, track: Floats) -> float:
    total = 0.0
    for vehicle in range(len(track)):
        for sample in range(1, track.shape[1]):
            sizes = _sizes(term, track, vehicle, sample)
            for part in range(2):
                excess = sizes[part] - term.roundings[vehicle, sample, part]
                total += term.weights[vehicle, sample, part] * excess
    return total


@lean_kernel
def _add_derivatives(term: Progress, track: Floats, gradient: Floats, curvature: Floats) -> None:
    for vehicle in range(len(track)):
        for sample in range(1, track.shape[1]):
            sizes = _sizes(term, track, vehicle, sample)
            for axis in range(3):
                stiffness = term.weights[vehicle, sample, axis // 2] / sizes[axis // 2]
                error = track[vehicle, sample, X + axis] - term.aims[vehicle, sample, axis]
                gradient[vehicle, sample, X + axis] += stiffness * error
                curvature[vehicle, sample, X + axis, X + axis] += stiffness
