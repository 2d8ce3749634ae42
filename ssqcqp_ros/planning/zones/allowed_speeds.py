"""How fast a vehicle may go at each point of a track, to be slow by every zone's boundary.

Only zones on the track itself count, so one that is merely passed costs no speed. Under a drift a
slower vehicle leaves its track, and there every zone counts by its distance alone.

A one-way zone is a limit too, for a step that points against it.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import LATERAL, OMEGA, YAW, V, X, Y
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, out_of
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.lag import coasting_time
from ssqcqp_ros.world.environment.zones import Zones, against, limit_in, may_reach, zone_distance
from ssqcqp_ros.world.geometry.plane import length
from ssqcqp_ros.world.geometry.shapes import Vector

# Outside a zone its limit rises by this many m/s for each metre. With a jump there, a vehicle that
# drives along the boundary would brake and speed up by turns.
RISE = 20.0
_PIECES = 8  # of a step, in which a boundary is looked for
# A base that lags nears its command ever more slowly, and needs this share of a limit to spare.
SPARE = 0.01
# The most, in m/s, against a one-way zone. None at all would forbid crossing it, and correcting an
# overshoot of a goal in it.
WRONG_WAY = 0.04

# A *stretch* is a row: from where to where along a track a limit holds.
_BEGIN, _END, _LIMIT = range(3)
_Segment = tuple[float, float, float]  # the x and y of its chord, and its length


class ZoneMargins(NamedTuple):
    """The zones, and how much is kept in hand. Arrays have one row for each vehicle."""

    zones: Zones
    tops: Floats  # each vehicle's `max_speed`
    measured: Floats  # (vehicles, 2): the newest measured positions, where the tracks come from
    lags: Floats  # seconds by which a body may trail its track
    pads: Floats  # metres by which the zones are grown
    cruising: Floats  # the share of a zone's limit to go at
    braking: float  # the share of the hardest braking to count on


@kernel
def allowed_speeds(margins: ZoneMargins, fleet: Fleet, tracks: Floats, group: Indices) -> Floats:
    """Return the most for each step of some vehicles' tracks, or infinity."""
    allowed, stretches = np.empty((len(group), tracks.shape[1] - 1)), room_for_stretches(tracks)
    for row, vehicle in enumerate(group):
        fill_allowed(margins, fleet, vehicle, tracks[vehicle], stretches, allowed[row])
    return allowed


@kernel
def room_for_stretches(tracks: Floats) -> Floats:
    return np.empty((tracks.shape[1] * _PIECES, 3))


@lean_kernel
def fill_allowed(
    margins: ZoneMargins,
    fleet: Fleet,
    vehicle: int,
    track: Floats,
    stretches: Floats,
    allowed: Floats,
) -> None:
    """Write the most for each step of one track."""
    if fleet.opposed:
        for step in range(len(allowed)):
            allowed[step] = allowed_adrift(margins, fleet, vehicle, track[step])
        return
    count, here = find_stretches(margins, fleet, vehicle, track, stretches), 0.0
    for step in range(len(allowed)):
        allowed[step] = allowed_along(margins, fleet, vehicle, stretches[:count], here)
        here += speed_of(track[step + 1]) * fleet.motion.period


@lean_kernel
def speed_of(sample: Floats) -> float:
    return length(sample[V], sample[LATERAL])


@lean_kernel
def allowed_along(
    margins: ZoneMargins, fleet: Fleet, vehicle: int, stretches: Floats, here: float
) -> float:
    """Return the most for a step that begins at a distance along a track."""
    allowed = math.inf
    for at in range(len(stretches)):
        if here <= stretches[at, _END] and stretches[at, _LIMIT] < allowed:
            room, limit = stretches[at, _BEGIN] - here, stretches[at, _LIMIT]
            allowed = min(allowed, _approach(margins, fleet, vehicle, limit, room))
    return allowed


@lean_kernel
def allowed_adrift(margins: ZoneMargins, fleet: Fleet, vehicle: int, sample: Floats) -> float:
    """Return the most for a step from a sample, were it and the drift to make for each zone."""
    zones, drift, allowed = margins.zones, fleet.opposed, math.inf
    top, pad = fleet.strides[vehicle] / fleet.motion.period, margins.pads[vehicle]
    stopping = fleet.strides[vehicle] * (1 + top / (margins.braking * fleet.change[vehicle, V]))
    for zone in range(len(zones.rows)):
        limit = limit_in(zones, zone, margins.tops[vehicle])
        closing = max(margins.cruising[vehicle] * limit, drift) + drift
        lead = pad + closing * _settling(margins, fleet, vehicle, closing - drift)
        if may_reach(zones, zone, sample[X], sample[Y], lead + stopping):
            room = zone_distance(zones, zone, sample[X], sample[Y]) - lead
            allowed = min(allowed, _approach(margins, fleet, vehicle, closing, room) - drift)
    return allowed


