"""Setting up one vehicle's searches, and saying why a goal cannot be reached."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.cost_to_go import NO_HEURISTIC, CostToGo
from ssqcqp_ros.guidance.route import RESERVATION
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.search.sipp.search import Failure, Found, search
from ssqcqp_ros.mpc.track import YAW
from ssqcqp_ros.vehicles.drives import DRIVES
from ssqcqp_ros.vehicles.hulls import gaps_to_capsules, outline_distances
from ssqcqp_ros.world.environment.floor import capsule_boxes
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, clearance, gather
from ssqcqp_ros.world.geometry.plane import capsule_distance
from ssqcqp_ros.world.geometry.shapes import to_world

SMALL_SEARCH, LARGE_SEARCH = 30_000, 600_000  # nodes

NO_ROUTE = "there is no route to its goal that keeps the margin"
GOAL_COVERED = "its goal is inside an obstacle, or too near one for its body"
GAVE_UP = "the search for a route to its goal gave up; try a nearer goal first"
IN_THE_WAY = "it has no route while {} is in the way; move that, or set its gives_way"
SEARCHING = "for a route, which is hard to find"
OBSTRUCTIONS = NO_ROUTE, GOAL_COVERED  # the faults that end when an obstacle goes

_NO_TRAFFIC = HashGrid.of(np.zeros((0, RESERVATION)), 1.0)

CELL_SHARE = 0.5  # of the radius
_MOST_CELLS = 1500  # between start and goal; longer trips get a coarser lattice
_COMFORT_SHARE = 0.6  # of the radius
SPEED_SHARE = 0.9  # of the top speed; the rest goes to corners and acceleration


class SoloPath(NamedTuple):
    """The path that a vehicle would take alone."""

    poses: Floats  # (n, 3); the yaws may be NaN
    nodes: int  # how many its search made


def solo_query(routing: RoutingInput, vehicle: int, goal: Floats, radius: float) -> Query:
    """Return the search for a disc that has the floor to itself, from where a vehicle is."""
    start, (goal_x, goal_y, goal_yaw) = routing.positions[vehicle], goal.tolist()
    needed, (start_x, start_y) = (
        radius + routing.margin + float(routing.fleet.bulges[vehicle]),
        start.tolist(),
    )
    return Query(
        start_x=start_x,
        start_y=start_y,
        start_yaw=float(routing.origins[vehicle, YAW]),
        goal_x=goal_x,
        goal_y=goal_y,
        goal_yaw=goal_yaw,
        begins=0.0,
        stay=math.inf,
        speed=SPEED_SHARE * routing.fleet.ground_speed(vehicle),
        turn_rate=DRIVES[routing.fleet.drives[vehicle]].veer_rate(routing.fleet, vehicle),
        greedy=False,
        cell=max(CELL_SHARE * radius, math.dist(start, goal[:2]) / _MOST_CELLS),
        needed=needed,
        comfort=_COMFORT_SHARE * radius,
        spacing=needed,
        start_room=clearance(routing.obstacles, start_x, start_y, start_x, start_y, 2 * needed),
        goal_room=clearance(routing.obstacles, goal_x, goal_y, goal_x, goal_y, 2 * needed),
        box=search_box(routing, np.array([start, goal[:2]]), math.inf),
        end_gaps=np.zeros((0, 2)),
        obstacles=routing.obstacles,
        traffic=_NO_TRAFFIC,
        zones=routing.scenario.world.speed_zones,
    )


def search_box(routing: RoutingInput, points: Floats, reach: float) -> Floats:
    """Return the corners of the area within reach of some points, and inside the bounds."""
    low, high = points.min(axis=0), points.max(axis=0)
    bounds = routing.scenario.world.bounds.corners
    lower = np.minimum(np.maximum(low - reach, bounds[0] + routing.margin), low)
    upper = np.maximum(np.minimum(high + reach, bounds[1] - routing.margin), high)
    return np.array([lower, upper])


def find_solo_path(
    query: Query, heuristic: CostToGo = NO_HEURISTIC
) -> Generator[None, None, Found | Failure]:
    """Search for a lone trip.

    If that takes long, a short search from the goal comes first: a goal that is closed in shows at
    once from inside, while from outside the whole floor would have to be tried.
    """
    outcome = yield from search(query, SMALL_SEARCH, heuristic)
    if outcome is not Failure.GAVE_UP:
        return outcome
    back = query._replace(
        start_x=query.goal_x, start_y=query.goal_y, start_room=query.goal_room, start_yaw=math.nan,
        goal_x=query.start_x, goal_y=query.start_y, goal_room=query.start_room,
    )  # fmt: skip
    if (yield from search(back, SMALL_SEARCH)) is Failure.CLOSED_IN:
        return Failure.CLOSED_IN
    # Nothing is gained by going further out than round the outermost obstacle.
    ends = [[query.start_x, query.start_y], [query.goal_x, query.goal_y]]
    things = np.concatenate([capsule_boxes(query.obstacles.rows).reshape(-1, 2), ends])
    lower = np.maximum(things.min(axis=0) - 3 * query.needed, query.box[0])
    upper = np.minimum(things.max(axis=0) + 3 * query.needed, query.box[1])
    query = query._replace(box=np.array([lower, upper]))
    for cell in (query.cell, 3 * query.cell, 9 * query.cell):
        outcome = yield from search(query._replace(cell=cell), LARGE_SEARCH, heuristic)
        if outcome is not Failure.GAVE_UP:
            break
    return outcome


def why_no_route(
    routing: RoutingInput, query: Query, parked: dict[str, Floats]
) -> Generator[None, None, str]:
    """Name the first of some vehicles' capsules on the way that a trip has without them, if any."""
    solo = (
        (yield from find_solo_path(query._replace(obstacles=routing.obstacles_but_vehicles)))
        if parked
        else None
    )
    for x, y in solo.points.tolist() if isinstance(solo, Found) else ():
        if clearance(query.obstacles, x, y, x, y, query.needed) < query.needed - query.cell:
            for name, capsules in parked.items():
                if any(capsule_distance(x, y, x, y, one) < query.needed for one in capsules):
                    return IN_THE_WAY.format(name)
    return NO_ROUTE


