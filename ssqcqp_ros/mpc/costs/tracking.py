"""Weighted squares of the distance from a reference track."""

from typing import NamedTuple

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.groups import rows_of
from ssqcqp_ros.mpc.terms import Curvature
from ssqcqp_ros.mpc.track import FIELDS


class Tracking(NamedTuple):
    """The sum of `weights * (track - reference)^2`. Both are contiguous, and shaped as tracks."""

    reference: Floats
    weights: Floats

    @kernel
    def of(self, group: Indices) -> "Tracking":
        return Tracking(rows_of(self.reference, group), rows_of(self.weights, group))

    @kernel
    def value(self, track: Floats) -> float:
        flat, reference, weights = track.ravel(), self.reference.ravel(), self.weights.ravel()
        total = 0.0
        for entry in range(len(weights)):
            total += weights[entry] * (flat[entry] - reference[entry]) ** 2
        return total

    @lean_kernel
    def add_derivatives(self, track: Floats, gradient: Floats, curvature: Curvature) -> None:
        for vehicle in range(len(track)):
            for sample in range(self.weights.shape[1]):
                for field in range(FIELDS):
                    error = track[vehicle, sample, field] - self.reference[vehicle, sample, field]
                    stiffness = 2 * self.weights[vehicle, sample, field]
                    gradient[vehicle, sample, field] += stiffness * error
                    curvature.samples[vehicle, sample, field, field] += stiffness
