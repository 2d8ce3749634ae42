"""Obstacles that move, as discs on straight lines."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats

_VEERING = 0.2


class Movers(NamedTuple):
    """One row for each disc."""

    discs: Floats  # (n, 3): x, y and radius, at time zero
    velocities: Floats  # (n, 2)
    uncertainties: Floats  # (n, 2): how far off it may be at time zero, and that error's rate

    @classmethod
    def of(cls, rows: Sequence[Sequence[float]]) -> "Movers":
        """Each row has the fields one after another."""
        table = np.array(rows, float).reshape(-1, 7)
        return cls(table[:, :3], table[:, 3:5], table[:, 5:])

    def sweeps(self, duration: float) -> Floats:
        """Return the capsules that the discs are predicted to cover within a time."""
        places = self.discs[:, :2]
        return np.column_stack([places, places + duration * self.velocities, self.discs[:, 2]])

    def plus(self, more: "Movers") -> "Movers":
        return Movers._make(map(np.concatenate, zip(self, more, strict=True)))


def driven_by_others(discs: Floats, velocities: Floats) -> Movers:
    """Return vehicles that no planner drives. They may veer by a share of their speed."""
    veering = _VEERING * np.hypot(*velocities.T)
    return Movers(discs, velocities, np.column_stack([0 * veering, veering]))
