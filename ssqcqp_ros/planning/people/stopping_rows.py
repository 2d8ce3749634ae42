"""Rows with which every iterate can stop short of people, from each of its first samples.

`safety/people_check.py` holds the next command to that, and can only slow a vehicle down. These
rows let the solver steer for it too. They take a stop to run straight on.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.mpc.terms import Pattern
from ssqcqp_ros.mpc.track import LATERAL, YAW, V, X, Y, track_columns
from ssqcqp_ros.planning.drafting.encounters import (
    RADIUS,
    WALKS,
    Encounters,
    place_at,
    span,
)
from ssqcqp_ros.planning.safety.people_check import AT_REST, bound
from ssqcqp_ros.solver.sparse import INDEX
from ssqcqp_ros.vehicles.bodies.body import Outlines
from ssqcqp_ros.vehicles.bodies.nearest import Nearest, nearest
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, out_of
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.lag import coasting_time
from ssqcqp_ros.world.geometry.plane import length

_READ = [V, LATERAL, X, Y, YAW]
_SAMPLES = 4
_INSTANTS = 0.4, 0.8  # shares of a stop's time, at which it is looked at
_NEAR = 0.4  # metres to spare, beyond which a solve does not bring a stop to anyone
# The columns of a row: the seconds at its speed that the stop has covered by then, the person's
# place, and the distance to keep from that.
_CARRY, _PX, _PY, _DISTANCE = range(4)


class StoppingRows:
    def __init__(
        self, encounters: Encounters, fleet: Fleet, tracks: Floats, group: Indices
    ) -> None:
        """There is a row wherever one of the group's tracks heads for somebody near."""
        self._given = encounters, group, *_choose(encounters, fleet, tracks, group)
        places, samples = self._given[2].T
        columns = track_columns(len(group), tracks.shape[1] - 1)[places, samples][:, _READ]
        widths, ones = np.full(len(places), len(_READ)), np.ones(len(places))
        self.pattern = Pattern(widths, columns.ravel().astype(INDEX), True, per_metre=ones)

    def values(self, track: Floats) -> Floats:
        return _measure(*self._given, track)[:, -1].copy()

    def slopes(self, track: Floats) -> Floats:
        return _measure(*self._given, track)[:, :-1].ravel()


@kernel
def _choose(
    encounters: Encounters, fleet: Fleet, tracks: Floats, group: Indices
) -> tuple[Indices, Floats]:
    """Return each row's place in the group and its sample, and its other columns."""
    most = len(encounters.people) * _SAMPLES * len(_INSTANTS)
    where, rows, count = np.empty((most, 2), np.int64), np.empty((most, _DISTANCE + 1)), 0
    for place, vehicle in enumerate(group):
        for sample in range(1, min(_SAMPLES + 1, tracks.shape[1])):
            added = _rows_at(
                encounters, fleet, vehicle, tracks[vehicle, sample], sample, rows[count:]
            )
            for row in range(count, count + added):
                where[row, 0], where[row, 1] = place, sample
            count += added
    return where[:count], rows[:count]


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


@kernel
def _measure(
    encounters: Encounters, group: Indices, where: Indices, rows: Floats, tracks: Floats
) -> Floats:
    """Return for each row its slopes, in the order of `_READ`, and then its value."""
    measured = np.empty((len(rows), 6))
    for index, row in enumerate(rows):
        state, own = tracks[where[index, 0], where[index, 1]], measured[index]
        near = _stopped(encounters.outlines, group[where[index, 0]], state, row)
        cos, sin = row[_CARRY] * math.cos(state[YAW]), row[_CARRY] * math.sin(state[YAW])
        ahead, left = near.by_x * cos + near.by_y * sin, near.by_y * cos - near.by_x * sin
        own[0], own[1], own[2], own[3] = -ahead, -left, -near.by_x, -near.by_y
        own[4] = ahead * state[LATERAL] - left * state[V] - near.by_yaw
        own[5] = row[_DISTANCE] - near.distance
    return measured


@inlined_kernel
def _stopped(outlines: Outlines, vehicle: int, state: Floats, row: Floats) -> Nearest:
    outline = outlines.corners[vehicle, : outlines.counts[vehicle]]
    frame = frame_at(state[X], state[Y], state[YAW])
    x, y = out_of(frame, row[_CARRY] * state[V], row[_CARRY] * state[LATERAL])
    return nearest(outline, (x, y, frame[2], frame[3]), row[_PX], row[_PY])
