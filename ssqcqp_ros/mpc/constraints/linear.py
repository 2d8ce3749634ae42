"""Rows that are linear in the track. The families built from them give only the numbers."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.mpc.terms import Pattern, even_pattern
from ssqcqp_ros.mpc.track import X, Y, column_of
from ssqcqp_ros.solver.sparse import INDEX


class LinearRows(NamedTuple):
    """Row i reads `slopes[i] @ track.flat[columns[i]] <= limits[i]`.

    Rows on positions are `curved` all the same, since positions are not linear in the inputs.
    """

    columns: Indices
    slopes: Floats
    limits: Floats
    curved: bool
    per_metre: float

    @kernel
    def first(self, count: int) -> "LinearRows":
        columns, slopes, limits, curved, per_metre = self
        return LinearRows(columns[:count], slopes[:count], limits[:count], curved, per_metre)

    @kernel
    def pattern(self, vehicles: int, samples: int) -> Pattern:
        rows, width = self.columns.shape
        even = even_pattern(rows, width, self.curved, self.per_metre)
        return Pattern(even.starts, self.columns.ravel(), even.curved, even.per_metre)

    @kernel
    def measure(self, track: Floats, values: Floats, slopes: Floats) -> None:
        flat, own = track.ravel(), self.slopes.ravel()
        for row in range(len(values)):
            values[row] = -self.limits[row]
        for entry in range(self.columns.shape[1]):
            for row in range(len(values)):
                values[row] += self.slopes[row, entry] * flat[self.columns[row, entry]]
        for entry in range(len(slopes)):
            slopes[entry] = own[entry]


@kernel
def blank_rows(count: int, width: int, curved: bool, per_metre: float) -> LinearRows:
    """Return rows whose numbers are yet to be written."""
    columns, slopes = np.empty((count, width), INDEX), np.empty((count, width))
    return LinearRows(columns, slopes, np.empty(count), curved, per_metre)


@kernel
def between(first: int, lower: Floats, upper: Floats, curved: bool, per_metre: float) -> LinearRows:
    """Keep n fields from the `first` on within limits (vehicles, steps, n) that may be infinite."""
    rows, count = blank_rows(2 * lower.size, 1, curved, per_metre), 0
    vehicles, steps, fields = lower.shape
    for sign, limits in ((1.0, upper), (-1.0, lower)):
        for vehicle in range(vehicles):
            for step in range(steps):
                for field in range(fields):
                    rows.columns[count, 0] = column_of(steps + 1, vehicle, step + 1, first + field)
                    rows.slopes[count, 0] = sign
                    rows.limits[count] = sign * limits[vehicle, step, field]
                    count += math.isfinite(rows.limits[count])
    return rows.first(count)


@kernel
def behind_lines(lines: Floats) -> LinearRows:
    """Keep `a x + b y <= c`, given (a, b, c) for each vehicle and sample. A c may be infinite."""
    vehicles, samples, _ = lines.shape
    rows, count = blank_rows(vehicles * samples, 2, True, 1.0), 0
    for vehicle in range(vehicles):
        for sample in range(samples):
            for axis in (X, Y):
                rows.columns[count, axis - X] = column_of(samples, vehicle, sample, axis)
                rows.slopes[count, axis - X] = lines[vehicle, sample, axis - X]
            rows.limits[count] = lines[vehicle, sample, 2]
            count += math.isfinite(rows.limits[count])
    return rows.first(count)
