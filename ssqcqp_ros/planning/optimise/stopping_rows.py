"""Rows with which every iterate can stop short of people, from each of its first samples.

`safety/people_check.py` holds the next command to that, and can only slow a vehicle down. These
rows let the solver steer for it too. They take a stop to run straight on.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.mpc.groups import owned_by, rows_of
from ssqcqp_ros.mpc.terms import Pattern, even_pattern
from ssqcqp_ros.mpc.track import LATERAL, YAW, V, X, Y, column_of
from ssqcqp_ros.planning.drafting.encounters import (
    RADIUS,
    WALKS,
    Encounters,
    place_at,
    span,
)
from ssqcqp_ros.planning.safety.people_check import AT_REST, bound
from ssqcqp_ros.vehicles.bodies.body import Outlines
from ssqcqp_ros.vehicles.bodies.nearest import Nearest, nearest
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, out_of
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.lag import coasting_time
from ssqcqp_ros.world.geometry.plane import length

_READ = V, LATERAL, X, Y, YAW
_SAMPLES = 4
_INSTANTS = 0.4, 0.8  # shares of a stop's time, at which it is looked at
_NEAR = 0.4  # metres to spare, beyond which a solve does not bring a stop to anyone
# The columns of a row: the seconds at its speed that the stop has covered by then, the person's
# place, and the distance to keep from that.
_CARRY, _PX, _PY, _DISTANCE = range(4)


class StoppingRows(NamedTuple):
    outlines: Outlines
    group: Indices
    places: Indices  # (rows, 2): a place in the group, and a sample
    rows: Floats

    @kernel
    def of(self, group: Indices) -> "StoppingRows":
        """Return a group's part of a whole fleet's."""
        chosen, places = owned_by(self.places, group)
        return StoppingRows(self.outlines, group, places, rows_of(self.rows, chosen))

    @kernel
    def pattern(self, vehicles: int, samples: int) -> Pattern:
        pattern = even_pattern(len(self.rows), len(_READ), True, 1.0)
        for entry in range(len(pattern.columns)):
            place, sample = self.places[entry // len(_READ)]
            pattern.columns[entry] = column_of(samples, place, sample, _READ[entry % len(_READ)])
        return pattern

    @lean_kernel
    def measure(self, track: Floats, values: Floats, slopes: Floats) -> None:
        for index, row in enumerate(self.rows):
            place, sample = self.places[index]
            state, own = track[place, sample], slopes[index * len(_READ) :]
            near = _stopped(self.outlines, self.group[place], state, row)
            values[index] = row[_DISTANCE] - near.distance
            if len(slopes):
                cos, sin = row[_CARRY] * math.cos(state[YAW]), row[_CARRY] * math.sin(state[YAW])
                ahead, left = near.by_x * cos + near.by_y * sin, near.by_y * cos - near.by_x * sin
                own[0], own[1], own[2], own[3] = -ahead, -left, -near.by_x, -near.by_y
                own[4] = ahead * state[LATERAL] - left * state[V] - near.by_yaw


def no_stopping_rows(outlines: Outlines) -> StoppingRows:
    places, rows = np.empty((0, 2), np.int64), np.empty((0, _DISTANCE + 1))
    return StoppingRows(outlines, np.arange(len(outlines.counts)), places, rows)


@kernel
def stopping_rows(encounters: Encounters, fleet: Fleet, tracks: Floats) -> StoppingRows:
    """Return a whole fleet's. There is a row wherever a track heads for somebody near."""
    most = len(encounters.people) * _SAMPLES * len(_INSTANTS)
    places, rows, count = np.empty((most, 2), np.int64), np.empty((most, _DISTANCE + 1)), 0
    for vehicle in range(len(tracks)):
        for sample in range(1, min(_SAMPLES + 1, tracks.shape[1])):
            state = tracks[vehicle, sample]
            added = _rows_at(encounters, fleet, vehicle, state, sample, rows[count:])
            for row in range(count, count + added):
                places[row, 0], places[row, 1] = vehicle, sample
            count += added
    return StoppingRows(encounters.outlines, np.arange(len(tracks)), places[:count], rows[:count])


@lean_kernel
def _rows_at(
    encounters: Encounters, fleet: Fleet, vehicle: int, state: Floats, sample: int, rows: Floats
) -> int:
    speed, period, count = length(state[V], state[LATERAL]), encounters.period, 0
    stopping = speed * period / fleet.change[vehicle, V] + 2 * coasting_time(fleet, vehicle)
    vx, vy = out_of(frame_at(0.0, 0.0, state[YAW]), state[V], state[LATERAL])
    for share in _INSTANTS:
        for person in encounters.people[span(encounters, vehicle)]:
            row, seconds = rows[count], share * stopping
            row[_CARRY] = seconds * (1 - share / 2)
            row[_PX], row[_PY] = place_at(person, sample * period + seconds)
            touching = encounters.outlines.pads[vehicle] + person[RADIUS]
            row[_DISTANCE] = touching + bound(person, period + seconds)
            near = _stopped(encounters.outlines, vehicle, state, row)
            closes = -(near.by_x * vx + near.by_y * vy) > AT_REST
            count += person[WALKS] > 0 and closes and near.distance < row[_DISTANCE] + _NEAR
    return count


@inlined_kernel
def _stopped(outlines: Outlines, vehicle: int, state: Floats, row: Floats) -> Nearest:
    outline = outlines.corners[vehicle, : outlines.counts[vehicle]]
    frame = frame_at(state[X], state[Y], state[YAW])
    x, y = out_of(frame, row[_CARRY] * state[V], row[_CARRY] * state[LATERAL])
    return nearest(outline, (x, y, frame[2], frame[3]), row[_PX], row[_PY])
