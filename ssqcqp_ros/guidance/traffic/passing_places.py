"""Routes that keep to one side, or first draw out of a tight place, so that others can get by.

Prioritised planning alone cannot swap two vehicles inside a corridor, since whichever reserves
first drives straight down the middle. Here the first keeps off the others' paths; or it goes to
open ground and reserves a long wait there, which retiming cuts to what is needed.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.route import OWNER, RESERVATION, UNTIL, Route
from ssqcqp_ros.guidance.search.finders import Finder
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.search.single_agent import SMALL_SEARCH
from ssqcqp_ros.guidance.search.sipp.search import open_ground
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.world.geometry.shapes import Vector

# Open ground has this many times the clearance that one vehicle needs: room for another to pass.
_OPEN = 3.0
# A few places are tried, drawn from this many of the nearest.
_TRIES, _CHOICES = 3, 60
# At its ends, the gap that it keeps to another's path begins this many radii below zero.
_SIDLING = 0.4


def keeping_aside(query: Query, ways: list[Floats], radius: float) -> Query:
    """Return a query that stays off some paths, but for where it begins and ends."""
    segments = np.concatenate([np.zeros((0, 4)), *(np.hstack([way[:-1], way[1:]]) for way in ways)])
    lines = np.zeros((len(segments), RESERVATION))
    lines[:, :4], lines[:, UNTIL], lines[:, OWNER] = segments, np.inf, len(query.end_gaps)
    end_gaps = np.vstack([query.end_gaps, [-_SIDLING * radius] * 2])
    return query._replace(end_gaps=end_gaps, traffic=query.traffic.plus(lines))


def via_passing_place(
    query: Query, finder: Finder, random: np.random.Generator
) -> Sliced[Route | None]:
    """Return a route to the goal by way of a wait on open ground, or None."""
    nearest = (yield from open_ground(query, SMALL_SEARCH, _OPEN * query.needed))[:_CHOICES]
    for x, y in random.permutation(nearest)[:_TRIES].tolist():
        there = yield from _route_to_stay(query, finder, (x, y), _OPEN * query.needed)
        if there is None:
            continue
        leaves = 5 * there.times[-1, 0] + 20 * query.needed / query.speed
        back = query._replace(start=tuple(there.poses[-1].tolist()), begins=query.begins + leaves)
        end_gaps = _unexcused(query.end_gaps, 0)
        back = back._replace(start_room=_OPEN * query.needed, end_gaps=end_gaps)
        if home := (yield from finder.route(back, SMALL_SEARCH)):
            return _joined(there, home, leaves)
    return None


def out_of_the_way(query: Query, finder: Finder) -> Sliced[Route | None]:
    """Return a route to the nearest place where a vehicle can stay, whatever its goal."""
    for clearance in (_OPEN * query.needed, query.needed):
        nearest = yield from open_ground(query, SMALL_SEARCH, clearance)
        for x, y in nearest[: _CHOICES : _CHOICES // _TRIES].tolist():
            if route := (yield from _route_to_stay(query, finder, (x, y), clearance)):
                return route
    return None


def _route_to_stay(
    query: Query, finder: Finder, place: Vector, room: float
) -> Sliced[Route | None]:
    goal, gaps = (*place, math.nan), _unexcused(query.end_gaps, 1)
    query = query._replace(goal=goal, stay=math.inf, goal_room=room, end_gaps=gaps)
    return finder.route(query, SMALL_SEARCH)


def _unexcused(end_gaps: Floats, end: int) -> Floats:
    """Return the gaps of a query that is to keep its full spacing at one end."""
    gaps = end_gaps.copy()
    gaps[gaps[:, end] > -np.inf, end] = np.inf
    return gaps


def _joined(out: Route, back: Route, leaves: float) -> Route:
    later = back.times + leaves
    later[0, 0] = out.times[-1, 0]
    orientation = out.orientation
    if out.orientation and back.orientation:
        yaws = np.concatenate([out.orientation.yaws[:-1], back.orientation.yaws])
        tubes = np.concatenate([out.orientation.tubes[:-1], back.orientation.tubes])
        orientation = out.orientation._replace(yaws=yaws, tubes=tubes)
    return Route(
        orientation=orientation,
        points=np.concatenate([out.points[:-1], back.points]),
        times=np.concatenate([out.times[:-1], later]),
        clearances=np.concatenate([out.clearances, back.clearances]),
        pace=np.concatenate([out.pace[:-1], back.pace]),
    )
