"""Weighted squares of the distance from a reference track."""

from typing import NamedTuple

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.terms import Curvature
from ssqcqp_ros.mpc.track import FIELDS


class Tracking(NamedTuple):
    """The sum of `weights * (track - reference)^2`. Both are contiguous, and shaped as tracks."""

    reference: Floats
    weights: Floats

    def value(self, track: Floats) -> float:
        return _value(track.ravel(), self.reference.ravel(), self.weights.ravel())

    def add_derivatives(self, track: Floats, gradient: Floats, curvature: Curvature) -> None:
        flat = track.ravel(), self.reference.ravel(), self.weights.ravel()
        _add_derivatives(*flat, gradient.ravel(), curvature.samples.reshape(-1, FIELDS))


@lean_kernel
def _value(track: Floats, reference: Floats, weights: Floats) -> float:
    total = 0.0
    for entry in range(len(track)):
        total += weights[entry] * (track[entry] - reference[entry]) ** 2
    return total


@lean_kernel
def _add_derivatives(
    track: Floats, reference: Floats, weights: Floats, gradient: Floats, curvature: Floats
) -> None:
    for entry in range(len(track)):
        gradient[entry] += 2 * weights[entry] * (track[entry] - reference[entry])
        curvature[entry, entry % FIELDS] += 2 * weights[entry]
