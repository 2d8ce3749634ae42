"""Distances between discs: a vehicle and another vehicle, or a disc whose path is given.

Let a and b be the offset between two centres at successive samples. On the chord between them the
squared distance is `(1-t)^2 a'a + 2t(1-t) a'b + t^2 b'b`, a weighted mean of three products. So
holding each product at or above r^2 keeps the whole chord at distance r, and a vehicle exactly at
that distance is still free to move away.
"""

from typing import NamedTuple

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.mpc.terms import Pattern, even_pattern
from ssqcqp_ros.mpc.track import X, Y, column_of


class Separation(NamedTuple):
    """Rows `distance^2 - a'b <= 0`."""

    # (vehicle, other, earlier sample, later sample). With both samples the same, it is the plain
    # distance there. Others are numbered after the vehicles.
    rows: Indices
    distances: Floats
    paths: Floats  # (others, steps + 1, 2): their centres

    @kernel
    def pattern(self, vehicles: int, samples: int) -> Pattern:
        rows, pattern, entry = self.rows, even_pattern(len(self.rows), 8, True, 0.0), 0
        for row in range(len(rows)):
            for side in range(2 if rows[row, 1] < vehicles else 1):
                for sample in range(rows[row, 2], rows[row, 3] + 1):
                    first = column_of(samples, rows[row, side], sample, X)
                    pattern.columns[entry], pattern.columns[entry + 1] = first, first + 1
                    entry += 2
            pattern.starts[row + 1], pattern.per_metre[row] = entry, 2 * self.distances[row]
        return pattern

    @lean_kernel
    def measure(self, track: Floats, values: Floats, slopes: Floats) -> None:
        rows, entry = self.rows, 0
        for row in range(len(rows)):
            one, other, earlier, later = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
            ax, ay = _offset(track, self.paths, one, other, earlier)
            bx, by = _offset(track, self.paths, one, other, later)
            values[row] = self.distances[row] ** 2 - ax * bx - ay * by
            for side in range(1 + (other < len(track)) if len(slopes) else 0):
                sign = 2.0 * side - 1
                if earlier == later:
                    slopes[entry], slopes[entry + 1] = 2 * sign * ax, 2 * sign * ay
                else:
                    slopes[entry], slopes[entry + 1] = sign * bx, sign * by
                    slopes[entry + 2], slopes[entry + 3] = sign * ax, sign * ay
                entry += 2 if earlier == later else 4


@inlined_kernel
def _offset(track: Floats, paths: Floats, one: int, other: int, sample: int) -> tuple[float, float]:
    x, y = track[one, sample, X], track[one, sample, Y]
    if other < len(track):
        return x - track[other, sample, X], y - track[other, sample, Y]
    return x - paths[other - len(track), sample, 0], y - paths[other - len(track), sample, 1]
