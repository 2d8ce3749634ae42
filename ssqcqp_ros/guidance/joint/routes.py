"""From a sequence of moves to timed routes, which pass each place in the order of the moves."""

import math
from dataclasses import replace

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.joint.group import Member, search_model
from ssqcqp_ros.guidance.joint.roadmap.layer import offsets_of
from ssqcqp_ros.guidance.route import FROM, LEAST, OWNER, RADIUS, UNTIL, Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.finders import finder_for
from ssqcqp_ros.guidance.search.hybrid_astar.route_builder import MOST_TURN, through
from ssqcqp_ros.guidance.search.single_agent import SPEED_SHARE
from ssqcqp_ros.guidance.search.sipp.search import turning_pauses
from ssqcqp_ros.guidance.search.sipp.smoothing import along
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.mpc.track import OMEGA
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, gather
from ssqcqp_ros.world.geometry.plane import capsule_distance, length, wrap

_LONGEST = 0.85  # of the radius: a segment of a route
_SHORTEST = 0.4  # of that: a corner so near the last is not worth a stop and a turn
_SEGMENTS_PER_SLICE = 150
_APART = 0.01  # seconds between two vehicles at one place, so that rounding keeps their order


def untimed_route(
    routing: RoutingInput, member: Member, ways: list[Floats], turns: Indices
) -> tuple[Route, Indices]:
    """Return the route along some edges' ways, and for each segment the turn of its move."""
    vehicle = member.vehicle
    oriented, start = bool(routing.oriented[vehicle]), routing.poses[vehicle]
    # Its start may only be near its vertex, and so its goal too if it is not to move.
    corners = np.vstack([start, *(way[1:] for way in ways)])
    turns = np.repeat(turns, [len(way) - 1 for way in ways])
    if not (ways or routing.placed[vehicle] or np.isnan(member.goal[0])):
        corners, turns = np.array([start, (*member.goal[:2], math.nan)]), np.array([-1])
    if oriented and len(turns) and np.isnan(corners[-1, 2]) and not np.isnan(member.goal[2]):
        corners, turns = np.vstack([corners, member.goal]), np.append(turns, turns[-1])
    poses, made_by = _cut(corners, _LONGEST * float(routing.fleet.radii[vehicle]), oriented)
    if len(poses) < 2:
        return routing.staying(vehicle), np.array([-1])
    return route_along(routing, vehicle, poses), turns[made_by]


def route_along(routing: RoutingInput, vehicle: int, poses: Floats) -> Route:
    """Return a route through some poses as they are, with all its times zero."""
    routing, times = routing.as_for(vehicle), np.zeros((len(poses), 2))
    if not np.nan_to_num(np.diff(poses, axis=0)).any():
        return routing.staying(vehicle)
    if routing.oriented[vehicle]:
        model, last = search_model(routing, vehicle), np.array([len(poses) - 1])
        return through(routing, vehicle, model, poses, times, last)
    points, body = poses[:, :2].copy(), routing.scenario.vehicles[vehicle]
    query = finder_for(routing, vehicle).query(poses[-1])
    bearings = np.append(query.start[2], np.arctan2(*np.diff(points, axis=0).T[::-1]))
    pauses = turning_pauses(bearings, query.turn_rate)
    route = along(query, points, times, pauses, body.max_speed, body.accelerations[0])
    return replace(route, has_cusps=True)


def timed(
    routing: RoutingInput, routes: dict[int, Route], turns: list[Indices], gap: float
) -> Sliced[dict[int, Route]]:
    """Time each segment as early as it can be, after all earlier ones within a gap of it."""
    parts = []
    for vehicle, route in routes.items():
        rows = route.reservations(vehicle, routing.bounding[vehicle, RADIUS])[1::2]
        driving = np.hypot(*np.diff(route.points, axis=0).T) / routing.fleet.ground_speed(vehicle)
        turned = np.abs(np.nan_to_num(np.diff(route.poses[:, 2])))
        turning = turned / routing.fleet.upper[vehicle, OMEGA]
        rows[:, LEAST], rows[:, UNTIL] = np.maximum(driving, turning) / SPEED_SHARE, -np.inf
        rows[:, FROM] = np.broadcast_to(route.pauses, len(route.points))[:-1]
        parts.append(rows)
        if len(parts) % 4 == 0:
            yield
    offsets = offsets_of(np.array([len(rows) for rows in parts]))
    order = np.argsort(np.concatenate(turns), kind="stable")
    segments = HashGrid.of(np.concatenate(parts), routing.cell_size)
    for first in range(0, len(order), _SEGMENTS_PER_SLICE):
        yield
        _time(segments, order[first : first + _SEGMENTS_PER_SLICE], gap)
    result = {}
    for (vehicle, route), first, last in zip(routes.items(), offsets, offsets[1:], strict=False):
        rows = segments.rows[first:last]
        times = np.column_stack([np.append(0.0, rows[:, UNTIL]), np.append(rows[:, FROM], np.inf)])
        result[vehicle] = replace(route, times=times)
    return result


@lean_kernel
def _time(segments: HashGrid, order: Indices, gap: float) -> None:
    """Until a segment is timed, FROM is the pause before it and UNTIL is minus infinity."""
    rows = segments.rows
    for segment in order:
        row, time = rows[segment], rows[segment, FROM]
        if segment and rows[segment - 1, OWNER] == row[OWNER]:
            time += rows[segment - 1, UNTIL]
        reach = row[RADIUS] + gap
        for other in segments.found[: gather(segments, row[0], row[1], row[2], row[3], reach)]:
            is_later = rows[other, OWNER] != row[OWNER] and rows[other, UNTIL] + _APART > time
            if is_later and capsule_distance(row[0], row[1], row[2], row[3], rows[other]) < reach:
                time = rows[other, UNTIL] + _APART
        row[FROM], row[UNTIL] = time, time + row[LEAST]


@kernel
def _cut(corners: Floats, longest: float, oriented: bool) -> tuple[Floats, Indices]:
    """Cut a way into segments. Return their poses, and the corner after which each begins.

    Toward a corner that has no yaw, a vehicle that is `oriented` first turns on the spot.
    """
    x, y, yaw = corners[0, 0], corners[0, 1], corners[0, 2]
    poses, made_by = [(x, y, yaw)], [0]
    for corner in range(1, len(corners)):
        dx, dy, turn = corners[corner, 0] - x, corners[corner, 1] - y, 0.0
        size = length(dx, dy) if length(dx, dy) > 1e-6 else 0.0
        is_point = math.isnan(corners[corner, 2])
        if is_point and size < _SHORTEST * longest and corner < len(corners) - 2:
            continue
        if oriented and is_point:
            turn = wrap(math.atan2(dy, dx) - yaw) if size else 0.0
            pieces = math.ceil(abs(turn) / MOST_TURN - 1e-3)
            for piece in range(1, pieces + 1):
                poses.append((x, y, yaw + turn * piece / pieces))
                made_by.append(corner - 1)
            yaw, turn = poses[-1][2], 0.0
        elif oriented:
            turn = wrap(corners[corner, 2] - yaw)
        pieces = math.ceil(max(size / longest, abs(turn) / MOST_TURN - 1e-3))
        for piece in range(1, pieces + 1):
            share = piece / pieces
            poses.append((x + share * dx, y + share * dy, yaw + share * turn))
            made_by.append(corner - 1)
        x, y, yaw = poses[-1]
    result = np.empty((len(poses), 3))
    for row in range(len(poses)):
        result[row, 0], result[row, 1], result[row, 2] = poses[row]
    return result, np.array(made_by)[1:]
