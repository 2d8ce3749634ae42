"""Quadratics in the poses of chosen samples: a terminal cost, or points to pass through."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.terms import Curvature
from ssqcqp_ros.mpc.track import X


class Pins(NamedTuple):
    """The sum over pins of `e'Pe`, with e the error of a sample's pose."""

    places: Indices  # (pins, 2): the vehicle and the sample
    poses: Floats  # (pins, 3)
    weights: Floats  # (pins, 3, 3): P, symmetric

    @classmethod
    def terminal(cls, poses: Floats, weights: Floats, steps: int) -> "Pins":
        """One pin on each vehicle's last sample."""
        places = np.column_stack([np.arange(len(poses)), np.full(len(poses), steps)])
        return cls(places, np.ascontiguousarray(poses), weights)

    def of(self, group: Indices) -> "Pins":
        """Return the pins of some vehicles, which are given in order."""
        own = (self.places[:, :1] == group).any(axis=1)
        places = self.places[own]
        places[:, 0] = np.searchsorted(group, places[:, 0])
        return Pins(places, self.poses[own], self.weights[own])

    def value(self, track: Floats) -> float:
        return _value(track, self.places, self.poses, self.weights)

    def add_derivatives(self, track: Floats, gradient: Floats, curvature: Curvature) -> None:
        _add_derivatives(track, self.places, self.poses, self.weights, gradient, curvature.samples)


@lean_kernel
def _value(track: Floats, places: Indices, poses: Floats, weights: Floats) -> float:
    total = 0.0
    for pin in range(len(poses)):
        sample, pose = track[places[pin, 0], places[pin, 1]], poses[pin]
        for i in range(3):
            for j in range(3):
                total += (sample[X + i] - pose[i]) * weights[pin, i, j] * (sample[X + j] - pose[j])
    return total


@lean_kernel
def _add_derivatives(
    track: Floats,
    places: Indices,
    poses: Floats,
    weights: Floats,
    gradient: Floats,
    curvature: Floats,
) -> None:
    for pin in range(len(poses)):
        vehicle, sample = places[pin, 0], places[pin, 1]
        for i in range(3):
            for j in range(3):
                error = track[vehicle, sample, X + j] - poses[pin, j]
                gradient[vehicle, sample, X + i] += 2 * weights[pin, i, j] * error
                curvature[vehicle, sample, X + i, X + j] += 2 * weights[pin, i, j]
