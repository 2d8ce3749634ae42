"""Passive safety: each vehicle can stop clear even if any other stops dead.

A vehicle's *lane* is the floor from its newest measured position, through the commands already on
their way and the next one, to where it then stops by braking along its plan. No two lanes may meet.
Wherever in its lane a vehicle stalls, all others therefore stop in theirs. A lane's tail is given
up only when odometry has shown the vehicle past it, so the argument does not wait for anything to
be noticed, and late data only makes a lane longer.
"""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import FIELDS, X, Y
from ssqcqp_ros.planning.draft import Draft
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.vehicles.bodies.body import Links
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.limits import InputLimits
from ssqcqp_ros.vehicles.stops import stop_along
from ssqcqp_ros.world.geometry import length, offset_between_segments

# Lanes keep this share of the wanted gap. The rest lets a plan that runs along the margin pass.
_KEPT_SHARE = 0.9
# Lanes that are nearer already may close in by this many metres, as the solver's tracks may.
_SLACK = 5e-4
_HALVINGS = 6


class Guarded(NamedTuple):
    """The tracks to follow: a plan's first step and a stop, or all of it with nobody near."""

    tracks: Floats
    shares: Floats  # of the planned speed in the first step; NaN where it only brakes
    blockers: Indices  # who is the cause of less than all, or -1


class _Lanes(NamedTuple):
    """Each vehicle's lane as a line of points. The last row is for a trial."""

    points: Floats  # (vehicles + 1, most points, 2)
    counts: Indices
    boxes: Floats  # (vehicles + 1, 2 corners, 2)


def unguarded(draft: Draft) -> Guarded:
    count = len(draft.tracks)
    return Guarded(draft.tracks.copy(), np.ones(count), np.full(count, -1))


def keep_stopping_room(draft: Draft) -> Guarded:
    """Let each vehicle follow its checked track as fast as keeps the lanes apart.

    The draft's braking tracks go along what was followed so far, and so lie in the last lanes.
    """
    scene, limits, stops = draft.scene, draft.outset.limits, draft.braking
    count, wanted = len(stops), draft.tracks.copy()
    refused = np.zeros(count, bool)
    while True:
        result = _guard(
            scene.fleet, limits, scene.around.bodies, scene.situation.trails, wanted, stops
        )
        # A slower step turns on a tighter curve than the one that was checked.
        slower = np.flatnonzero((result.shares < 1) & ~refused)
        unclear = slower[scene.touches_fixed(result.tracks, slower)]
        if not len(unclear):
            draft.credit(np.flatnonzero(result.shares < 1), Source.SLOWED)
            draft.credit(np.flatnonzero(np.isnan(result.shares) | refused), Source.BRAKING)
            return result
        wanted[unclear], refused[unclear] = stops[unclear], True


@kernel
def _guard(
    fleet: Fleet, limits: InputLimits, links: Links, trails: Floats, tracks: Floats, stops: Floats
) -> Guarded:
    count, samples, _ = tracks.shape
    lanes = _Lanes(
        np.empty((count + 1, trails.shape[1] + samples, 2)),
        np.zeros(count + 1, np.int64),
        np.empty((count + 1, 2, 2)),
    )
    result = Guarded(stops.copy(), np.full(count, np.nan), np.full(count, -1))
    trial, needed = np.empty((samples, FIELDS)), np.empty(len(links.others))
    reach = np.empty((count, 2, 2))
    for vehicle in range(count):
        _lay(lanes, vehicle, trails[vehicle], tracks[vehicle])
        _copy(lanes.boxes[vehicle], reach[vehicle])
        _lay(lanes, vehicle, trails[vehicle], stops[vehicle])
        for axis in range(2):
            reach[vehicle, 0, axis] = min(reach[vehicle, 0, axis], lanes.boxes[vehicle, 0, axis])
            reach[vehicle, 1, axis] = max(reach[vehicle, 1, axis], lanes.boxes[vehicle, 1, axis])

    for vehicle in range(count):
        if not _set_needs(lanes, links, reach, vehicle, needed):
            _copy(tracks[vehicle], result.tracks[vehicle])
            result.shares[vehicle] = 1.0
            continue
        low, high, share = 0.0, 1.0, 1.0
        for attempt in range(_HALVINGS + 2):
            stop_along(fleet, limits, vehicle, tracks[vehicle], 1, share, trial)
            _lay(lanes, count, trails[vehicle], trial)
            blocker = _blocker(lanes, links, vehicle, needed)
            if blocker < 0:
                low = result.shares[vehicle] = share
                _copy(trial, result.tracks[vehicle])
            else:
                high, result.blockers[vehicle] = share, blocker
            if low == high:
                break
            share = (low + high) / 2 if attempt else 0.0
        _lay(lanes, vehicle, trails[vehicle], result.tracks[vehicle])
    return result


