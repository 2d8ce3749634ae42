"""Passive safety: each vehicle can stop clear, even if any other stops dead at any moment.

A vehicle's *stopping envelope* is the floor from its newest measured pose, through the commands
already on their way and the next one, to where it then stops by braking along its plan. No two
envelopes may meet. So wherever in its own a vehicle stalls, all others stop in theirs. An
envelope's tail is given up only when odometry has shown the vehicle past it. Nothing has to be
noticed in time, and late data only makes an envelope longer.

Source of the notion: Bouraine, Fraichard and Salhi, "Provably safe navigation for mobile robots
with limited field-of-views in dynamic environments", Autonomous Robots 32, 2012.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.perception.free_space.seen_floor import sweeps_unseen
from ssqcqp_ros.mpc.track import FIELDS, LATERAL, OMEGA, POSE, STEER, YAW, V, X, Y
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.drafting.encounters import Encounters, span
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.planning.safety.collision_checks import runs_into_fixed
from ssqcqp_ros.planning.safety.people_check import exposure
from ssqcqp_ros.planning.safety.stopping_envelopes import Envelopes, between, empty_envelopes, lay
from ssqcqp_ros.reasons import Cause, Report, Status
from ssqcqp_ros.vehicles.bodies.body import Links, Surroundings
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, gap_between
from ssqcqp_ros.vehicles.limits import InputLimits
from ssqcqp_ros.vehicles.stops import brake_along, stop_along
from ssqcqp_ros.world.geometry.plane import between_boxes

# Envelopes keep this share of the wanted gap. The rest lets a plan that runs along the margin pass.
_KEPT_SHARE = 0.9
# Envelopes that are nearer already may close in by this many metres, as the solver's tracks may.
_SLACK = 5e-4
_HALVINGS = 6
_STANDING = 0.01  # m/s
_NOBODY, _A_PERSON = -1, -2


class _Slowed(NamedTuple):
    tracks: Floats  # a plan's first step and a stop, or all of the plan with nobody near
    shares: Floats  # of the planned speed in the first step; NaN where it only brakes
    blockers: Indices  # the vehicle that is the cause of less than all, _A_PERSON or _NOBODY


def command_whole_tracks(draft: Draft) -> None:
    draft.commanded = draft.tracks.copy()


def keep_stopping_room(draft: Draft) -> None:
    """Command each vehicle along its checked track, as fast as keeps the envelopes apart.

    The draft's braking tracks follow the last commands, and so lie in the last envelopes. An
    envelope must also keep off fixed obstacles, off floor that has not been seen, and out of the
    way of people as far as braking does.
    """
    scene, limits, stops = draft.scene, draft.initial.limits, draft.braking
    wanted, refused = draft.tracks.copy(), np.zeros(len(stops), bool)
    # The whole track of these is not safe to follow: it ends coasting, or where it cannot yet see.
    floors, stops_early = scene.situation.view.partly_seen, limits.fleet.retention > 0
    stops_early[list(floors)] = limits.fleet.motion.can_stand
    stops_early, straightened = stops_early & draft.driving, np.zeros_like(refused)
    while True:
        around = scene.around, draft.initial.encounters, scene.situation.trails
        draft.commanded, shares, blockers = _slow_down(limits, *around, wanted, stops, stops_early)
        # A slower step, or a stop that coasts, leaves the path that was checked.
        tried = np.flatnonzero(((shares < 1) | stops_early) & ~refused & ~np.isnan(shares))
        poses = draft.commanded[..., POSE]
        blind = [v for v in tried.tolist() if v in floors and sweeps_unseen(floors[v], poses[v])]
        touching = tried[runs_into_fixed(draft, draft.commanded, tried)].tolist()
        if not (blind or touching):
            break
        # Going straight on swings no part of a body out to the side.
        again = [v for v in blind if v not in touching and not straightened[v]]
        unclear = [v for v in (*touching, *blind) if v not in again]
        wanted[again] = _straight_on(limits, wanted)[again] if again else 0.0
        wanted[unclear], refused[unclear], stops_early[unclear] = stops[unclear], True, False
        straightened[again] = True
    draft.credit(np.flatnonzero((shares < 1) | straightened), Source.SLOWED)
    for vehicle in np.flatnonzero(straightened).tolist():
        if refused[vehicle] or math.hypot(*draft.commanded[vehicle, 1, [V, LATERAL]]) < _STANDING:
            draft.delays[vehicle] = Report(Status.BRAKING, Cause.UNSEEN_FLOOR())
    draft.credit(np.flatnonzero(np.isnan(shares) | refused), Source.BRAKING)
    for vehicle in np.flatnonzero(blockers != _NOBODY).tolist():
        status = Status.BRAKING if math.isnan(shares[vehicle]) else Status.DRIVING
        if blockers[vehicle] == _A_PERSON:
            draft.delays[vehicle] = Report(status, Cause.DODGING())
            continue
        name = scene.situation.scenario.vehicles[blockers[vehicle]].name
        draft.delays[vehicle] = Report(status, Cause.KEEPING_DISTANCE(name))
        if math.hypot(*draft.commanded[vehicle, 1, [V, LATERAL]]) < _STANDING:
            draft.delays[vehicle] = Report(Status.WAITING, Cause.YIELDING(name))


def _straight_on(limits: InputLimits, tracks: Floats) -> Floats:
    """Return the first step of each track with no turning, and then a stop."""
    straight = tracks.copy()
    straight[:, 1:, [OMEGA, STEER]] = 0.0
    return brake_along(limits, straight, 1, 1.0)


@kernel
def _slow_down(
    limits: InputLimits,
    around: Surroundings,
    encounters: Encounters,
    trails: Floats,
    tracks: Floats,
    stops: Floats,
    stops_early: Mask,
) -> _Slowed:
    """Vehicle by vehicle, bisect for the largest share of the first step that keeps the room."""
    (count, samples, _), (corners, counts, _, _) = tracks.shape, around.outlines
    # There is one more envelope than vehicles, for the trial.
    envelopes = empty_envelopes(count + 1, trails.shape[1] + samples, corners.shape[1])
    result = _Slowed(stops.copy(), np.full(count, np.nan), np.full(count, _NOBODY))
    trial, needed = np.empty((samples, FIELDS)), np.empty(len(around.bodies.others))
    reach = np.empty((count, 4))  # the box round each one's track and its stop
    for vehicle in range(count):
        outline, box = corners[vehicle, : counts[vehicle]], envelopes.boxes[vehicle]
        lay(envelopes, vehicle, outline, trails[vehicle], tracks[vehicle])
        left, bottom, right, top = box[0], box[1], box[2], box[3]
        lay(envelopes, vehicle, outline, trails[vehicle], stops[vehicle])
        reach[vehicle, 0], reach[vehicle, 1] = min(left, box[0]), min(bottom, box[1])
        reach[vehicle, 2], reach[vehicle, 3] = max(right, box[2]), max(top, box[3])

    for vehicle in range(count):
        near = _set_needs(envelopes, around.bodies, reach, vehicle, needed)
        if not (near or stops_early[vehicle] or len(encounters.people[span(encounters, vehicle)])):
            _copy(tracks[vehicle], result.tracks[vehicle])
            result.shares[vehicle] = 1.0
            continue
        outline, low, high, share = corners[vehicle, : counts[vehicle]], 0.0, 1.0, 1.0
        unavoidable = exposure(encounters, vehicle, stops[vehicle])
        for attempt in range(_HALVINGS + 2):
            stop_along(limits, vehicle, tracks[vehicle], 1, share, trial)
            lay(envelopes, count, outline, trails[vehicle], trial)
            ends = stops[vehicle, -1], trial[-1]
            blocker = _blocker(envelopes, around, vehicle, needed, trails, result.tracks, ends)
            if blocker == _NOBODY and exposure(encounters, vehicle, trial) > unavoidable + 1e-9:
                blocker = _A_PERSON
            if blocker == _NOBODY:
                low = result.shares[vehicle] = share
                _copy(trial, result.tracks[vehicle])
            else:
                high, result.blockers[vehicle] = share, blocker
            if low == high:
                break
            share = (low + high) / 2 if attempt else 0.0
        lay(envelopes, vehicle, outline, trails[vehicle], result.tracks[vehicle])
    return result


@lean_kernel
def _copy(source: Floats, target: Floats) -> None:
    """Copy by loops, since assigning a slice takes Numba seconds to compile."""
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@lean_kernel
def _set_needs(
    envelopes: Envelopes, links: Links, reach: Floats, vehicle: int, needed: Floats
) -> bool:
    """Write how far a vehicle's envelope must stay from each other. False if none is within reach.

    That is zero for one that is out of reach, and below zero where the two meet already.
    """
    near = False
    for link in range(links.starts[vehicle], links.starts[vehicle + 1]):
        other, touching = links.others[link], links.touching[link]
        wanted, needed[link] = touching + _KEPT_SHARE * links.wanted[link], 0.0
        if between_boxes(reach[vehicle], reach[other]) < wanted:
            now = between(envelopes, vehicle, other, wanted + _SLACK)
            needed[link], near = max(now - _SLACK, min(now, touching) - 1e-9), True
    return near


@lean_kernel
def _blocker(
    envelopes: Envelopes,
    around: Surroundings,
    vehicle: int,
    needed: Floats,
    trails: Floats,
    tracks: Floats,
    ends: tuple[Floats, Floats],
) -> int:
    """Return a vehicle that the trial comes too near, if any. `ends` are the stop's and its own.

    Where two envelopes are too near already, or noise has made them overlap, their distance says
    only that some corner is. So the trial must also end no nearer to the other body than the stop.
    """
    links, (corners, counts, _, _), (stop, going) = around.bodies, around.outlines, ends
    closing = _NOBODY
    own, trial = corners[vehicle, : counts[vehicle]], len(envelopes.counts) - 1
    for link in range(links.starts[vehicle], links.starts[vehicle + 1]):
        other, least = links.others[link], needed[link]
        if least > 0 and between(envelopes, trial, other, least) < least:
            return int(other)
        if least == 0 or closing >= 0 or counts[vehicle] + counts[other] == 2:
            continue
        body = corners[other, : counts[other]]
        wanted = links.touching[link] + _KEPT_SHARE * links.wanted[link]
        for end in range(1 + (least < 0)):
            pose = tracks[other, -1, X:] if end else trails[other, 0]
            there = frame_at(pose[0], pose[1], pose[2])
            before = gap_between(own, frame_at(stop[X], stop[Y], stop[YAW]), body, there)
            after = gap_between(own, frame_at(going[X], going[Y], going[YAW]), body, there)
            if after < min(before, wanted) - (1e-9 if least < 0 else _SLACK):
                closing = other
    return int(closing)
