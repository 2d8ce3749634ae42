"""Setting up one vehicle's searches, and saying why a goal cannot be reached."""

import math
from collections.abc import Generator

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.route import BOOKING
from ssqcqp_ros.guidance.search import Failure, Found, search
from ssqcqp_ros.guidance.terrain import Trip
from ssqcqp_ros.mpc.track import YAW
from ssqcqp_ros.vehicles.drives import DRIVES
from ssqcqp_ros.world.buckets import Buckets, clearance
from ssqcqp_ros.world.floor import capsule_boxes

SMALL_SEARCH, LARGE_SEARCH = 30_000, 600_000  # nodes

NO_ROUTE = "there is no route to its goal that keeps the margin"
GOAL_COVERED = "its goal is inside an obstacle, or too near one for its body"
OBSTRUCTIONS = NO_ROUTE, GOAL_COVERED  # the faults that end when an obstacle goes

CELL_SHARE = 0.5  # of the radius
_MOST_CELLS = 1500  # between start and goal; longer trips get a coarser lattice
_COMFORT_SHARE = 0.6  # of the radius
_SPEED_SHARE = 0.9  # of the top speed; the rest goes to corners and acceleration


def lone_trip(brief: Brief, vehicle: int, goal: Floats) -> Trip:
    """Return the search for a vehicle that has the floor to itself."""
    start, radius = brief.positions[vehicle], float(brief.fleet.radii[vehicle])
    needed = radius + brief.margin + float(brief.fleet.bulges[vehicle])
    (start_x, start_y), (goal_x, goal_y) = start.tolist(), goal.tolist()
    return Trip(
        start_x=start_x,
        start_y=start_y,
        start_yaw=float(brief.origins[vehicle, YAW]),
        goal_x=goal_x,
        goal_y=goal_y,
        speed=_SPEED_SHARE * brief.fleet.ground_speed(vehicle),
        turn_rate=DRIVES[brief.fleet.drives[vehicle]].veer_rate(brief.fleet, vehicle),
        cell=max(CELL_SHARE * radius, math.dist(start, goal) / _MOST_CELLS),
        needed=needed,
        comfort=_COMFORT_SHARE * radius,
        spacing=needed,
        start_room=clearance(brief.obstacles, start_x, start_y, start_x, start_y, 2 * needed),
        goal_room=clearance(brief.obstacles, goal_x, goal_y, goal_x, goal_y, 2 * needed),
        box=search_box(brief, np.array([start, goal]), math.inf),
        end_gaps=np.zeros((0, 2)),
        obstacles=brief.obstacles,
        traffic=Buckets.of(np.zeros((0, BOOKING)), brief.bucket_size),
    )


def search_box(brief: Brief, points: Floats, reach: float) -> Floats:
    """Return the corners of the area within reach of some points, and inside the bounds."""
    low, high = points.min(axis=0), points.max(axis=0)
    bounds = brief.scenario.world.bounds.corners
    lower = np.minimum(np.maximum(low - reach, bounds[0] + brief.margin), low)
    upper = np.maximum(np.minimum(high + reach, bounds[1] - brief.margin), high)
    return np.array([lower, upper])


def find_way(trip: Trip) -> Generator[None, None, Found | Failure]:
    """Search for a lone trip.

    If that takes long, a short search from the goal comes first: a goal that is closed in shows at
    once from inside, while from outside the whole floor would have to be tried.
    """
    outcome = yield from search(trip, SMALL_SEARCH)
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
        outcome = yield from search(trip._replace(cell=cell), LARGE_SEARCH)
        if outcome is not Failure.GAVE_UP:
            break
    return outcome


def goal_fault(brief: Brief, vehicle: int, claims: Floats) -> str | None:
    """Say what is wrong with a goal itself. `claims` is where others will stay, or NaN."""
    goal, radius = brief.goals[vehicle, :2], brief.fleet.radii[vehicle]
    bounds = brief.scenario.world.bounds.corners
    if (goal < bounds[0]).any() or (goal > bounds[1]).any():
        return "its goal is outside the bounds"
    gaps = np.hypot(*(claims - goal).T) - brief.radii - radius
    gaps[vehicle] = math.inf
    if (gaps < 0).any():
        return f"its goal is taken by {brief.scenario.vehicles[np.nanargmin(gaps)].name}"
    if brief.floor.occupancy and brief.floor.occupancy.is_unmapped(goal[None])[0]:
        return "its goal is at a place that is unmapped; extend the map, or choose a mapped place"
    x, y = goal.tolist()
    if (
        clearance(brief.obstacles, x, y, x, y, radius) < radius
        or brief.floor.encloses(goal[None])[0]
    ):
        return GOAL_COVERED
    return None
