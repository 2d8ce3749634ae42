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
from ssqcqp_ros.mpc.track import FIELDS, YAW, X, Y
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.planning.safety.stopping_envelopes import (
    Envelopes,
    between,
    between_boxes,
    empty_envelopes,
    lay,
)
from ssqcqp_ros.vehicles.bodies.body import Links, Surroundings
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, gap_between
from ssqcqp_ros.vehicles.limits import InputLimits
from ssqcqp_ros.vehicles.stops import stop_along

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


def unguarded(draft: Draft) -> Guarded:
    count = len(draft.tracks)
    return Guarded(draft.tracks.copy(), np.ones(count), np.full(count, -1))


def keep_stopping_room(draft: Draft) -> Guarded:
    """Let each vehicle follow its checked track as fast as keeps the lanes apart.

    The draft's braking tracks go along what was followed so far, and so lie in the last lanes.
    """
    scene, limits, stops = draft.scene, draft.initial.limits, draft.braking
    count, wanted = len(stops), draft.tracks.copy()
    refused = np.zeros(count, bool)
    while True:
        result = _guard(limits, scene.around, scene.situation.trails, wanted, stops)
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
    limits: InputLimits, around: Surroundings, trails: Floats, tracks: Floats, stops: Floats
) -> Guarded:
    (count, samples, _), links, (corners, counts, _, _) = (
        tracks.shape,
        around.bodies,
        around.outlines,
    )
    envelopes = empty_envelopes(
        count + 1, trails.shape[1] + samples, corners.shape[1]
    )  # the last is a trial
    result = Guarded(stops.copy(), np.full(count, np.nan), np.full(count, -1))
    trial, needed = np.empty((samples, FIELDS)), np.empty(len(links.others))
    reach = np.empty((count, 2, 2))
    for vehicle in range(count):
        lay(
            envelopes,
            vehicle,
            corners[vehicle, : counts[vehicle]],
            trails[vehicle],
            tracks[vehicle],
        )
        _copy(envelopes.boxes[vehicle], reach[vehicle])
        lay(
            envelopes, vehicle, corners[vehicle, : counts[vehicle]], trails[vehicle], stops[vehicle]
        )
        for axis in range(2):
            reach[vehicle, 0, axis] = min(
                reach[vehicle, 0, axis], envelopes.boxes[vehicle, 0, axis]
            )
            reach[vehicle, 1, axis] = max(
                reach[vehicle, 1, axis], envelopes.boxes[vehicle, 1, axis]
            )

    for vehicle in range(count):
        if not _set_needs(envelopes, links, reach, vehicle, needed):
            _copy(tracks[vehicle], result.tracks[vehicle])
            result.shares[vehicle] = 1.0
            continue
        low, high, share = 0.0, 1.0, 1.0
        for attempt in range(_HALVINGS + 2):
            stop_along(limits, vehicle, tracks[vehicle], 1, share, trial)
            lay(envelopes, count, corners[vehicle, : counts[vehicle]], trails[vehicle], trial)
            blocker = _blocker(envelopes, links, vehicle, needed)
            if blocker < 0:
                blocker = _pressed(around, vehicle, needed, trails, result.tracks, stops, trial)
            if blocker < 0:
                low = result.shares[vehicle] = share
                _copy(trial, result.tracks[vehicle])
            else:
                high, result.blockers[vehicle] = share, blocker
            if low == high:
                break
            share = (low + high) / 2 if attempt else 0.0
        lay(
            envelopes,
            vehicle,
            corners[vehicle, : counts[vehicle]],
            trails[vehicle],
            result.tracks[vehicle],
        )
    return result


@lean_kernel
def _copy(source: Floats, target: Floats) -> None:
    """Assigning a slice takes Numba seconds to compile."""
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@lean_kernel
def _set_needs(
    envelopes: Envelopes, links: Links, reach: Floats, vehicle: int, needed: Floats
) -> bool:
    """Write how far a vehicle's lane must stay from each other. False if none is within reach.

    That is below zero where the two meet already.
    """
    near = False
    for link in range(links.starts[vehicle], links.starts[vehicle + 1]):
        other, touching = links.others[link], links.touching[link]
        wanted, needed[link] = touching + _KEPT_SHARE * links.wanted[link], 0.0
        if other < len(reach) and between_boxes(reach[vehicle], reach[other]) < wanted:
            now = between(envelopes, vehicle, other, wanted + _SLACK)
            needed[link], near = max(now - _SLACK, min(now, touching) - 1e-9), True
    return near


@lean_kernel
def _pressed(
    around: Surroundings,
    vehicle: int,
    needed: Floats,
    trails: Floats,
    tracks: Floats,
    stops: Floats,
    trial: Floats,
) -> int:
    """Return one that the trial ends too near, and nearer than the stop does; or -1.

    Where two lanes are too near already, or noise has made them overlap, their distance says only
    that some corner is. Another corner must not close in on the other body because of that.
    """
    links, (corners, counts, _, _) = around.bodies, around.outlines
    own, stop, going = corners[vehicle, : counts[vehicle]], stops[vehicle, -1], trial[-1]
    for link in range(links.starts[vehicle], links.starts[vehicle + 1]):
        other, overlap = links.others[link], needed[link] < 0
        if needed[link] == 0 or counts[vehicle] + counts[other] == 2:
            continue
        body = corners[other, : counts[other]]
        for end in range(1 + overlap):
            pose = tracks[other, -1, X:] if end else trails[other, 0]
            there = frame_at(pose[0], pose[1], pose[2])
            before = gap_between(own, frame_at(stop[X], stop[Y], stop[YAW]), body, there)
            wanted = links.touching[link] + _KEPT_SHARE * links.wanted[link]
            least = min(before, wanted) - (1e-9 if overlap else _SLACK)
            if gap_between(own, frame_at(going[X], going[Y], going[YAW]), body, there) < least:
                return int(other)
    return -1


@lean_kernel
def _blocker(envelopes: Envelopes, links: Links, vehicle: int, needed: Floats) -> int:
    """Return a vehicle whose lane the trial comes too near, or -1."""
    for link in range(links.starts[vehicle], links.starts[vehicle + 1]):
        other, least = links.others[link], needed[link]
        if least > 0 and between(envelopes, len(envelopes.counts) - 1, other, least) < least:
            return int(other)
    return -1