def goal_fault(routing: RoutingInput, vehicle: int, claims: Floats) -> str | None:
    """Say what is wrong with a goal itself. `claims` is the poses that others keep, or NaN."""
    goal, outlines = routing.goals[vehicle], routing.hulls.outlines
    bounds = routing.scenario.world.bounds.corners
    if (goal[:2] < bounds[0]).any() or (goal[:2] > bounds[1]).any():
        return "its goal is outside the bounds"
    poses, widths = claims.copy(), outlines.pads + routing.radii - routing.fleet.radii
    poses[vehicle] = goal
    near = np.flatnonzero(
        np.hypot(*(claims - goal)[:, :2].T) < routing.radii + routing.radii[vehicle]
    )
    near = near[near != vehicle]
    gaps = outline_distances(outlines, poses, np.full(len(near), vehicle), near) - widths[near]
    if (gaps < outlines.pads[vehicle]).any():
        return f"its goal is taken by {routing.scenario.vehicles[near[gaps.argmin()]].name}"
    # A point that the body is sure to cover, if its heading is known; or else its origin.
    inner = (
        goal[None, :2]
        if math.isnan(goal[2])
        else to_world(tuple(goal), routing.hulls.inscribed[[vehicle], :2])
    )
    if routing.floor.occupancy and routing.floor.occupancy.is_unmapped(inner)[0]:
        return "its goal is at a place that is unmapped; extend the map, or choose a mapped place"
    obstacles, (x, y, _) = routing.obstacles, goal.tolist()
    rows = obstacles.found[: gather(obstacles, x, y, x, y, routing.fleet.radii[vehicle])].copy()
    gaps = gaps_to_capsules(outlines, poses, np.full(len(rows), vehicle), obstacles.rows, rows)
    return GOAL_COVERED if (gaps < 0).any() or routing.floor.encloses(inner)[0] else None
