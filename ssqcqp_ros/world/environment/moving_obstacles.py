"""Obstacles that move, as discs on straight lines."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats

_VEERING = 0.2


class Movers(NamedTuple):
    """One row for each disc."""

    discs: Floats  # (n, 3): x, y and radius, at time zero
    velocities: Floats  # (n, 2)
    uncertainties: Floats  # (n, 2): how far off it may be at time zero, and that error's rate

    def paths(self, times: Floats) -> Floats:
        """Return the predicted centres, (n, times, 2)."""
        return np.asarray(self.discs[:, None, :2] + self.velocities[:, None] * times[:, None])

    def growth(self, times: Floats) -> Floats:
        """Return the extra room to keep for the prediction's error, (n, times)."""
        return np.asarray(self.uncertainties[:, :1] + self.uncertainties[:, 1:] * times)

    def spreads(self, duration: float) -> Floats:
        """Return how far from its present centre each disc may reach within a time."""
        speeds = np.hypot(*self.velocities.T) + self.uncertainties[:, 1]
        return np.asarray(self.discs[:, 2] + self.uncertainties[:, 0] + speeds * duration)

    def plus(self, more: "Movers") -> "Movers":
        return Movers._make(map(np.concatenate, zip(self, more, strict=True)))

    def within(self, point: Floats, reach: float, duration: float) -> "Movers":
        """Return those that may come within reach of a point."""
        near = np.hypot(*(self.discs[:, :2] - point).T) < reach + self.spreads(duration)
        return Movers(self.discs[near], self.velocities[near], self.uncertainties[near])


def driven_by_others(discs: Floats, velocities: Floats) -> Movers:
    """Return vehicles that no planner drives. They may veer by a share of their speed."""
    veering = _VEERING * np.hypot(*velocities.T)
    return Movers(discs, velocities, np.column_stack([0 * veering, veering]))
