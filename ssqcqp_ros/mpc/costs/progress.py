"""A pull of constant strength on each sample, toward a pose of its own.

The cost is a weighted distance and a weighted angle, not their squares. So every metre gained is
worth the same however far the aim is, and a plan keeps its speed until it is there.
"""

import math
from typing import NamedTuple

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.mpc.groups import rows_of
from ssqcqp_ros.mpc.terms import Curvature
from ssqcqp_ros.mpc.track import YAW, X, Y


class Progress(NamedTuple):
    """Each error e costs `weight * (sqrt(e^2 + rounding^2) - rounding)`.

    The curvature is that of the least parabola which lies above this, so no step overshoots.
    """

    aims: Floats  # (vehicles, samples, 3): poses
    weights: Floats  # (vehicles, samples, 2): on the distance and on the angle
    roundings: Floats  # (vehicles, samples, 2): the errors below which each pull fades

    @kernel
    def of(self, group: Indices) -> "Progress":
        aims, weights, roundings = self
        return Progress(rows_of(aims, group), rows_of(weights, group), rows_of(roundings, group))

    @lean_kernel
    def value(self, track: Floats) -> float:
        total = 0.0
        for vehicle in range(len(track)):
            for sample in range(1, self.aims.shape[1]):
                sizes = _sizes(self, track, vehicle, sample)
                for part in range(2):
                    excess = sizes[part] - self.roundings[vehicle, sample, part]
                    total += self.weights[vehicle, sample, part] * excess
        return total

    @lean_kernel
    def add_derivatives(self, track: Floats, gradient: Floats, curvature: Curvature) -> None:
        for vehicle in range(len(track)):
            for sample in range(1, self.aims.shape[1]):
                sizes = _sizes(self, track, vehicle, sample)
                for axis in range(3):
                    stiffness = self.weights[vehicle, sample, axis // 2] / sizes[axis // 2]
                    error = track[vehicle, sample, X + axis] - self.aims[vehicle, sample, axis]
                    gradient[vehicle, sample, X + axis] += stiffness * error
                    curvature.samples[vehicle, sample, X + axis, X + axis] += stiffness


@inlined_kernel
def _sizes(term: Progress, track: Floats, vehicle: int, sample: int) -> tuple[float, float]:
    pose, aim = track[vehicle, sample], term.aims[vehicle, sample]
    rounding = term.roundings[vehicle, sample]
    distance = math.sqrt((pose[X] - aim[0]) ** 2 + (pose[Y] - aim[1]) ** 2 + rounding[0] ** 2)
    return distance, math.sqrt((pose[YAW] - aim[2]) ** 2 + rounding[1] ** 2)
