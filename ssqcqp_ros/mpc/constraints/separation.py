"""Distances between discs: a vehicle and another vehicle, or a disc whose path is given.

Let a and b be the offset between two centres at successive samples. On the chord between them the
squared distance is `(1-t)^2 a'a + 2t(1-t) a'b + t^2 b'b`, a weighted mean of three products. So
holding each product at or above r^2 keeps the whole chord at distance r, and a vehicle exactly at
that distance is still free to move away.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.mpc.terms import Pattern
from ssqcqp_ros.mpc.track import FIELDS, X, Y


class Separation:
    """Rows `distance^2 - a'b <= 0`.

    Each row of `rows` is (vehicle, other, earlier sample, later sample); with both samples the
    same, it is the plain distance there. Others are numbered after the vehicles, and `paths` holds
    their centres as (others, steps + 1, 2).
    """

    def __init__(self, vehicles: int, rows: Indices, distances: Floats, paths: Floats) -> None:
        self._rows, self._paths, self._squares = rows, paths, distances**2
        widths, columns = _pattern(rows, vehicles, paths.shape[1])
        self.pattern = Pattern(widths, columns, curved=True, per_metre=2 * distances)

    def values(self, track: Floats) -> Floats:
        return _values(self._rows, self._squares, _centres(track, self._paths))

    def slopes(self, track: Floats) -> Floats:
        entries = len(self.pattern.columns)
        return _slopes(self._rows, len(track), entries, _centres(track, self._paths))


@kernel
def _centres(track: Floats, paths: Floats) -> Floats:
    vehicles, samples, _ = track.shape
    centres = np.empty((vehicles + len(paths), samples, 2))
    for body in range(len(centres)):
        for sample in range(samples):
            if body < vehicles:
                x, y = track[body, sample, X], track[body, sample, Y]
            else:
                x, y = paths[body - vehicles, sample, 0], paths[body - vehicles, sample, 1]
            centres[body, sample, 0], centres[body, sample, 1] = x, y
    return centres


@kernel
def _pattern(rows: Indices, vehicles: int, samples: int) -> tuple[Indices, Indices]:
    widths, columns, entry = np.zeros(len(rows), np.int64), np.empty(8 * len(rows), np.uint32), 0
    for row in range(len(rows)):
        for side in range(2 if rows[row, 1] < vehicles else 1):
            for sample in range(rows[row, 2], rows[row, 3] + 1):
                first = (rows[row, side] * samples + sample) * FIELDS
                columns[entry], columns[entry + 1] = first + X, first + Y
                widths[row] += 2
                entry += 2
    return widths, columns[:entry]


@kernel
def _values(rows: Indices, squares: Floats, centres: Floats) -> Floats:
    values = squares.copy()
    for row in range(len(rows)):
        one, other, earlier, later = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
        for axis in range(2):
            a = centres[one, earlier, axis] - centres[other, earlier, axis]
            b = centres[one, later, axis] - centres[other, later, axis]
            values[row] -= a * b
    return values


@kernel
def _slopes(rows: Indices, vehicles: int, entries: int, centres: Floats) -> Floats:
    slopes, entry = np.empty(entries), 0
    for row in range(len(rows)):
        one, other, earlier, later = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
        width = 2 if earlier == later else 4
        for axis in range(2):
            a = centres[one, earlier, axis] - centres[other, earlier, axis]
            if earlier == later:
                slopes[entry + axis] = -2 * a
            else:
                slopes[entry + axis] = centres[other, later, axis] - centres[one, later, axis]
                slopes[entry + 2 + axis] = -a
        entry += width
        if other < vehicles:
            for index in range(entry, entry + width):
                slopes[index] = -slopes[index - width]
            entry += width
    return slopes
