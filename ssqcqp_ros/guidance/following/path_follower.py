"""A plain path follower, rolled out over the horizon: a seed for the solver.

Its tracks obey the model and the input limits, and stop at precedence constraints. It knows no
obstacle, so they need not be clear.
"""

import math

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.guidance.following.directives import GO_TO, TURN_TO, Directives
from ssqcqp_ros.guidance.following.packed_routes import advance, at, is_oriented, is_routed, pose_at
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
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.lag import coasting_time
from ssqcqp_ros.vehicles.limits import InputLimits, take
from ssqcqp_ros.vehicles.motion import begun
from ssqcqp_ros.world.geometry.plane import length, wrap

# A detour's point is reached within this share of the radius.
NEAR_DETOUR = 0.1
# It stops within this share of the distance at which it counts as placed.
_WELL_INSIDE = 0.75
# A vehicle that waits turns to where it will go if it is off by more than this angle.
_FACING_ERROR = 0.3
_PREVIEW = 0.3  # seconds of an oriented route whose mean curvature it takes
# A lagging base previews this share of its lag more. It goes at half its pace with its heading this
# many radians off, and aims for this share of its top speed above what it does.
_LAG_PREVIEW, _OFF_COURSE, _LAG_STEP = 0.6, 0.15, 0.15
_LEAST_STRETCH = 1e-3  # metres
# A lagging base is told up to this many times its shortfall on top. More would overshoot, since
# commands cannot change at once.
_HASTE, _MOST_LEAD = 0.15, 2.0


@kernel
def follow_routes(directives: Directives, limits: InputLimits, origins: Floats) -> Floats:
    """Return tracks that obey the model and the limits. One that is not to drive stops."""
    tracks = begun(origins, limits.lower.shape[1])
    _drive(directives, limits, tracks, directives.progress.copy(), directives.placed.copy())
    return tracks


@lean_kernel
def waiting_heading(directives: Directives, vehicle: int, sample: Floats, here: float) -> float:
    """Return the heading for a vehicle that waits at a distance along its route."""
    routes, fleet = directives.routes, directives.fleet
    if is_oriented(routes, vehicle):
        return float(sample[YAW])
    x, y = at(routes, routes.points, vehicle, here + at(routes, routes.pace, vehicle, here)[0])
    to_go = routes.distances[routes.spans[vehicle, 1] - 1] - here
    aim = Aim(x - sample[X], y - sample[Y], to_go, 0.0, directives.headings[vehicle])
    error = wrap(facing(fleet.drives[vehicle], fleet, vehicle, sample, aim) - sample[YAW])
    return float(sample[YAW] + error * (abs(error) > _FACING_ERROR))


@lean_kernel
def _drive(
    directives: Directives, limits: InputLimits, tracks: Floats, progress: Floats, placed: Mask
) -> None:
    """All take a step before any takes the next, since one that passes releases another."""
    fleet = directives.fleet
    for step in range(tracks.shape[1] - 1):
        for vehicle in range(len(tracks)):
            sample = tracks[vehicle, step]
            controls = 0.0, 0.0, 0.0, sample[STEER]
            mode, target = directives.modes[vehicle], directives.targets[vehicle]
            if mode == TURN_TO:
                controls = _turn_to(directives, vehicle, sample, target[2])
            elif mode == GO_TO:
                dx, dy = target[0] - sample[X], target[1] - sample[Y]
                if length(dx, dy) > NEAR_DETOUR * fleet.radii[vehicle]:
                    aim = Aim(dx, dy, length(dx, dy), math.inf, math.nan)
                    controls = steer(fleet.drives[vehicle], fleet, vehicle, sample, aim)
            elif directives.driving[vehicle] and is_routed(directives.routes, vehicle):
                controls = _along_route(directives, vehicle, sample, progress, placed)
            if fleet.retention[vehicle]:
                controls = hastened(fleet, vehicle, sample, controls)
            take(limits, vehicle, step, controls, tracks[vehicle])


@lean_kernel
def hastened(fleet: Fleet, vehicle: int, sample: Floats, wanted: Controls) -> Controls:
    """Return the command that takes a lagging base to some controls in about `_HASTE` seconds."""
    lead = min(max(coasting_time(fleet, vehicle) / _HASTE - 1, 0.0), _MOST_LEAD)
    return (
        wanted[V] + lead * (wanted[V] - sample[V]),
        wanted[OMEGA] + lead * (wanted[OMEGA] - sample[OMEGA]),
        wanted[LATERAL] + lead * (wanted[LATERAL] - sample[LATERAL]),
        wanted[STEER] + lead * (wanted[STEER] - sample[STEER]),
    )


