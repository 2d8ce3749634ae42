"""Rows that limit the whole speed, of v and lateral together, step by step."""

import math
from typing import NamedTuple

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.terms import Pattern, even_pattern
from ssqcqp_ros.mpc.track import LATERAL, V, column_of


class SpeedRows(NamedTuple):
    """A row for each finite limit. Near the limit, it is the excess in m/s."""

    limits: Floats  # (vehicles, steps)

    @kernel
    def pattern(self, vehicles: int, samples: int) -> Pattern:
        count = 0
        for limit in self.limits.ravel():
            count += math.isfinite(limit)
        # They can give way, since a seed may break them.
        pattern, entry = even_pattern(count, 2, True, 1.0), 0
        for vehicle in range(vehicles):
            for step in range(self.limits.shape[1]):
                if math.isfinite(self.limits[vehicle, step]):
                    first = column_of(samples, vehicle, step + 1, 0)
                    pattern.columns[entry], pattern.columns[entry + 1] = first + V, first + LATERAL
                    entry += 2
        return pattern

    @lean_kernel
    def measure(self, track: Floats, values: Floats, slopes: Floats) -> None:
        row = 0
        for vehicle in range(len(track)):
            for step in range(self.limits.shape[1]):
                limit = self.limits[vehicle, step]
                if math.isfinite(limit):
                    v, lateral = track[vehicle, step + 1, V], track[vehicle, step + 1, LATERAL]
                    values[row] = ((v * v + lateral * lateral) / limit - limit) / 2
                    if len(slopes):
                        slopes[2 * row], slopes[2 * row + 1] = v / limit, lateral / limit
                    row += 1
