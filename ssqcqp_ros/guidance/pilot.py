"""What a plain path follower would do over the horizon: a start for the solver where it has none.

It knows the routes, the gates and the input limits, but no obstacle.
"""

import math

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.guidance.course import advance, at, is_posed, is_routed, pose_at
from ssqcqp_ros.guidance.orders import Orders
from ssqcqp_ros.mpc.track import LATERAL, OMEGA, STEER, YAW, Controls, V, X, Y
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, into
from ssqcqp_ros.vehicles.drives import correct, facing, steer
from ssqcqp_ros.vehicles.drives.drive import Aim
from ssqcqp_ros.vehicles.drives.steering import (
    approach_speed,
    feedback,
    pose_error,
    swinging_speed,
    turn_rate,
)
from ssqcqp_ros.vehicles.limits import InputLimits, take
from ssqcqp_ros.vehicles.motion import begun
from ssqcqp_ros.world.geometry import length, wrap

# A detour's point is reached within this share of the radius.
NEAR_DETOUR = 0.1
# It stops within this share of the distance at which it counts as placed.
_WELL_INSIDE = 0.75
# One that waits turns to where it will go if it is off by more than this angle.
_POISED = 0.3
_PREVIEW = 0.3  # seconds of a posed route whose mean curvature it takes
_LEAST_STRETCH = 1e-3  # metres


@kernel
def piloted(orders: Orders, limits: InputLimits, origins: Floats) -> Floats:
    """Return tracks that obey the model and the limits. Without a route, a vehicle stops."""
    tracks = begun(origins, limits.lower.shape[1])
    _drive(orders, limits, tracks, orders.progress.copy(), orders.placed.copy())
    return tracks


@lean_kernel
def poised(orders: Orders, vehicle: int, sample: Floats, here: float) -> float:
    """Return the heading for a vehicle that waits at a distance along its route."""
    course, fleet = orders.course, orders.fleet
    if is_posed(course, vehicle):
        return float(sample[YAW])
    x, y = at(course, course.points, vehicle, here + at(course, course.pace, vehicle, here)[0])
    to_go = course.distances[course.spans[vehicle, 1] - 1] - here
    aim = Aim(x - sample[X], y - sample[Y], to_go, 0.0, orders.headings[vehicle])
    error = wrap(facing(fleet.drives[vehicle], fleet, vehicle, sample, aim) - sample[YAW])
    return float(sample[YAW] + error * (abs(error) > _POISED))


@lean_kernel
def _drive(
    orders: Orders, limits: InputLimits, tracks: Floats, progress: Floats, placed: Mask
) -> None:
    """All take a step before any takes the next, since gates open as others pass."""
    fleet = orders.fleet
    for step in range(tracks.shape[1] - 1):
        for vehicle in range(len(tracks)):
            sample = tracks[vehicle, step]
            controls = 0.0, 0.0, 0.0, sample[STEER]
            if not math.isnan(orders.looks[vehicle]):
                controls = _turn_to(orders, vehicle, sample, orders.looks[vehicle])
            elif not math.isnan(orders.detours[vehicle, 0]):
                dx = orders.detours[vehicle, 0] - sample[X]
                dy = orders.detours[vehicle, 1] - sample[Y]
                if length(dx, dy) > NEAR_DETOUR * fleet.radii[vehicle]:
                    aim = Aim(dx, dy, length(dx, dy), math.inf, math.nan)
                    controls = steer(fleet.drives[vehicle], fleet, vehicle, sample, aim)
            elif is_routed(orders.course, vehicle):
                controls = _along_route(orders, vehicle, sample, progress, placed)
            take(limits, vehicle, step, controls, tracks[vehicle])


@inlined_kernel
def _along_route(
    orders: Orders, vehicle: int, sample: Floats, progress: Floats, placed: Mask
) -> Controls:
    course, fleet = orders.course, orders.fleet
    stop, other = advance(course, vehicle, sample, fleet, progress)
    here = progress[vehicle]
    if is_posed(course, vehicle):
        return _along_poses(orders, vehicle, sample, here, stop)
    if other >= 0 and here >= stop:
        return _turn_to(orders, vehicle, sample, poised(orders, vehicle, sample, here))
    ahead, speed = at(course, course.pace, vehicle, here)
    goal = min(here + ahead, stop)
    x, y = at(course, course.points, vehicle, goal)
    dx, dy = x - sample[X], y - sample[Y]
    heading = orders.headings[vehicle] if other < 0 else math.nan
    there = placed[vehicle] or length(dx, dy) < _WELL_INSIDE * orders.capture
    if other < 0 and goal >= stop and there:
        placed[vehicle] = True
        return _turn_to(orders, vehicle, sample, sample[YAW] if math.isnan(heading) else heading)
    aim = Aim(dx, dy, length(dx, dy) + stop - goal, speed, heading)
    return steer(fleet.drives[vehicle], fleet, vehicle, sample, aim)


@lean_kernel
def _along_poses(
    orders: Orders, vehicle: int, sample: Floats, here: float, stop: float
) -> Controls:
    """It repeats the route's own motion, with feedback, no faster than its steering keeps up."""
    course, fleet = orders.course, orders.fleet
    if here >= stop:
        return 0.0, 0.0, 0.0, sample[STEER]
    speed = min(
        at(course, course.pace, vehicle, here)[1], approach_speed(fleet, vehicle, stop - here)
    )
    rolling = min(speed, length(sample[V], sample[LATERAL]) + fleet.change[vehicle, V])
    v, omega, lateral, angle = route_controls(orders, vehicle, here, stop, _PREVIEW * rolling)
    # All three are scaled alike, so that no limit bends the path.
    for share, axis in ((v, V), (omega, OMEGA), (lateral, LATERAL)):
        top = fleet.upper[vehicle, axis] if share > 0 else -fleet.lower[vehicle, axis]
        speed = min(speed, top / abs(share)) if top > 0 else speed
    error, tube = (
        pose_error(sample, *pose_at(course, vehicle, here)),
        at(course, course.posing, vehicle, here)[1],
    )
    speed = min(speed, swinging_speed(fleet, vehicle, abs(angle - sample[STEER]), tube))
    planned = speed * v, speed * omega, speed * lateral, angle
    return correct(fleet.drives[vehicle], fleet, vehicle, error, planned, feedback(fleet))


@lean_kernel
def route_controls(
    orders: Orders, vehicle: int, here: float, stop: float, ahead: float
) -> Controls:
    """Return the controls that cover a stretch of a posed route at one metre of it a second."""
    begin = max(min(here, stop - _LEAST_STRETCH), 0.0)
    size = min(max(ahead, _LEAST_STRETCH), stop - begin)
    ax, ay, first = pose_at(orders.course, vehicle, begin)
    bx, by, last = pose_at(orders.course, vehicle, begin + size)
    if size <= 0:
        return 0.0, 0.0, 0.0, 0.0
    v, lateral = into(frame_at(ax, ay, (first + last) / 2), bx, by)
    angle = math.atan(orders.fleet.wheelbases[vehicle] * (last - first) / v) if v else 0.0
    return v / size, (last - first) / size, lateral / size, angle


@inlined_kernel
def _turn_to(orders: Orders, vehicle: int, sample: Floats, heading: float) -> Controls:
    return 0.0, turn_rate(orders.fleet, vehicle, wrap(heading - sample[YAW])), 0.0, sample[STEER]
