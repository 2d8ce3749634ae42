"""Rows that are linear in the track. The families built from them give only the numbers."""

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.mpc.terms import Pattern
from ssqcqp_ros.solver.sparse import INDEX


class LinearRows:
    """Row i reads `slopes[i] @ track.flat[columns[i]] <= limits[i]`. Infinite limits are dropped.

    Rows on positions are `curved` all the same, since positions are not linear in the inputs.
    """

    def __init__(
        self,
        columns: Indices,
        slopes: Floats,
        limits: Floats,
        *,
        curved: bool = False,
        per_metre: float = 0.0,
    ) -> None:
        kept = np.isfinite(limits)
        self._columns = columns[kept].astype(INDEX)
        self._slopes, self._limits = slopes[kept], limits[kept]
        count, width = self._columns.shape
        widths, scales = np.full(count, width), np.full(count, per_metre)
        self.pattern = Pattern(widths, self._columns.ravel(), curved, scales)

    @classmethod
    def between(
        cls,
        columns: Indices,
        lower: Floats | float,
        upper: Floats | float,
        *,
        curved: bool = False,
        per_metre: float = 0.0,
    ) -> "LinearRows":
        """Keep single entries of the track in a range. The limits broadcast to `columns`."""
        slopes, limits = np.ones((2, *columns.shape)), np.empty((2, *columns.shape))
        slopes[1], limits[0], limits[1] = -1.0, upper, np.negative(lower)
        both = np.concatenate([columns, columns]).reshape(-1, 1)
        return cls(both, slopes.reshape(-1, 1), limits.ravel(), curved=curved, per_metre=per_metre)

    def values(self, track: Floats) -> Floats:
        return _values(track.ravel(), self._columns, self._slopes, self._limits)

    def slopes(self, track: Floats) -> Floats:
        return self._slopes.ravel()


@kernel
def _values(track: Floats, columns: Indices, slopes: Floats, limits: Floats) -> Floats:
    values = -limits
    for entry in range(columns.shape[1]):
        for row in range(len(limits)):
            values[row] += slopes[row, entry] * track[columns[row, entry]]
    return values
