"""Setting up one vehicle's searches, and saying why a goal cannot be reached."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.chart import NO_PROSPECT, Prospect
from ssqcqp_ros.guidance.route import BOOKING
from ssqcqp_ros.guidance.search import Failure, Found, search
from ssqcqp_ros.guidance.terrain import Trip
from ssqcqp_ros.mpc.track import YAW
from ssqcqp_ros.vehicles.drives import DRIVES
from ssqcqp_ros.vehicles.hulls import gaps_to_capsules, outline_distances
from ssqcqp_ros.world.buckets import Buckets, clearance, gather
from ssqcqp_ros.world.floor import capsule_boxes
from ssqcqp_ros.world.geometry import capsule_distance
from ssqcqp_ros.world.shapes import to_world

SMALL_SEARCH, LARGE_SEARCH = 30_000, 600_000  # nodes

NO_ROUTE = "there is no route to its goal that keeps the margin"
GOAL_COVERED = "its goal is inside an obstacle, or too near one for its body"
GAVE_UP = "the search for a route to its goal gave up; try a nearer goal first"
IN_THE_WAY = "it has no route while {} is in the way; move that, or set its gives_way"
SEARCHING = "for a route, which is hard to find"
OBSTRUCTIONS = NO_ROUTE, GOAL_COVERED  # the faults that end when an obstacle goes

_NO_TRAFFIC = Buckets.of(np.zeros((0, BOOKING)), 1.0)

CELL_SHARE = 0.5  # of the radius
_MOST_CELLS = 1500  # between start and goal; longer trips get a coarser lattice
_COMFORT_SHARE = 0.6  # of the radius
SPEED_SHARE = 0.9  # of the top speed; the rest goes to corners and acceleration


class Way(NamedTuple):
    """The path that a vehicle would take alone."""

    poses: Floats  # (n, 3); the yaws may be NaN
    nodes: int  # how many its search made


def lone_trip(brief: Brief, vehicle: int, goal: Floats, radius: float) -> Trip:
    """Return the search for a disc that has the floor to itself, from where a vehicle is."""
    start, (goal_x, goal_y, goal_yaw) = brief.positions[vehicle], goal.tolist()
    needed, (start_x, start_y) = (
        radius + brief.margin + float(brief.fleet.bulges[vehicle]),
        start.tolist(),
    )
    return Trip(
        start_x=start_x,
        start_y=start_y,
        start_yaw=float(brief.origins[vehicle, YAW]),
        goal_x=goal_x,
        goal_y=goal_y,
        goal_yaw=goal_yaw,
        begins=0.0,
        stay=math.inf,
        speed=SPEED_SHARE * brief.fleet.ground_speed(vehicle),
        turn_rate=DRIVES[brief.fleet.drives[vehicle]].veer_rate(brief.fleet, vehicle),
        hasty=False,
        cell=max(CELL_SHARE * radius, math.dist(start, goal[:2]) / _MOST_CELLS),
        needed=needed,
        comfort=_COMFORT_SHARE * radius,
        spacing=needed,
        start_room=clearance(brief.obstacles, start_x, start_y, start_x, start_y, 2 * needed),
        goal_room=clearance(brief.obstacles, goal_x, goal_y, goal_x, goal_y, 2 * needed),
        box=search_box(brief, np.array([start, goal[:2]]), math.inf),
        end_gaps=np.zeros((0, 2)),
        obstacles=brief.obstacles,
        traffic=_NO_TRAFFIC,
        zones=brief.scenario.world.speed_zones,
    )


def search_box(brief: Brief, points: Floats, reach: float) -> Floats:
    """Return the corners of the area within reach of some points, and inside the bounds."""
    low, high = points.min(axis=0), points.max(axis=0)
    bounds = brief.scenario.world.bounds.corners
    lower = np.minimum(np.maximum(low - reach, bounds[0] + brief.margin), low)
    upper = np.maximum(np.minimum(high + reach, bounds[1] - brief.margin), high)
    return np.array([lower, upper])


def find_way(
    trip: Trip, prospect: Prospect = NO_PROSPECT
) -> Generator[None, None, Found | Failure]:
    """Search for a lone trip.

    If that takes long, a short search from the goal comes first: a goal that is closed in shows at
    once from inside, while from outside the whole floor would have to be tried.
    """
    outcome = yield from search(trip, SMALL_SEARCH, prospect)
    if outcome is not Failure.GAVE_UP:
        return outcome
    back = trip._replace(
        start_x=trip.goal_x, start_y=trip.goal_y, start_room=trip.goal_room, start_yaw=math.nan,
        goal_x=trip.start_x, goal_y=trip.start_y, goal_room=trip.start_room,
    )  # fmt: skip
    if (yield from search(back, SMALL_SEARCH)) is Failure.CLOSED_IN:
        return Failure.CLOSED_IN
    # Nothing is gained by going further out than round the outermost obstacle.
    ends = [[trip.start_x, trip.start_y], [trip.goal_x, trip.goal_y]]
    things = np.concatenate([capsule_boxes(trip.obstacles.rows).reshape(-1, 2), ends])
    lower = np.maximum(things.min(axis=0) - 3 * trip.needed, trip.box[0])
    upper = np.minimum(things.max(axis=0) + 3 * trip.needed, trip.box[1])
    trip = trip._replace(box=np.array([lower, upper]))
    for cell in (trip.cell, 3 * trip.cell, 9 * trip.cell):
        outcome = yield from search(trip._replace(cell=cell), LARGE_SEARCH, prospect)
        if outcome is not Failure.GAVE_UP:
            break
    return outcome


def why_no_route(brief: Brief, trip: Trip, parked: dict[str, Floats]) -> Generator[None, None, str]:
    """Name the first of some vehicles' capsules on the way that a trip has without them, if any."""
    way = (
        (yield from find_way(trip._replace(obstacles=brief.obstacles_but_vehicles)))
        if parked
        else None
    )
    for x, y in way.points.tolist() if isinstance(way, Found) else ():
        if clearance(trip.obstacles, x, y, x, y, trip.needed) < trip.needed - trip.cell:
            for name, capsules in parked.items():
                if any(capsule_distance(x, y, x, y, one) < trip.needed for one in capsules):
                    return IN_THE_WAY.format(name)
    return NO_ROUTE


