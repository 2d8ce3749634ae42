"""Cheap rollouts of many simple manoeuvres, from which to learn on which side to pass someone.

Each first makes off in some direction, or waits. Then it goes on along the route, in a lane to one
side of it. All obey the model and the limits, but they know no wall and no other vehicle.
"""

import itertools
import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.guidance.following.directives import FOLLOW, GO_TO, Directives
from ssqcqp_ros.guidance.following.packed_routes import advance, at, is_routed
from ssqcqp_ros.guidance.following.path_follower import hastened
from ssqcqp_ros.mpc.track import FIELDS, STEER, YAW, Controls, V, X, Y
from ssqcqp_ros.vehicles.drives import steer
from ssqcqp_ros.vehicles.drives.drive import Aim
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.limits import InputLimits, take
from ssqcqp_ros.vehicles.stops import resting_twist
from ssqcqp_ros.world.geometry.plane import length

# The columns of a manoeuvre: for a share of the horizon, the angle from the route and the share of
# the top speed, which is below zero for reversing; then the lane, in metres, and the share there.
_UNTIL, _ANGLE, _SPEED, _LANE, _PACE = range(5)
_ANGLES = [sign * angle for angle in (0.3, 0.6, 0.95, 1.3, 1.7, 2.3) for sign in (1, -1)]
_LANES = [0.0, *(sign * lane for lane in (0.25, 0.5, 0.8, 1.2) for sign in (1, -1))]
MANOEUVRES = np.array([
    *((0, 0, 0, lane, pace) for pace in (1, 0.6, 0.3) for lane in _LANES),
    *((until, 0, speed, 0, 1) for until in (0.15, 0.3, 0.5, 1) for speed in (0, 0.4, -1)),
    *((*first, 0, 1) for first in itertools.product((0.25, 0.5, 1), [*_ANGLES, math.pi], (1, 0.5))),
])  # fmt: skip
_SIGHT = 1.0  # seconds at top speed: a rollout aims at least that far ahead, to rejoin gently
_ARRIVED = 0.05  # metres


@kernel
def roll_out(
    directives: Directives, limits: InputLimits, vehicle: int, origin: Floats, manoeuvres: Floats
) -> tuple[Floats, Floats]:
    """Return a track for each manoeuvre, and its mean and its last seconds to go, added up."""
    tracks = np.empty((len(manoeuvres), limits.lower.shape[1] + 1, FIELDS))
    seconds, progress = np.empty(len(manoeuvres)), directives.progress.copy()
    for index, manoeuvre in enumerate(manoeuvres):
        for field in range(FIELDS):
            tracks[index, 0, field] = origin[field]
        progress[vehicle] = directives.progress[vehicle]
        metres = _drive(directives, limits, vehicle, manoeuvre, progress, tracks[index])
        seconds[index] = metres / directives.fleet.upper[vehicle, V]
    return tracks, seconds


@lean_kernel
def _drive(
    directives: Directives,
    limits: InputLimits,
    vehicle: int,
    manoeuvre: Floats,
    progress: Floats,
    track: Floats,
) -> float:
    fleet, steps, total, bearing = directives.fleet, len(track) - 1, 0.0, 0.0
    top, follows = fleet.upper[vehicle, V], directives.modes[vehicle] == FOLLOW
    for step in range(steps + 1):
        sample, left = track[step], (manoeuvre[_UNTIL] * steps - step) * fleet.motion.period
        aim, to_go = _onward(directives, vehicle, sample, manoeuvre[_LANE], progress)
        total += to_go / (steps + 1) + to_go * (step == steps)
        if step == 0:
            bearing = math.atan2(aim.dy, aim.dx) if aim.to_go > _ARRIVED else sample[YAW]
        speed = top * manoeuvre[_PACE] * (follows and aim.to_go > _ARRIVED)
        if left > 0:
            angle, speed = bearing + manoeuvre[_ANGLE], top * manoeuvre[_SPEED]
            aim = Aim(top * math.cos(angle), top * math.sin(angle), math.inf, 0.0, math.nan)
        controls = _controls(fleet, vehicle, sample, aim, speed)
        if fleet.retention[vehicle]:
            controls = hastened(fleet, vehicle, sample, controls)
        if step < steps:
            take(limits, vehicle, step, controls, track)
    return total


@inlined_kernel
def _controls(fleet: Fleet, vehicle: int, sample: Floats, aim: Aim, speed: float) -> Controls:
    if speed > 0:
        aim = Aim(aim.dx, aim.dy, aim.to_go, speed, math.nan)
        return steer(fleet.drives[vehicle], fleet, vehicle, sample, aim)
    if speed < 0:
        return fleet.lower[vehicle, V], 0.0, 0.0, 0.0
    v, omega, lateral = resting_twist(fleet, vehicle, sample[YAW])
    return v, omega, lateral, sample[STEER]


@inlined_kernel
def _onward(
    directives: Directives, vehicle: int, sample: Floats, lane: float, progress: Floats
) -> tuple[Aim, float]:
    """Return where to make for in a lane, and the metres that are left to the next stop."""
    routes, fleet = directives.routes, directives.fleet
    if directives.modes[vehicle] != FOLLOW or not is_routed(routes, vehicle):
        target = directives.targets[vehicle]
        dx, dy = target[0] - sample[X], target[1] - sample[Y]
        to_go = length(dx, dy) if directives.modes[vehicle] == GO_TO else 0.0
        return Aim(dx, dy, to_go, 0.0, math.nan), to_go
    stop, here = advance(routes, vehicle, sample, fleet, progress)[0], progress[vehicle]
    x, y = at(routes, routes.points, vehicle, here)
    astray = min(length(x - sample[X], y - sample[Y]) + abs(lane), _SIGHT * fleet.upper[vehicle, V])
    sight = min(here + at(routes, routes.pace, vehicle, here)[0] + astray, stop)
    to_x, to_y = at(routes, routes.points, vehicle, sight)
    dx, dy, beyond = to_x - sample[X], to_y - sample[Y], stop - sight
    to_go = length(dx, dy) + beyond
    # A lane closes toward a stop.
    shift = math.copysign(min(abs(lane), beyond), lane) / max(length(to_x - x, to_y - y), 1e-9)
    return Aim(dx - shift * (to_y - y), dy + shift * (to_x - x), to_go, 0.0, math.nan), to_go
