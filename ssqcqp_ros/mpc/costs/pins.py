"""Quadratics in the poses of chosen samples: a terminal cost, or points to pass through."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.groups import owned_by, rows_of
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

    @kernel
    def of(self, group: Indices) -> "Pins":
        """Return a group's pins. These must be in order of vehicle."""
        chosen, places = owned_by(self.places, group)
        return Pins(places, rows_of(self.poses, chosen), rows_of(self.weights, chosen))

    @lean_kernel
    def value(self, track: Floats) -> float:
        total = 0.0
        for pin in range(len(self.poses)):
            sample, pose = track[self.places[pin, 0], self.places[pin, 1]], self.poses[pin]
            for i in range(3):
                for j in range(3):
                    pull = self.weights[pin, i, j] * (sample[X + j] - pose[j])
                    total += (sample[X + i] - pose[i]) * pull
        return total

    @lean_kernel
    def add_derivatives(self, track: Floats, gradient: Floats, curvature: Curvature) -> None:
        for pin in range(len(self.poses)):
            vehicle, sample = self.places[pin, 0], self.places[pin, 1]
            for i in range(3):
                for j in range(3):
                    error = track[vehicle, sample, X + j] - self.poses[pin, j]
                    gradient[vehicle, sample, X + i] += 2 * self.weights[pin, i, j] * error
                    curvature.samples[vehicle, sample, X + i, X + j] += 2 * self.weights[pin, i, j]
