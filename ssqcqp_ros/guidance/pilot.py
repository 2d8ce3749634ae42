"""The reference tracks: what a plain path follower would do over the horizon.

It knows the routes, the gates and the input limits, but no obstacle. It turns before it drives,
which local descent cannot discover from rest, so goals behind or beside a vehicle need no special
case.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.course import Course, advance, at
from ssqcqp_ros.mpc.track import FIELDS, OMEGA, YAW, V, X, Y
from ssqcqp_ros.vehicles.drives import steer
from ssqcqp_ros.vehicles.drives.drive import Aim
from ssqcqp_ros.vehicles.drives.steering import turn_rate
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.limits import InputLimits, allowed
from ssqcqp_ros.vehicles.motion import move
from ssqcqp_ros.world.geometry import length, wrap


class Orders(NamedTuple):
    """What each vehicle is to do besides following its route."""

    headings: Floats  # to take at the end; NaN for any
    placed: Mask  # it is near enough to the end, and only turns
    capture: float  # the distance at which it becomes so
    detours: Floats  # (vehicles, 2): a point to make for in place of the route, or NaN
    looks: Floats  # a heading to stop and turn to in place of either, or NaN
    rolling: Floats  # a speed that it keeps up in a sharp turn, since it is not to stop there


@kernel
def follow(
    course: Course, fleet: Fleet, origins: Floats, progress: Floats
) -> tuple[Floats, Indices]:
    """Update each routed vehicle's progress. Return its next stop, and for whom it waits there."""
    stops, others = np.zeros(len(origins)), np.full(len(origins), -1)
    for vehicle in range(len(origins)):
        if course.spans[vehicle, 0] < course.spans[vehicle, 1]:
            x, y = origins[vehicle, X], origins[vehicle, Y]
            stops[vehicle], others[vehicle] = advance(course, vehicle, x, y, fleet, progress)
    return stops, others


@kernel
def drive(
    course: Course,
    fleet: Fleet,
    limits: InputLimits,
    origins: Floats,
    progress: Floats,
    orders: Orders,
) -> Floats:
    """Return tracks that obey the model and the limits. Without a route, a vehicle stops."""
    vehicles, steps, _ = limits.lower.shape
    track = np.empty((vehicles, steps + 1, FIELDS))
    progress = progress.copy()
    placed = orders.placed.copy()
    for vehicle in range(vehicles):
        for field in range(FIELDS):
            track[vehicle, 0, field] = origins[vehicle, field]
    for step in range(steps):
        for vehicle in range(vehicles):
            sample, v, omega = track[vehicle, step], 0.0, 0.0
            if not math.isnan(orders.looks[vehicle]):
                omega = turn_rate(fleet, vehicle, wrap(orders.looks[vehicle] - sample[YAW]))
            elif not math.isnan(orders.detours[vehicle, 0]):
                dx = orders.detours[vehicle, 0] - sample[X]
                dy = orders.detours[vehicle, 1] - sample[Y]
                if length(dx, dy) > 0.1 * fleet.radii[vehicle]:
                    aim = Aim(dx, dy, length(dx, dy), math.inf, math.nan)
                    v, omega = steer(fleet.drives[vehicle], fleet, vehicle, sample, aim)
            elif course.spans[vehicle, 0] < course.spans[vehicle, 1]:
                v, omega = _along_route(course, fleet, vehicle, sample, progress, orders, placed)
            v = allowed(limits, vehicle, step, V, v, sample[V])
            omega = allowed(limits, vehicle, step, OMEGA, omega, sample[OMEGA])
            move(fleet.motion, sample, v, omega, track[vehicle, step + 1])
    return track


@lean_kernel
def _along_route(
    course: Course,
    fleet: Fleet,
    vehicle: int,
    sample: Floats,
    progress: Floats,
    orders: Orders,
    placed: Mask,
) -> tuple[float, float]:
    stop, other = advance(course, vehicle, sample[X], sample[Y], fleet, progress)
    here, heading = progress[vehicle], orders.headings[vehicle]
    ahead, speed = at(course, course.pace, vehicle, here)
    if other >= 0 and here >= stop:
        # Waiting at a gate, it turns to where it will go.
        x, y = at(course, course.points, vehicle, here + ahead)
        error = wrap(math.atan2(y - sample[Y], x - sample[X]) - sample[YAW])
        return 0.0, turn_rate(fleet, vehicle, error) if abs(error) > 0.3 else 0.0
    aim = min(here + ahead, stop)
    x, y = at(course, course.points, vehicle, aim)
    dx, dy = x - sample[X], y - sample[Y]
    if other < 0 and aim >= stop and (placed[vehicle] or length(dx, dy) < orders.capture):
        placed[vehicle] = True
        return 0.0, 0.0 if math.isnan(heading) else turn_rate(
            fleet, vehicle, wrap(heading - sample[YAW])
        )
    to_go = length(dx, dy) + stop - aim
    heading = heading if other < 0 else math.nan
    v, omega = steer(
        fleet.drives[vehicle], fleet, vehicle, sample, Aim(dx, dy, to_go, speed, heading)
    )
    rolls = v >= 0 and sample[V] > 0 and to_go > fleet.radii[vehicle]
    return max(v, orders.rolling[vehicle]) if rolls else v, omega


@kernel
def glide(
    course: Course,
    fleet: Fleet,
    steps: int,
    origins: Floats,
    progress: Floats,
    orders: Orders,
    rests: Floats,
) -> Floats:
    """Return references for a drifting world: points that slide along the routes.

    Against a drift a vehicle is always under way, so the MPC can steer it to any nearby point and
    needs no follower. `rests` is each vehicle's (v, omega, x, y, yaw) when holding station.
    """
    track, progress = np.empty((len(origins), steps + 1, FIELDS)), progress.copy()
    drift, period = length(fleet.motion.drift_x, fleet.motion.drift_y), fleet.motion.period
    for step in range(steps + 1):
        for vehicle in range(len(origins)):
            sample = track[vehicle, step]
            for field in range(FIELDS):
                sample[field] = rests[vehicle, field]
            if not math.isnan(orders.detours[vehicle, 0]):
                sample[X], sample[Y] = orders.detours[vehicle, 0], orders.detours[vehicle, 1]
            elif course.spans[vehicle, 0] < course.spans[vehicle, 1]:
                sample[X], sample[Y] = at(course, course.points, vehicle, progress[vehicle])
                stop, _ = advance(course, vehicle, sample[X], sample[Y], fleet, progress)
                progress[vehicle] = min(
                    progress[vehicle] + (fleet.upper[vehicle, V] - drift) * period, stop
                )
    return track
