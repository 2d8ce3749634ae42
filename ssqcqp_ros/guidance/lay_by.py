"""Routes that keep to one side, or first draw out of a tight place, so that others can get by.

Booking one at a time cannot swap two vehicles inside a corridor, since whichever books first drives
straight down the middle. Here the first keeps off the others' ways; or it goes to open ground and
books a long wait there, which the gates cut to what is needed.
"""

import math
from collections.abc import Generator

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.finders import Finder
from ssqcqp_ros.guidance.route import BOOKING, OWNER, UNTIL, Route
from ssqcqp_ros.guidance.search import open_ground
from ssqcqp_ros.guidance.terrain import Trip
from ssqcqp_ros.guidance.trips import SMALL_SEARCH

# Open ground has this many times the clearance that one vehicle needs: room for another to pass.
_OPEN = 3.0
# A few places are tried, drawn from this many of the nearest.
_TRIES, _CHOICES = 3, 60
# At its ends, the gap that it keeps to a line begins this many radii below zero.
_SIDLING = 0.4


def keeping_aside(trip: Trip, ways: list[Floats], radius: float) -> Trip:
    """Return a trip that stays off the lines of some ways, but for where it begins and ends."""
    legs = np.concatenate([np.zeros((0, 4)), *(np.hstack([way[:-1], way[1:]]) for way in ways)])
    lines = np.zeros((len(legs), BOOKING))
    lines[:, :4], lines[:, UNTIL], lines[:, OWNER] = legs, np.inf, len(trip.end_gaps)
    return trip._replace(
        end_gaps=np.vstack([trip.end_gaps, [-_SIDLING * radius] * 2]),
        traffic=trip.traffic.plus(lines),
    )


def via_lay_by(
    trip: Trip, finder: Finder, random: np.random.Generator
) -> Generator[None, None, Route | None]:
    """Return a route to the goal by way of a wait on open ground, or None."""
    nearest = (yield from open_ground(trip, SMALL_SEARCH, _OPEN * trip.needed))[:_CHOICES]
    for x, y in random.permutation(nearest)[:_TRIES].tolist():
        there = yield from finder.route(_to_stay_at(trip, x, y, _OPEN * trip.needed), SMALL_SEARCH)
        if there is None:
            continue
        leaves = 5 * there.times[-1, 0] + 20 * trip.needed / trip.speed
        back = trip._replace(
            start_x=float(there.poses[-1, 0]),
            start_y=float(there.poses[-1, 1]),
            start_yaw=float(there.poses[-1, 2]),
            start_room=_OPEN * trip.needed,
            end_gaps=_unexcused(trip.end_gaps, 0),
            begins=trip.begins + leaves,
        )
        if home := (yield from finder.route(back, SMALL_SEARCH)):
            return _joined(there, home, leaves)
    return None


def out_of_the_way(trip: Trip, finder: Finder) -> Generator[None, None, Route | None]:
    """Return a route to the nearest place where a vehicle can stay, whatever its goal."""
    for clearance in (_OPEN * trip.needed, trip.needed):
        nearest = yield from open_ground(trip, SMALL_SEARCH, clearance)
        for x, y in nearest[: _CHOICES : _CHOICES // _TRIES].tolist():
            if route := (yield from finder.route(_to_stay_at(trip, x, y, clearance), SMALL_SEARCH)):
                return route
    return None


def _to_stay_at(trip: Trip, x: float, y: float, room: float) -> Trip:
    gaps = _unexcused(trip.end_gaps, 1)
    return trip._replace(
        goal_x=x, goal_y=y, goal_yaw=math.nan, stay=math.inf, goal_room=room, end_gaps=gaps
    )


def _unexcused(end_gaps: Floats, end: int) -> Floats:
    """Return the gaps of a trip that is to keep its full spacing at one end."""
    gaps = end_gaps.copy()
    gaps[gaps[:, end] > -np.inf, end] = np.inf
    return gaps


def _joined(out: Route, back: Route, leaves: float) -> Route:
    later = back.times + leaves
    later[0, 0] = out.times[-1, 0]
    posing = out.posing
    if out.posing and back.posing:
        yaws = np.concatenate([out.posing.yaws[:-1], back.posing.yaws])
        tubes = np.concatenate([out.posing.tubes[:-1], back.posing.tubes])
        posing = out.posing._replace(yaws=yaws, tubes=tubes)
    return Route(
        posing=posing,
        points=np.concatenate([out.points[:-1], back.points]),
        times=np.concatenate([out.times[:-1], later]),
        clearances=np.concatenate([out.clearances, back.clearances]),
        pace=np.concatenate([out.pace[:-1], back.pace]),
    )