@lean_kernel
def _copy(source: Floats, target: Floats) -> None:
    """Assigning a slice takes Numba seconds to compile."""
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@lean_kernel
def _lay(lanes: _Lanes, row: int, trail: Floats, track: Floats) -> None:
    points, box, count = lanes.points[row], lanes.boxes[row], 0
    box[0, 0] = box[0, 1] = np.inf
    box[1, 0] = box[1, 1] = -np.inf
    for index in range(len(trail) + len(track)):
        if index < len(trail):
            x, y = trail[index, 0], trail[index, 1]
        else:
            x, y = track[index - len(trail), X], track[index - len(trail), Y]
        if count < 2 or x != points[count - 1, 0] or y != points[count - 1, 1]:
            points[count, 0], points[count, 1] = x, y
            box[0, 0], box[0, 1] = min(box[0, 0], x), min(box[0, 1], y)
            box[1, 0], box[1, 1] = max(box[1, 0], x), max(box[1, 1], y)
            count += 1
    lanes.counts[row] = count


@lean_kernel
def _set_needs(lanes: _Lanes, links: Links, reach: Floats, vehicle: int, needed: Floats) -> bool:
    """Write how far a vehicle's lane must stay from each other. False if none is within reach."""
    near = False
    for link in range(links.starts[vehicle], links.starts[vehicle + 1]):
        other, touching = links.others[link], links.touching[link]
        wanted, needed[link] = touching + _KEPT_SHARE * links.wanted[link], 0.0
        if other < len(reach) and _between_boxes(reach[vehicle], reach[other]) < wanted:
            now = _between(lanes, vehicle, other, wanted + _SLACK)
            needed[link], near = max(now - _SLACK, min(now, touching) - 1e-9), True
    return near


@lean_kernel
def _blocker(lanes: _Lanes, links: Links, vehicle: int, needed: Floats) -> int:
    """Return a vehicle whose lane the trial comes too near, or -1."""
    for link in range(links.starts[vehicle], links.starts[vehicle + 1]):
        other, least = links.others[link], needed[link]
        if least > 0 and _between(lanes, len(lanes.counts) - 1, other, least) < least:
            return int(other)
    return -1


@lean_kernel
def _between(lanes: _Lanes, one: int, other: int, most: float) -> float:
    """Return the distance between two lanes, up to `most`."""
    if _between_boxes(lanes.boxes[one], lanes.boxes[other]) >= most:
        return most
    p, q = lanes.points[one], lanes.points[other]
    for i in range(lanes.counts[one] - 1):
        for j in range(lanes.counts[other] - 1):
            x, y = offset_between_segments(
                p[i, 0], p[i, 1], p[i + 1, 0], p[i + 1, 1],
                q[j, 0], q[j, 1], q[j + 1, 0], q[j + 1, 1],
            )  # fmt: skip
            most = min(most, length(x, y))
    return most


@lean_kernel
def _between_boxes(one: Floats, other: Floats) -> float:
    dx = max(one[0, 0] - other[1, 0], other[0, 0] - one[1, 0], 0.0)
    dy = max(one[0, 1] - other[1, 1], other[0, 1] - one[1, 1], 0.0)
    return length(dx, dy)
