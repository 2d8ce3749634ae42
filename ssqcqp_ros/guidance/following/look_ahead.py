"""Look-ahead points: for each sample of some tracks, a point a little further along its route.

They are drawn round the tracks themselves, so they hold no timing and no speed. A track that gets
further in one tick is given points that are further in the next.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.guidance.following.directives import FOLLOW, GO_TO, TURN_TO, Directives
from ssqcqp_ros.guidance.following.packed_routes import (
    advance,
    at,
    is_oriented,
    is_routed,
    pose_at,
    sighted,
)
from ssqcqp_ros.guidance.following.path_follower import NEAR_DETOUR, route_controls, waiting_heading
from ssqcqp_ros.mpc.track import STEER, YAW, V, X, Y
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, out_of
from ssqcqp_ros.vehicles.drives import facing, steer
from ssqcqp_ros.vehicles.drives.drive import Aim
from ssqcqp_ros.world.geometry.plane import length, wrap

# What a sample is doing.
UNDER_WAY = 0
STAYING = 1  # it waits, or only turns; its point is where it began to
PASSING = 2  # it is the nearest to a goal that is driven through
PLACED = 3  # it is at the end of its route
TURNING = 4  # it has its back to its point, and its drive would turn before it moved
FOLLOWING = 5  # it is on an oriented route

_STEERING_AHEAD = 0.2  # seconds


class LookAhead(NamedTuple):
    """Arrays with a row for each vehicle, and a column for each sample."""

    poses: Floats  # the point, and the heading with which to make for it
    to_go: Floats  # metres to the end of the route
    stages: Indices
    goals: Floats  # the point of one that is PASSING
    # On an oriented route:
    feet: Floats  # the route's nearest pose
    slopes: Floats  # that pose's change for each metre along the route
    tubes: Floats  # infinite elsewhere
    steers: Floats  # the steering angle that the route asks for


@kernel
def look_ahead_of(directives: Directives, tracks: Floats) -> LookAhead:
    count, samples, _ = tracks.shape
    ahead = LookAhead(
        np.empty((count, samples, 3)),
        np.zeros((count, samples)),
        np.zeros((count, samples), np.int64),
        np.zeros((count, samples, 2)),
        np.zeros((count, samples, 3)),
        np.zeros((count, samples, 3)),
        np.full((count, samples), np.inf),
        np.zeros((count, samples)),
    )
    throughs = directives.routes.through_spans[:, 0].copy()
    _draw(directives, tracks, ahead, directives.progress.copy(), throughs)
    return ahead


@lean_kernel
def _draw(
    directives: Directives, tracks: Floats, ahead: LookAhead, progress: Floats, throughs: Indices
) -> None:
    """All take a step before any takes the next, since one that passes releases another."""
    for step in range(tracks.shape[1]):
        for vehicle in range(len(tracks)):
            sample = tracks[vehicle, step]
            mode, target = directives.modes[vehicle], directives.targets[vehicle]
            dx, dy = target[0] - sample[X], target[1] - sample[Y]
            distance = length(dx, dy)
            if not directives.driving[vehicle]:
                _stay(ahead, vehicle, step, sample, sample[YAW])
            elif mode == TURN_TO:
                _stay(ahead, vehicle, step, sample, target[2])
            elif mode == GO_TO and distance > NEAR_DETOUR * directives.fleet.radii[vehicle]:
                aim = Aim(dx, dy, distance, math.inf, math.nan)
                _make_for(directives, ahead, vehicle, step, sample, aim)
                ahead.to_go[vehicle, step] = distance
            elif mode == FOLLOW and is_routed(directives.routes, vehicle):
                _along_route(directives, tracks[vehicle], ahead, vehicle, step, progress, throughs)
            else:
                _stay(ahead, vehicle, step, sample, sample[YAW])


@inlined_kernel
def _along_route(
    directives: Directives,
    track: Floats,
    ahead: LookAhead,
    vehicle: int,
    step: int,
    progress: Floats,
    throughs: Indices,
) -> None:
    routes, sample = directives.routes, track[step]
    stop, other = advance(routes, vehicle, sample, directives.fleet, progress)
    here, end = progress[vehicle], routes.distances[routes.spans[vehicle, 1] - 1]
    if other >= 0 and here >= stop:
        _stay(ahead, vehicle, step, sample, waiting_heading(directives, vehicle, sample, here))
        ahead.to_go[vehicle, step] = end - here
        return
    furthest = min(sighted(routes, vehicle, here), stop)
    through = _next_through(directives, track, ahead, vehicle, step, furthest, throughs)
    furthest = min(furthest, through)
    if is_oriented(routes, vehicle):
        _along_poses(directives, ahead, vehicle, step, sample, here, furthest, stop)
        return
    x, y = at(routes, routes.points, vehicle, furthest)
    dx, dy = x - sample[X], y - sample[Y]
    heading = directives.headings[vehicle] if other < 0 and stop >= end else math.nan
    there = directives.placed[vehicle] or length(dx, dy) < directives.capture
    if other < 0 and furthest >= end and there:
        if directives.placed[vehicle]:
            x, y = track[0, X], track[0, Y]
        _set(ahead, vehicle, step, sample, x, y, sample[YAW] if math.isnan(heading) else heading)
        ahead.stages[vehicle, step] = PLACED
        return
    aim = Aim(dx, dy, length(dx, dy) + stop - furthest, math.inf, heading)
    _make_for(directives, ahead, vehicle, step, sample, aim)
    ahead.to_go[vehicle, step] = length(dx, dy) + end - furthest


@lean_kernel
def _along_poses(
    directives: Directives,
    ahead: LookAhead,
    vehicle: int,
    step: int,
    sample: Floats,
    here: float,
    furthest: float,
    stop: float,
) -> None:
    """A vehicle that cannot pivot aims along the tangent: a chord would cut every bend."""
    routes, foot, slope = directives.routes, ahead.feet[vehicle, step], ahead.slopes[vehicle, step]
    x, y, yaw = pose_at(routes, vehicle, here)
    to_x, to_y, to_yaw = pose_at(routes, vehicle, furthest)
    v, omega, lateral, _ = route_controls(directives, vehicle, here, stop, 0.0)
    foot[0], foot[1], foot[2] = x, y, sample[YAW] + wrap(yaw - sample[YAW])
    (slope[0], slope[1]), slope[2] = out_of(frame_at(0.0, 0.0, yaw), v, lateral), omega
    if not routes.levers[vehicle]:
        to_x, to_y, to_yaw = x + (furthest - here) * slope[0], y + (furthest - here) * slope[1], yaw
    _set(ahead, vehicle, step, sample, to_x, to_y, to_yaw)
    if ahead.stages[vehicle, step] != PASSING:
        ahead.stages[vehicle, step] = FOLLOWING
    ahead.tubes[vehicle, step] = at(routes, routes.orientation, vehicle, here)[1]
    preview = _STEERING_AHEAD * abs(sample[V])
    ahead.steers[vehicle, step] = route_controls(directives, vehicle, here, stop, preview)[STEER]
    end = routes.distances[routes.spans[vehicle, 1] - 1]
    ahead.to_go[vehicle, step] = end - here + length(x - sample[X], y - sample[Y])


@inlined_kernel
def _next_through(
    directives: Directives,
    track: Floats,
    ahead: LookAhead,
    vehicle: int,
    step: int,
    furthest: float,
    throughs: Indices,
) -> float:
    """Return how far along the route the first goal is that the track has yet to drive through."""
    routes = directives.routes
    while throughs[vehicle] < routes.through_spans[vehicle, 1]:
        along = routes.throughs[throughs[vehicle]]
        x, y = at(routes, routes.points, vehicle, along)
        nearest, least = step, length(x - track[step, X], y - track[step, Y])
        if along > furthest or least > directives.passing:
            return float(along)
        while nearest + 1 < len(track):
            later = length(x - track[nearest + 1, X], y - track[nearest + 1, Y])
            if later >= least:
                break
            nearest, least = nearest + 1, later
        ahead.stages[vehicle, nearest] = PASSING
        ahead.goals[vehicle, nearest, 0], ahead.goals[vehicle, nearest, 1] = x, y
        throughs[vehicle] += 1
    return math.inf


@inlined_kernel
def _make_for(
    directives: Directives, ahead: LookAhead, vehicle: int, step: int, sample: Floats, aim: Aim
) -> None:
    fleet = directives.fleet
    heading = facing(fleet.drives[vehicle], fleet, vehicle, sample, aim)
    if math.cos(heading - sample[YAW]) < 0 and ahead.stages[vehicle, step] == UNDER_WAY:
        v, _, lateral, _ = steer(fleet.drives[vehicle], fleet, vehicle, sample, aim)
        ahead.stages[vehicle, step] = TURNING if v == lateral == 0 else UNDER_WAY
    _set(ahead, vehicle, step, sample, sample[X] + aim.dx, sample[Y] + aim.dy, heading)


@inlined_kernel
def _stay(ahead: LookAhead, vehicle: int, step: int, sample: Floats, heading: float) -> None:
    x, y = sample[X], sample[Y]
    if step > 0 and ahead.stages[vehicle, step - 1] == STAYING:
        x, y = ahead.poses[vehicle, step - 1, 0], ahead.poses[vehicle, step - 1, 1]
    _set(ahead, vehicle, step, sample, x, y, heading)
    ahead.stages[vehicle, step] = STAYING


@inlined_kernel
def _set(
    ahead: LookAhead, vehicle: int, step: int, sample: Floats, x: float, y: float, heading: float
) -> None:
    pose = ahead.poses[vehicle, step]
    pose[0], pose[1], pose[2] = x, y, sample[YAW] + wrap(heading - sample[YAW])