@lean_kernel
def find_stretches(
    margins: ZoneMargins, fleet: Fleet, vehicle: int, track: Floats, stretches: Floats
) -> int:
    """Write where a track, with the way to its first sample, is in or at a zone. Count those."""
    if not _mark_pieces(margins, fleet, vehicle, track, stretches):
        return 0
    count, here = 0, -_segment(margins, fleet, vehicle, track, 0)[2]
    for sample in range(len(track)):
        size = _segment(margins, fleet, vehicle, track, sample)[2] / _PIECES
        for piece in range(sample * _PIECES, (sample + 1) * _PIECES):
            limit = stretches[piece, _LIMIT]
            if limit < math.inf:
                begin = here - limit * _settling(margins, fleet, vehicle, limit)
                end = here + size + limit * margins.lags[vehicle]
                joins = count > 0 and stretches[count - 1, _LIMIT] == limit
                if not (joins and begin <= stretches[count - 1, _END] + 1e-9):
                    stretches[count, _BEGIN], stretches[count, _LIMIT] = begin, limit
                    count += 1
                stretches[count - 1, _END] = end
            here += size
    return count


@lean_kernel
def _mark_pieces(
    margins: ZoneMargins, fleet: Fleet, vehicle: int, track: Floats, pieces: Floats
) -> bool:
    """Write the limit of each piece of each segment. Return whether any zone is near at all."""
    zones, top, extent = margins.zones, fleet.strides[vehicle] / fleet.motion.period, 0.0
    for sample in range(len(track)):
        extent += _segment(margins, fleet, vehicle, track, sample)[2]
        top = max(top, speed_of(track[sample]))
    for piece in range(len(pieces)):
        pieces[piece, _LIMIT] = math.inf
    near, pad = False, margins.pads[vehicle]
    for zone in range(len(zones.rows)):
        if not may_reach(zones, zone, track[0, X], track[0, Y], extent + pad + top / RISE):
            continue
        for sample in range(len(track)):
            limit = step_limit(margins, zone, vehicle, track, sample)
            if limit < top:
                near, limit = True, margins.cruising[vehicle] * limit
                segment = _segment(margins, fleet, vehicle, track, sample)
                # An arc strays from its chord.
                bulge = segment[2] * abs(track[sample, OMEGA]) * fleet.motion.period / 8
                own = pieces[sample * _PIECES : (sample + 1) * _PIECES]
                _mark_segment(zones, zone, track[sample], segment, pad + bulge, (limit, top), own)
    return near


@lean_kernel
def step_limit(margins: ZoneMargins, zone: int, vehicle: int, track: Floats, sample: int) -> float:
    """Return a zone's limit for the step that leads to a sample, were that inside."""
    zones, step = margins.zones, track[sample]
    limit = limit_in(zones, zone, margins.tops[vehicle])
    if limit == math.inf:
        for yaw in (track[max(sample - 1, 0), YAW], step[YAW]):
            dx, dy = out_of(frame_at(0.0, 0.0, yaw), step[V], step[LATERAL])
            opposed = against(zones, zone, dx, dy)
            if opposed > 0:
                limit = min(limit, WRONG_WAY * speed_of(step) / opposed)
    return limit


@lean_kernel
def _mark_segment(
    zones: Zones,
    zone: int,
    end: Floats,
    segment: _Segment,
    pad: float,
    span: Vector,
    pieces: Floats,
) -> None:
    """Lower the limits of a segment's pieces for one zone.

    `span` is its limit, and the top speed.
    """
    (dx, dy, size), (inside, top) = segment, span
    reach = size + pad + top / RISE
    if not may_reach(zones, zone, end[X], end[Y], reach):
        return
    outside = zone_distance(zones, zone, end[X], end[Y])
    for piece in range(_PIECES if outside <= reach else 0):
        limit = inside
        if outside > -size:
            back = 1 - (piece + 0.5) / _PIECES
            middle = zone_distance(zones, zone, end[X] - back * dx, end[Y] - back * dy)
            limit += RISE * max(middle - size / _PIECES / 2 - pad, 0.0)
        if limit < min(top, pieces[piece, _LIMIT]):
            pieces[piece, _LIMIT] = limit


@lean_kernel
def _segment(
    margins: ZoneMargins, fleet: Fleet, vehicle: int, track: Floats, sample: int
) -> _Segment:
    """Return the way to a sample."""
    if sample == 0:
        dx = track[0, X] - margins.measured[vehicle, 0]
        dy = track[0, Y] - margins.measured[vehicle, 1]
        return dx, dy, length(dx, dy)
    dx, dy = track[sample, X] - track[sample - 1, X], track[sample, Y] - track[sample - 1, Y]
    return dx, dy, speed_of(track[sample]) * fleet.motion.period


@lean_kernel
def _approach(margins: ZoneMargins, fleet: Fleet, vehicle: int, limit: float, room: float) -> float:
    """Return the speed that can be held for a period and a lag, and then cut to a limit in time."""
    period = fleet.motion.period
    held = period + coasting_time(fleet, vehicle)
    if room <= limit * held:
        return limit
    slowness = period / (margins.braking * fleet.change[vehicle, V])  # 1 / the deceleration
    # This solves v * held + (v**2 - limit**2) * slowness / 2 = room.
    stop = room + limit**2 * slowness / 2
    return 2 * stop / (held + math.sqrt(held**2 + 2 * stop * slowness))


@lean_kernel
def _settling(margins: ZoneMargins, fleet: Fleet, vehicle: int, limit: float) -> float:
    """Return the seconds for which a limit must be commanded before a lagging body keeps it."""
    lag, period = margins.lags[vehicle], fleet.motion.period
    if lag == 0:
        return 0.0
    excess = min(fleet.change[vehicle, V] * lag, fleet.strides[vehicle]) / period
    return float(lag * math.log(math.e + excess / (SPARE * limit)))
