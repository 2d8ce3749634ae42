"""From the moves of a search to a route that can be driven."""

import math
from dataclasses import replace

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.poses.rig import Rig, gaps_along, moved
from ssqcqp_ros.guidance.poses.tree import ARRIVAL, DEPARTURE, move_of, pose_of
from ssqcqp_ros.guidance.route import Posing, Route
from ssqcqp_ros.guidance.shaping import paced, speed_limits
from ssqcqp_ros.guidance.trips import CELL_SHARE
from ssqcqp_ros.vehicles.drives import PIVOTS
from ssqcqp_ros.vehicles.drives.steering import swinging_speed
from ssqcqp_ros.world.geometry import length

# A leg turns by this angle at most, which keeps its chord within 0.1% of the radius of its arc.
_MOST_TURN = 0.09
# For one that pivots, a radian counts as this share of its radius along the route.
_LEVER_SHARE = 0.5
# The tube is this share of the tolerances at the goal, and of the spare room on the way.
_TUBE_SHARE = 0.5
# For one that cannot pivot, and for one that can: the narrowest tube and the widest, as shares of
# the girth; and how fast it widens away from a narrow place, where errors must be gone.
_TUBES = (0.005, 0.4, 0.04), (0.25, 1.0, 0.3)
_LOCKED = 0.85  # the share of that widening which is lost on the tightest arc


def shape(brief: Brief, vehicle: int, rig: Rig, path: Floats) -> Route:
    """Return the route along a path of nodes."""
    if len(path) < 2:
        return brief.staying(vehicle)
    rows = unrolled(path, min(rig.step, CELL_SHARE * brief.fleet.radii[vehicle]))
    return through(brief, vehicle, rig, rows[:, :3], rows[:, 3:].copy(), np.array([len(rows) - 1]))


def through(
    brief: Brief, vehicle: int, rig: Rig, poses: Floats, times: Floats, goals: Indices
) -> Route:
    """Return the route along some poses, of which those numbered in `goals` must be met."""
    body, pivots = brief.scenario.vehicles[vehicle], bool(PIVOTS[rig.drive])
    gaps = gaps_along(rig, brief.obstacles, poses.copy(), rig.needed + 2 * body.radius)
    posing = Posing(poses[:, 2].copy(), gaps, _LEVER_SHARE * body.radius * pivots, rig.spine)
    route = Route(poses[:, :2].copy(), times, gaps[1:], posing=posing)
    # Of each leg, signed by its gear.
    offsets = np.diff(poses[:, :2], axis=0) @ (1, 1j) * np.exp(-1j * poses[1:, 2])
    curvatures = np.sign(offsets.real) * np.diff(poses[:, 2]) / np.diff(route.distances)
    tubes = _tubes(brief, vehicle, rig, route.distances, gaps, curvatures, goals)

    cell = CELL_SHARE * body.radius
    tops = speed_limits(brief.scenario.world.speed_zones, route.points, cell, body.max_speed)
    swings = np.abs(np.diff(np.arctan(rig.wheelbase * curvatures)))
    for point in (1 + np.flatnonzero(swings > 1e-3)).tolist():
        # Half of a swing is made before its place and half after, which strays a quarter as far.
        speed = swinging_speed(brief.fleet, vehicle, swings[point - 1], 4 * tubes[point])
        tops[point] = min(tops[point], speed)
    # A tangent cuts no corner, so one that aims along that can look as far as it likes.
    room = np.minimum(gaps - brief.margin, tubes)[1:] if pivots else np.full(len(offsets), np.inf)
    leeway = cell if pivots else np.inf
    pace = paced(route.places, room, cell / 2, tops, body.accelerations[0], leeway)
    squeezes = bool(gaps.min() < min(brief.margin, gaps[0], gaps[-1]) - 1e-4)
    return replace(route, pace=pace, posing=posing._replace(tubes=tubes, squeezes=squeezes))


def _tubes(
    brief: Brief,
    vehicle: int,
    rig: Rig,
    distances: Floats,
    gaps: Floats,
    curvatures: Floats,
    goals: Indices,
) -> Floats:
    settings, pivots = brief.scenario.planner, bool(PIVOTS[rig.drive])
    (least, most, widening), girth = _TUBES[pivots], brief.hulls.spines[vehicle, 4]
    tubes = np.clip(_TUBE_SHARE * (gaps - brief.margin), least * girth, most * girth)
    tolerance = min(settings.goal_tolerance, brief.fleet.radii[vehicle] * settings.yaw_tolerance)
    tubes[goals] = np.minimum(tubes[goals], _TUBE_SHARE * tolerance)
    # At full lock, an error cannot be steered out.
    reserves = 1 - _LOCKED * np.minimum(np.abs(curvatures) * rig.bend, 1.0) * (not pivots)
    along = widening * np.concatenate([[0.0], np.cumsum(reserves * np.diff(distances))])
    return np.asarray(np.minimum.accumulate((tubes + along)[::-1])[::-1] - along)


@kernel
def unrolled(path: Floats, longest: float) -> Floats:
    """Cut a path's moves into legs. Return a row for each point: pose, arrival and departure."""
    counts = np.ones(len(path), np.int64)
    for node in range(1, len(path)):
        ahead, turn, left = move_of(path[node])
        counts[node] = math.ceil(max(abs(turn) / _MOST_TURN, length(ahead, left) / longest))
    rows, row = np.zeros((counts.sum(), 5)), 0
    rows[0, 0], rows[0, 1], rows[0, 2] = pose_of(path[0])
    for node in range(1, len(path)):
        begins, ends = path[node, DEPARTURE], path[node, ARRIVAL]
        pose, rows[row, 4] = (rows[row, 0], rows[row, 1], rows[row, 2]), begins
        for leg in range(1, counts[node] + 1):
            share, row = leg / counts[node], row + 1
            rows[row, 0], rows[row, 1], rows[row, 2] = moved(pose, move_of(path[node]), share)
            rows[row, 3] = rows[row, 4] = ends - (1 - share) * (ends - begins)
    rows[-1, 4] = np.inf
    return rows