@inlined_kernel
def _along_route(
    directives: Directives, vehicle: int, sample: Floats, progress: Floats, placed: Mask
) -> Controls:
    routes, fleet = directives.routes, directives.fleet
    stop, other = advance(routes, vehicle, sample, fleet, progress)
    here = progress[vehicle]
    if is_oriented(routes, vehicle):
        return _along_poses(directives, vehicle, sample, here, stop)
    if other >= 0 and here >= stop:
        heading = waiting_heading(directives, vehicle, sample, here)
        return _turn_to(directives, vehicle, sample, heading)
    ahead, speed = at(routes, routes.pace, vehicle, here)
    goal = min(here + ahead, stop)
    x, y = at(routes, routes.points, vehicle, goal)
    dx, dy = x - sample[X], y - sample[Y]
    ends = other < 0 and stop >= routes.distances[routes.spans[vehicle, 1] - 1]
    heading = directives.headings[vehicle] if ends else math.nan
    there = placed[vehicle] or length(dx, dy) < _WELL_INSIDE * directives.capture
    if ends and goal >= stop and there:
        placed[vehicle] = True
        heading = sample[YAW] if math.isnan(heading) else heading
        return _turn_to(directives, vehicle, sample, heading)
    aim = Aim(dx, dy, length(dx, dy) + stop - goal, speed, heading)
    return steer(fleet.drives[vehicle], fleet, vehicle, sample, aim)


@lean_kernel
def _along_poses(
    directives: Directives, vehicle: int, sample: Floats, here: float, stop: float
) -> Controls:
    """Repeat an oriented route's own motion, with feedback, as fast as the steering keeps up."""
    routes, fleet = directives.routes, directives.fleet
    if here >= stop:
        return 0.0, 0.0, 0.0, sample[STEER]
    paced = at(routes, routes.pace, vehicle, here)[1]
    speed = min(paced, approach_speed(fleet, vehicle, stop - here))
    rolling = min(speed, length(sample[V], sample[LATERAL]) + fleet.change[vehicle, V])
    preview = (_PREVIEW + _LAG_PREVIEW * coasting_time(fleet, vehicle)) * rolling
    v, omega, lateral, angle = route_controls(directives, vehicle, here, stop, preview)
    # All three are scaled alike, so that no limit bends the path.
    for share, axis in ((v, V), (omega, OMEGA), (lateral, LATERAL)):
        top = fleet.upper[vehicle, axis] if share > 0 else -fleet.lower[vehicle, axis]
        speed = min(speed, top / abs(share)) if top > 0 else speed
    error = pose_error(sample, *pose_at(routes, vehicle, here))
    tube = at(routes, routes.orientation, vehicle, here)[1]
    speed = min(speed, swinging_speed(fleet, vehicle, abs(angle - sample[STEER]), tube))
    if fleet.retention[vehicle]:
        # It cannot make up for an error at speed, and turns only as far as it has really driven.
        speed /= 1 + (error[2] / _OFF_COURSE) ** 2
        advancing = length(
            length(sample[V], sample[LATERAL]), routes.levers[vehicle] * sample[OMEGA]
        )
        speed = min(speed, advancing + _LAG_STEP * fleet.upper[vehicle, V])
    planned = speed * v, speed * omega, speed * lateral, angle
    return correct(fleet.drives[vehicle], fleet, vehicle, error, planned, feedback(fleet, vehicle))


@lean_kernel
def route_controls(
    directives: Directives, vehicle: int, here: float, stop: float, ahead: float
) -> Controls:
    """Return the controls that cover a stretch of an oriented route at a metre of it a second."""
    begin = max(min(here, stop - _LEAST_STRETCH), 0.0)
    size = min(max(ahead, _LEAST_STRETCH), stop - begin)
    ax, ay, first = pose_at(directives.routes, vehicle, begin)
    bx, by, last = pose_at(directives.routes, vehicle, begin + size)
    if size <= 0:
        return 0.0, 0.0, 0.0, 0.0
    v, lateral = into(frame_at(ax, ay, (first + last) / 2), bx, by)
    angle = math.atan(directives.fleet.wheelbases[vehicle] * (last - first) / v) if v else 0.0
    return v / size, (last - first) / size, lateral / size, angle


@inlined_kernel
def _turn_to(directives: Directives, vehicle: int, sample: Floats, heading: float) -> Controls:
    omega = turn_rate(directives.fleet, vehicle, wrap(heading - sample[YAW]))
    return 0.0, omega, 0.0, sample[STEER]