def goal_fault(brief: Brief, vehicle: int, claims: Floats) -> str | None:
    """Say what is wrong with a goal itself. `claims` is the poses that others keep, or NaN."""
    goal, outlines = brief.goals[vehicle], brief.hulls.outlines
    bounds = brief.scenario.world.bounds.corners
    if (goal[:2] < bounds[0]).any() or (goal[:2] > bounds[1]).any():
        return "its goal is outside the bounds"
    poses, widths = claims.copy(), outlines.pads + brief.radii - brief.fleet.radii
    poses[vehicle] = goal
    near = np.flatnonzero(np.hypot(*(claims - goal)[:, :2].T) < brief.radii + brief.radii[vehicle])
    near = near[near != vehicle]
    gaps = outline_distances(outlines, poses, np.full(len(near), vehicle), near) - widths[near]
    if (gaps < outlines.pads[vehicle]).any():
        return f"its goal is taken by {brief.scenario.vehicles[near[gaps.argmin()]].name}"
    # A point that the body is sure to cover, if its heading is known; or else its origin.
    inner = (
        goal[None, :2]
        if math.isnan(goal[2])
        else to_world(tuple(goal), brief.hulls.cores[[vehicle], :2])
    )
    if brief.floor.occupancy and brief.floor.occupancy.is_unmapped(inner)[0]:
        return "its goal is at a place that is unmapped; extend the map, or choose a mapped place"
    obstacles, (x, y, _) = brief.obstacles, goal.tolist()
    rows = obstacles.found[: gather(obstacles, x, y, x, y, brief.fleet.radii[vehicle])].copy()
    gaps = gaps_to_capsules(outlines, poses, np.full(len(rows), vehicle), obstacles.rows, rows)
    return GOAL_COVERED if (gaps < 0).any() or brief.floor.encloses(inner)[0] else None
