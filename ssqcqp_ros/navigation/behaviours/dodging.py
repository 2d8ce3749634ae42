"""Stepping aside for obstacles that move and do not give way.

Where its route would bring a vehicle too near one, it tries a fan of points, each to be driven to
and stayed at, and takes the clear one that sets it back least.
"""

import math
from collections.abc import Collection

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.traffic.snapshot import RouteSnapshot
from ssqcqp_ros.mpc.track import LATERAL, POSE, YAW, V
from ssqcqp_ros.navigation.behaviours.behaviour import Context, Manoeuvre
from ssqcqp_ros.reasons import Cause
from ssqcqp_ros.vehicles.drives import drive_of
from ssqcqp_ros.world.environment.moving_obstacles import Movers
from ssqcqp_ros.world.geometry.hash_grid import clearance
from ssqcqp_ros.world.geometry.plane import wrap

_FORESIGHT = 4.0  # seconds, on top of the time that a stop takes
_SAMPLES = 40
_FAN = np.linspace(-math.pi, math.pi, 24, endpoint=False)
_REACHES = np.array([0.12, 0.25, 0.45, 0.7, 1.0])  # of the distance that it could drive
# Room on top of the margin, as shares of the radius. A detour aims for more than triggers one.
_TRIGGER_ROOM, _DETOUR_ROOM = 0.25, 0.6
_INTRUSION_COST = 60.0  # metres of setback that a metre of intrusion is worth


def dodging(context: Context, taken: Collection[int]) -> dict[int, Manoeuvre]:
    """A `Behaviour`. A vehicle that steps aside gives up its arrival, and comes back afterwards."""
    situation, routing, routes, checkers = context
    manoeuvres = {}
    for vehicle, checker in enumerate(checkers if len(situation.movers.discs) else ()):
        if situation.holds[vehicle] or vehicle in taken:
            continue
        point = _detour(routing, routes, vehicle, situation.movers)
        rests = checker.goal is None or checker.arrived
        if point is not None and not (rests and (point == routing.positions[vehicle]).all()):
            manoeuvres[vehicle] = Manoeuvre.go_to(point, Cause.DODGING, urgent=True)
            checker.step_aside(situation.origins[vehicle, POSE].tolist())
    return manoeuvres


def _detour(
    routing: RoutingInput, routes: RouteSnapshot, vehicle: int, movers: Movers
) -> Floats | None:
    """Return the point to make for, or None if the route is clear up to the next stop."""
    body, here = routing.scenario.vehicles[vehicle], routing.positions[vehicle]
    speed = routing.fleet.ground_speed(vehicle)
    foresight = _FORESIGHT + speed / body.accelerations[0]
    times = np.linspace(0, foresight, _SAMPLES)
    movers = movers.within(here, speed * foresight + 2 * body.radius + routing.margin, foresight)
    if not len(movers.discs):
        return None
    wanted = movers.discs[:, 2:] + movers.growth(times) + body.radius + routing.margin

    def intrusion(paths: Floats, room: float) -> Floats:
        offsets = paths[:, None] - movers.paths(times)
        depths = np.maximum(wanted + room * body.radius - np.linalg.norm(offsets, axis=-1), 0)
        return np.asarray(depths.max(axis=(1, 2)) + depths.max(axis=1).mean(axis=1))

    route = routes.routes.get(vehicle) or routing.staying(vehicle)
    progress = routes.progress[vehicle]
    onward = route.points_at(np.minimum(progress + speed * times, routes.stops[vehicle]))
    rejoining = np.maximum(1 - speed * times / (4 * body.radius), 0)
    onward += np.outer(rejoining, here - onward[0])
    if intrusion(onward[None], _TRIGGER_ROOM)[0] == 0:
        return None

    points, paths = _fan(routing, vehicle, speed, times)
    costs = np.hypot(*(points - onward[-1]).T) + _INTRUSION_COST * intrusion(paths, _DETOUR_ROOM)
    return next(point for point in points[np.argsort(costs)] if _is_open(routing, vehicle, point))


def _fan(routing: RoutingInput, vehicle: int, speed: float, times: Floats) -> tuple[Floats, Floats]:
    """Return the points, staying put among them, and roughly the path to each."""
    body, origin = routing.scenario.vehicles[vehicle], routing.origins[vehicle]
    angles = np.append(np.tile(_FAN, len(_REACHES)), 0.0)
    reaches = np.append(np.repeat(_REACHES * speed * times[-1], len(_FAN)), 0.0)
    veer_rate = drive_of(body).veer_rate(routing.fleet, vehicle)
    turning = np.abs([wrap(angle) for angle in angles]) / veer_rate
    already = origin[V] * np.cos(angles) + origin[LATERAL] * np.sin(angles)
    starting = np.abs(speed - already) / body.accelerations[0] / 2
    covered = np.clip(speed * (times - (turning + starting)[:, None]), 0, reaches[:, None])
    directions = np.column_stack([np.cos(origin[YAW] + angles), np.sin(origin[YAW] + angles)])
    here = routing.positions[vehicle]
    return here + reaches[:, None] * directions, here + covered[..., None] * directions[:, None]


def _is_open(routing: RoutingInput, vehicle: int, point: Floats) -> bool:
    (ax, ay), (bx, by) = routing.positions[vehicle].tolist(), point.tolist()
    if (ax, ay) == (bx, by):
        return True
    bounds, needed = routing.scenario.world.bounds.corners, routing.radii[vehicle] + routing.margin
    gaps = np.hypot(*(routing.positions - point).T) - routing.radii - needed
    gaps[vehicle] = 0.0
    if (point < bounds[0]).any() or (point > bounds[1]).any() or gaps.min() < 0:
        return False
    needed = clearance(routing.obstacles, ax, ay, ax, ay, needed)
    return clearance(routing.obstacles, ax, ay, bx, by, needed) >= needed - 1e-9
