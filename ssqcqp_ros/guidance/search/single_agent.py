"""The queries of one vehicle: with the floor to itself, and among the others' reservations."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.cost_to_go import NO_HEURISTIC, CostToGo
from ssqcqp_ros.guidance.route import RESERVATION
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.query import CELL_SHARE, Query
from ssqcqp_ros.guidance.search.sipp.search import Failure, Found, search
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.vehicles.drives import DRIVES
from ssqcqp_ros.world.environment.floor import capsule_boxes
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, clearance

SMALL_SEARCH, LARGE_SEARCH = 30_000, 600_000  # nodes
SPEED_SHARE = 0.9  # of the top speed; the rest goes to corners and acceleration

_MOST_CELLS = 1500  # between start and goal; a longer query gets a coarser lattice
_COMFORT_SHARE = 0.6  # of the radius
_NO_TRAFFIC = HashGrid.of(np.zeros((0, RESERVATION)), 1.0)


class SoloPath(NamedTuple):
    """The path that a vehicle would take if no other vehicle moved."""

    poses: Floats  # (n, 3); the yaws may be NaN
    nodes: int  # how many its search made


class Traffic(NamedTuple):
    """The other vehicles, as one query is to keep clear of them."""

    reservations: HashGrid
    end_gaps: Floats  # as in `Query`
    pad: float  # metres to keep on top of the margin, for errors in following the routes
    detour: float  # metres to each side of the solo path, within which a route is looked for


def solo_query(routing: RoutingInput, vehicle: int, goal: Floats, radius: float) -> Query:
    """Return the query of a disc that has the floor to itself, from where a vehicle is."""
    (x, y, yaw), (goal_x, goal_y, goal_yaw) = routing.origins[vehicle, POSE].tolist(), goal.tolist()
    needed = radius + routing.margin + float(routing.fleet.bulges[vehicle])
    return Query(
        start=(x, y, yaw),
        goal=(goal_x, goal_y, goal_yaw),
        speed=SPEED_SHARE * routing.fleet.ground_speed(vehicle),
        turn_rate=DRIVES[routing.fleet.drives[vehicle]].veer_rate(routing.fleet, vehicle),
        cell=max(CELL_SHARE * radius, math.dist((x, y), (goal_x, goal_y)) / _MOST_CELLS),
        needed=needed,
        comfort=_COMFORT_SHARE * radius,
        spacing=needed,
        start_room=clearance(routing.obstacles, x, y, x, y, 2 * needed),
        goal_room=clearance(routing.obstacles, goal_x, goal_y, goal_x, goal_y, 2 * needed),
        box=search_box(routing, np.array([(x, y), (goal_x, goal_y)]), math.inf),
        end_gaps=np.zeros((0, 2)),
        obstacles=routing.obstacles,
        traffic=_NO_TRAFFIC,
        zones=routing.zones,
        standoff=routing.standoff(vehicle),
    )


def in_traffic(
    routing: RoutingInput, vehicle: int, query: Query, traffic: Traffic, path: Floats | None
) -> Query:
    """Return a solo query among the others, and near the points of its `path` if that is known."""
    needed = routing.half_widths[vehicle] + routing.margin + routing.fleet.bulges[vehicle]
    box = query.box if path is None else search_box(routing, path, traffic.detour)
    query = query._replace(end_gaps=traffic.end_gaps, traffic=traffic.reservations)
    return query._replace(spacing=float(needed + traffic.pad), box=box)


def search_box(routing: RoutingInput, points: Floats, reach: float) -> Floats:
    """Return the corners of the area within reach of some points, and inside the bounds."""
    low, high = points.min(axis=0), points.max(axis=0)
    bounds = routing.scenario.world.bounds.corners
    lower = np.minimum(np.maximum(low - reach, bounds[0] + routing.margin), low)
    upper = np.maximum(np.minimum(high + reach, bounds[1] - routing.margin), high)
    return np.array([lower, upper])


def find_solo_path(query: Query, heuristic: CostToGo = NO_HEURISTIC) -> Sliced[Found | Failure]:
    """Search for a disc's path with ever more nodes, until one is found or shown not to exist.

    Before a large search comes a short one from the goal. A goal that is closed in shows at once
    from inside, while from outside the whole floor would have to be tried.
    """
    outcome = yield from search(query, SMALL_SEARCH, heuristic)
    if outcome is not Failure.GAVE_UP:
        return outcome
    back = query.reversed()._replace(start=(*query.goal[:2], math.nan))
    if (yield from search(back, SMALL_SEARCH)) is Failure.CLOSED_IN:
        return Failure.CLOSED_IN
    # Nothing is gained by going further out than round the outermost obstacle.
    ends = [query.start[:2], query.goal[:2]]
    things = np.concatenate([capsule_boxes(query.obstacles.rows).reshape(-1, 2), ends])
    lower = np.maximum(things.min(axis=0) - 3 * query.needed, query.box[0])
    upper = np.minimum(things.max(axis=0) + 3 * query.needed, query.box[1])
    query = query._replace(box=np.array([lower, upper]))
    for cell in (query.cell, 3 * query.cell, 9 * query.cell):
        outcome = yield from search(query._replace(cell=cell), LARGE_SEARCH, heuristic)
        if outcome is not Failure.GAVE_UP:
            break
    return outcome
