"""Rows that limit the whole speed, of v and lateral together, step by step."""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.mpc.terms import Pattern
from ssqcqp_ros.mpc.track import LATERAL, V, track_columns
from ssqcqp_ros.solver.sparse import INDEX


class SpeedRows:
    """A row for each finite limit (vehicles, steps). Near the limit, it is the excess in m/s."""

    def __init__(self, limits: Floats) -> None:
        kept, (vehicles, steps) = np.isfinite(limits), limits.shape
        self._columns = track_columns(vehicles, steps)[:, 1:, [V, LATERAL]][kept].astype(INDEX)
        self._limits, count = limits[kept], len(self._columns)
        # They can give way, since a seed may break them.
        self.pattern = Pattern(np.full(count, 2), self._columns.ravel(), True, np.ones(count))

    def values(self, track: Floats) -> Floats:
        squares = np.square(track.ravel()[self._columns]).sum(axis=1)
        return np.asarray((squares / self._limits - self._limits) / 2)

    def slopes(self, track: Floats) -> Floats:
        return (track.ravel()[self._columns] / self._limits[:, None]).ravel()
