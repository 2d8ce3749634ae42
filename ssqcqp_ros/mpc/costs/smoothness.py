"""Weighted squares of each input's change from one step to the next."""

from typing import NamedTuple

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.groups import rows_of
from ssqcqp_ros.mpc.terms import Curvature
from ssqcqp_ros.mpc.track import CONTROLS


class Smoothness(NamedTuple):
    """The first change is that from the controls of sample 0, the last command."""

    weights: Floats  # (vehicles, CONTROLS)

    @kernel
    def of(self, group: Indices) -> "Smoothness":
        return Smoothness(rows_of(self.weights, group))

    @lean_kernel
    def value(self, track: Floats) -> float:
        total = 0.0
        for vehicle in range(len(track)):
            for sample in range(1, track.shape[1]):
                for field in range(CONTROLS):
                    change = track[vehicle, sample, field] - track[vehicle, sample - 1, field]
                    total += self.weights[vehicle, field] * change**2
        return total

    @lean_kernel
    def add_derivatives(self, track: Floats, gradient: Floats, curvature: Curvature) -> None:
        for vehicle in range(len(track)):
            for sample in range(1, track.shape[1]):
                for field in range(CONTROLS):
                    change = track[vehicle, sample, field] - track[vehicle, sample - 1, field]
                    stiffness = 2 * self.weights[vehicle, field]
                    gradient[vehicle, sample, field] += stiffness * change
                    gradient[vehicle, sample - 1, field] -= stiffness * change
                    curvature.changes[vehicle, sample, field] += stiffness
