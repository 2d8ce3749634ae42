"""Weighted squares of each input's change from one step to the next."""

from typing import NamedTuple

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.terms import Curvature
from ssqcqp_ros.mpc.track import CONTROLS


class Smoothness(NamedTuple):
    """The first change is that from the controls of sample 0, the last command."""

    weights: Floats  # (vehicles, CONTROLS)

    def value(self, track: Floats) -> float:
        return _value(track, self.weights)

    def add_derivatives(self, track: Floats, gradient: Floats, curvature: Curvature) -> None:
        _add_derivatives(track, self.weights, gradient, curvature.changes)


@lean_kernel
def _value(track: Floats, weights: Floats) -> float:
    total = 0.0
    for vehicle in range(len(track)):
        for sample in range(1, track.shape[1]):
            for field in range(CONTROLS):
                change = track[vehicle, sample, field] - track[vehicle, sample - 1, field]
                total += weights[vehicle, field] * change**2
    return total


@lean_kernel
def _add_derivatives(track: Floats, weights: Floats, gradient: Floats, curvature: Floats) -> None:
    for vehicle in range(len(track)):
        for sample in range(1, track.shape[1]):
            for field in range(CONTROLS):
                change = track[vehicle, sample, field] - track[vehicle, sample - 1, field]
                gradient[vehicle, sample, field] += 2 * weights[vehicle, field] * change
                gradient[vehicle, sample - 1, field] -= 2 * weights[vehicle, field] * change
                curvature[vehicle, sample, field] += 2 * weights[vehicle, field]
