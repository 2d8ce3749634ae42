"""A group's limits as constraints: the ranges, the changes, and the drive's own.

The limits are on commands, and a track holds what a base really does. With a lag, a command is
linear in two samples of that; see `lag.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import compilable, inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.mpc.constraints.linear import LinearRows, blank_rows
from ssqcqp_ros.mpc.terms import Pattern, even_pattern
from ssqcqp_ros.mpc.track import column_of
from ssqcqp_ros.vehicles.drives import OWN_LIMITS, own_limit
from ssqcqp_ros.vehicles.lag import ROUND_OFF
from ssqcqp_ros.vehicles.limits import InputLimits, command_at


class DriveRows(NamedTuple):
    """A row at each step for each limit that is more than a range and a rate of an input.

    `admit` keeps every trial inside these, so directions may take them for straight. They can give
    way, since a vehicle is outside them just after its limits were lowered.
    """

    limits: InputLimits
    fields: Indices  # of the inputs
    chosen: Indices  # rows of a vehicle, and the number of one of its drive's limits
    span: int  # the samples that a row reads

    @kernel
    def pattern(self, vehicles: int, samples: int) -> Pattern:
        count, entry = len(self.chosen) * (samples - 1), 0
        pattern = even_pattern(count, self.span * len(self.fields), False, 1.0)
        for vehicle in self.chosen[:, 0]:
            for sample in range(1, samples):
                for back in range(self.span):
                    for field in self.fields:
                        column = column_of(samples, vehicle, max(sample - back, 0), field)
                        pattern.columns[entry], entry = column, entry + 1
        return pattern

    @lean_kernel
    def measure(self, track: Floats, values: Floats, slopes: Floats) -> None:
        limits, fleet, steps, inputs = (
            self.limits,
            self.limits.fleet,
            track.shape[1] - 1,
            len(self.fields),
        )
        for row in range(len(values)):
            (vehicle, which), step = self.chosen[row // steps], row % steps
            before = command_at(limits, vehicle, step, track[vehicle])
            after = command_at(limits, vehicle, step + 1, track[vehicle])
            value, by_before, by_after = own_limit(
                fleet.drives[vehicle], fleet, vehicle, which, before, after
            )
            values[row] = value - _spare(limits, vehicle)
            for index in range(inputs if len(slopes) else 0):
                field = self.fields[index]
                own = _by_samples(limits, vehicle, step, by_before[field], by_after[field])
                for back in range(self.span):
                    slopes[(row * self.span + back) * inputs + index] = own[back]


@compilable
def limit_rows(limits: InputLimits) -> tuple[LinearRows, LinearRows, DriveRows]:
    return input_ranges(limits), _input_rows(limits, True), _drive_rows(limits)


@compilable
def input_ranges(limits: InputLimits) -> LinearRows:
    return _input_rows(limits, False)


@kernel
def _input_rows(limits: InputLimits, changes: bool) -> LinearRows:
    """Return the rows on each input's range, or else on its change: first up, and then down."""
    fields, (vehicles, steps, _), count = limits.fields(), limits.lower.shape, 0
    rows = blank_rows(2 * vehicles * steps * len(fields), 1 + changes + _lags(limits), False, 0.0)
    for sign in (1.0, -1.0):
        for vehicle in range(vehicles):
            count = _add_input_rows(limits, fields, vehicle, sign, changes, rows, count)
    return rows.first(count)


@lean_kernel
def _add_input_rows(
    limits: InputLimits,
    fields: Indices,
    vehicle: int,
    sign: float,
    changes: bool,
    rows: LinearRows,
    count: int,
) -> int:
    ends, steps = limits.upper if sign > 0 else limits.lower, limits.lower.shape[1]
    for step in range(steps):
        slopes = _by_samples(limits, vehicle, step, -sign * changes, sign)
        for field in fields:
            limit = (
                limits.fleet.change[vehicle, field]
                if changes
                else sign * ends[vehicle, step, field]
            )
            if changes and step == 0 and limits.fleet.retention[vehicle]:
                limit += sign * limits.told[vehicle, field]
            for back in range(rows.columns.shape[1]):
                column = column_of(steps + 1, vehicle, max(step + 1 - back, 0), field)
                rows.columns[count, back], rows.slopes[count, back] = column, slopes[back]
            rows.limits[count] = limit + _spare(limits, vehicle)
            count += math.isfinite(limit)
    return count


@kernel
def _drive_rows(limits: InputLimits) -> DriveRows:
    fleet, rest, drive = limits.fleet, (0.0, 0.0, 0.0, 0.0), limits.fleet.drives[0]
    chosen, count = np.empty((len(fleet.drives) * OWN_LIMITS[drive], 2), np.int64), 0
    for which in range(OWN_LIMITS[drive]):
        for vehicle in range(len(fleet.drives)):
            chosen[count, 0], chosen[count, 1] = vehicle, which
            count += math.isfinite(own_limit(drive, fleet, vehicle, which, rest, rest)[0])
    return DriveRows(limits, limits.fields(), chosen[:count], 2 + _lags(limits))


@inlined_kernel
def _by_samples(
    limits: InputLimits, vehicle: int, step: int, by_before: float, by_after: float
) -> tuple[float, float, float]:
    """Turn slopes by a step's command, and by the last, into those by its sample and two before."""
    kept = limits.fleet.retention[vehicle]
    if kept and step == 0:
        by_before = 0.0  # that command is `told`, and follows from no sample
    after, before = by_after / (1 - kept), by_before / (1 - kept)
    return after, before - kept * after, -kept * before


@inlined_kernel
def _spare(limits: InputLimits, vehicle: int) -> float:
    return 10 * ROUND_OFF if limits.fleet.retention[vehicle] else 0.0


@lean_kernel
def _lags(limits: InputLimits) -> bool:
    lags = False
    for kept in limits.fleet.retention:
        lags |= kept > 0
    return lags
