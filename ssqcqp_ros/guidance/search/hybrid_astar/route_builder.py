"""From the moves of a search to a route that can be driven."""

import math
from dataclasses import replace

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.no_waiting import waiting_outside
from ssqcqp_ros.guidance.route import Orientation, Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.hybrid_astar.motion_primitives import SearchModel, gaps_along, moved
from ssqcqp_ros.guidance.search.hybrid_astar.tree import ARRIVAL, DEPARTURE, move_of, pose_of
from ssqcqp_ros.guidance.search.query import CELL_SHARE
from ssqcqp_ros.guidance.search.sipp.smoothing import paced, speed_limits
from ssqcqp_ros.vehicles.drives import PIVOTS
from ssqcqp_ros.vehicles.drives.steering import swinging_speed
from ssqcqp_ros.world.geometry.plane import length

# A segment turns by this angle at most, which keeps its chord within 0.1% of its arc's radius.
MOST_TURN = 0.09
# For a vehicle that pivots, a radian counts as this share of its radius along the route.
_LEVER_SHARE = 0.5
# The tube is this share of the tolerances at the goal, and of the spare room on the way.
_TUBE_SHARE = 0.5
# For a vehicle that cannot pivot, and for one that can: the narrowest tube and the widest, as
# shares of the half width; and how fast it widens away from a narrow place, where errors must be
# gone.
_TUBES = (0.005, 0.4, 0.04), (0.25, 1.0, 0.3)
_LOCKED = 0.85  # the share of that widening which is lost on the tightest arc


def to_route(routing: RoutingInput, vehicle: int, model: SearchModel, path: Floats) -> Route:
    """Return the route along a path of nodes."""
    if len(path) < 2:
        return routing.staying(vehicle)
    rows = unrolled(path, min(model.step, CELL_SHARE * routing.fleet.radii[vehicle]))
    poses, pauses, standoff = rows[:, :3], np.zeros(len(rows)), routing.standoff(vehicle)
    times = waiting_outside(poses.copy(), rows[:, 3:].copy(), pauses, routing.zones, standoff)
    return through(routing, vehicle, model, poses, times, np.array([len(rows) - 1]))


def through(
    routing: RoutingInput,
    vehicle: int,
    model: SearchModel,
    poses: Floats,
    times: Floats,
    goals: Indices,
) -> Route:
    """Return the route along some poses, of which those numbered in `goals` must be met."""
    body, pivots = routing.scenario.vehicles[vehicle], bool(PIVOTS[model.drive])
    gaps = gaps_along(model, routing.obstacles, poses.copy(), model.needed + 2 * body.radius)
    lever = _LEVER_SHARE * body.radius * pivots
    orientation = Orientation(poses[:, 2].copy(), gaps, lever, model.axis)
    route = Route(poses[:, :2].copy(), times, gaps[1:], orientation=orientation)
    # The length of each segment, signed by its gear.
    offsets = np.diff(poses[:, :2], axis=0) @ (1, 1j) * np.exp(-1j * poses[1:, 2])
    curvatures = np.sign(offsets.real) * np.diff(poses[:, 2]) / np.diff(route.distances)
    tubes = _tubes(routing, vehicle, model, route.distances, gaps, curvatures, goals)

    cell = CELL_SHARE * body.radius
    tops = speed_limits(routing.zones, route.points, cell, body.max_speed)
    swings = np.abs(np.diff(np.arctan(model.wheelbase * curvatures)))
    for point in (1 + np.flatnonzero(swings > 1e-3)).tolist():
        # Half of a swing is made before its place and half after, which strays a quarter as far.
        speed = swinging_speed(routing.fleet, vehicle, swings[point - 1], 4 * tubes[point])
        tops[point] = min(tops[point], speed)
    # A tangent cuts no corner, so a vehicle that aims along that can look as far as it likes.
    room = np.minimum(gaps - routing.margin, tubes)[1:] if pivots else np.full(len(offsets), np.inf)
    leeway = cell if pivots else np.inf
    pace = paced(route.places, room, cell / 2, tops, body.accelerations[0], leeway)
    squeezes = bool(gaps.min() < min(routing.margin, gaps[0], gaps[-1]) - 1e-4)
    orientation = orientation._replace(tubes=tubes, squeezes=squeezes)
    return replace(route, pace=pace, orientation=orientation)


def _tubes(
    routing: RoutingInput,
    vehicle: int,
    model: SearchModel,
    distances: Floats,
    gaps: Floats,
    curvatures: Floats,
    goals: Indices,
) -> Floats:
    settings, pivots = routing.scenario.planner, bool(PIVOTS[model.drive])
    (least, most, widening), half_width = _TUBES[pivots], routing.hulls.half_widths[vehicle]
    tubes = np.clip(_TUBE_SHARE * (gaps - routing.margin), least * half_width, most * half_width)
    tolerance = min(settings.goal_tolerance, routing.fleet.radii[vehicle] * settings.yaw_tolerance)
    tubes[goals] = np.minimum(tubes[goals], _TUBE_SHARE * tolerance)
    # At full lock, an error cannot be steered out.
    reserves = 1 - _LOCKED * np.minimum(np.abs(curvatures) * model.bend, 1.0) * (not pivots)
    along = widening * np.concatenate([[0.0], np.cumsum(reserves * np.diff(distances))])
    return np.asarray(np.minimum.accumulate((tubes + along)[::-1])[::-1] - along)


@kernel
def unrolled(path: Floats, longest: float) -> Floats:
    """Cut a path's moves into segments. Return each point's pose, arrival and departure."""
    counts = np.ones(len(path), np.int64)
    for node in range(1, len(path)):
        ahead, turn, left = move_of(path[node])
        counts[node] = math.ceil(max(abs(turn) / MOST_TURN, length(ahead, left) / longest))
    rows, row = np.zeros((counts.sum(), 5)), 0
    rows[0, 0], rows[0, 1], rows[0, 2] = pose_of(path[0])
    for node in range(1, len(path)):
        begins, ends = path[node, DEPARTURE], path[node, ARRIVAL]
        pose, rows[row, 4] = (rows[row, 0], rows[row, 1], rows[row, 2]), begins
        for segment in range(1, counts[node] + 1):
            share, row = segment / counts[node], row + 1
            rows[row, 0], rows[row, 1], rows[row, 2] = moved(pose, move_of(path[node]), share)
            rows[row, 3] = rows[row, 4] = ends - (1 - share) * (ends - begins)
    rows[-1, 4] = np.inf
    return rows
