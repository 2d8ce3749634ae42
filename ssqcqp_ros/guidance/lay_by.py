"""Routes that first draw out of a tight place, so that others can get by.

Booking one at a time cannot swap two vehicles inside a corridor, since whichever books first drives
straight to its goal. Here the first goes to open ground and books a long wait there. The gates cut
that wait to what is needed.
"""

import math
from collections.abc import Callable, Generator

import numpy as np

from ssqcqp_ros.guidance.lattice import CLOSES, COST, PX, PY, ROOM
from ssqcqp_ros.guidance.route import FROM, UNTIL, Route
from ssqcqp_ros.guidance.search import Found, explore, search
from ssqcqp_ros.guidance.terrain import Trip
from ssqcqp_ros.guidance.trips import SMALL_SEARCH
from ssqcqp_ros.world.buckets import Buckets

# Open ground has this many times the clearance that one vehicle needs: room for another to pass.
_OPEN = 3.0
# A few places are tried, drawn from this many of the nearest.
_TRIES, _CHOICES = 3, 60


def via_lay_by(
    trip: Trip, shape: Callable[[Trip, Found], Route], random: np.random.Generator
) -> Generator[None, None, Route | None]:
    """Return a route to the goal by way of a wait on open ground, or None."""
    nodes = yield from explore(trip._replace(comfort=_OPEN * trip.needed), SMALL_SEARCH)
    roomy = nodes[(nodes[:, ROOM] >= _OPEN * trip.needed) & np.isinf(nodes[:, CLOSES])]
    nearest = roomy[np.argsort(roomy[:, COST], kind="stable")[:_CHOICES]]
    for x, y in random.permutation(nearest[:, [PX, PY]])[:_TRIES].tolist():
        out = trip._replace(
            goal_x=x, goal_y=y, goal_room=_OPEN * trip.needed, end_gaps=trip.end_gaps + [0, np.inf]
        )
        there = yield from search(out, SMALL_SEARCH)
        if not isinstance(there, Found):
            continue
        leaves = 5 * there.times[-1, 0] + 20 * trip.needed / trip.speed
        back = trip._replace(
            start_x=x,
            start_y=y,
            start_yaw=math.nan,
            start_room=_OPEN * trip.needed,
            end_gaps=trip.end_gaps + [np.inf, 0],
            traffic=_seen_from(trip.traffic, leaves),
        )
        home = yield from search(back, SMALL_SEARCH)
        if isinstance(home, Found):
            return _joined(shape(out, there), shape(back, home), leaves)
    return None


def _seen_from(traffic: Buckets, time: float) -> Buckets:
    rows = traffic.rows[traffic.rows[:, UNTIL] > time]
    rows[:, [FROM, UNTIL]] -= time
    return Buckets.of(rows, traffic.size)


def _joined(out: Route, back: Route, leaves: float) -> Route:
    later = back.times + leaves
    later[0, 0] = out.times[-1, 0]
    return Route(
        points=np.concatenate([out.points[:-1], back.points]),
        times=np.concatenate([out.times[:-1], later]),
        clearances=np.concatenate([out.clearances, back.clearances]),
        pace=np.concatenate([out.pace[:-1], back.pace]),
    )
