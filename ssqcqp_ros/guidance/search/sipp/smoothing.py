"""The path smoother: from SIPP's zigzag to a route that can be driven."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.no_waiting import waiting_outside
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.search.query import (
    Query,
    may_wait,
    opposes,
    room_at,
    segment_is_clear,
    speed_at,
    taken_times,
)
from ssqcqp_ros.guidance.search.sipp.search import Found
from ssqcqp_ros.vehicles.drives.steering import BRAKING_SHARE, LOOKAHEAD_TIME
from ssqcqp_ros.world.environment.zones import Zones, speed_limit, wrong_way
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, clearance
from ssqcqp_ros.world.geometry.plane import segment_distance

_PASSES = 2
# Aiming ahead cuts corners. The line of sight may leave the route by this many cells at most,
# and by the second number at least, however tight the place.
_MOST_CUT, _LEAST_CUT = 0.5, 0.1


def to_route(query: Query, found: Found, max_speed: float, max_accel: float) -> Route:
    """Smooth a path within the room and the times that it was found for, and set its pace."""
    points = found.points.copy()
    times = waiting_outside(points, found.times, found.pauses, query.zones, query.standoff)
    _smooth(query, points, times)
    return along(query, points, times, found.pauses, max_speed, max_accel)


def along(
    query: Query, points: Floats, times: Floats, pauses: Floats, max_speed: float, max_accel: float
) -> Route:
    """Return the route through some points, as they are."""
    clearances = segment_clearances(query.obstacles, points, query.needed + query.comfort)
    tops = speed_limits(query.zones, points, query.cell, max_speed)
    places, room = np.column_stack([points, 0 * tops]), clearances - query.needed
    pace = paced(places, room, query.cell, tops, max_accel)
    return Route(points, times, clearances, pace, pauses=pauses)


def paced(
    places: Floats,
    room: Floats,
    cell: float,
    tops: Floats,
    max_accel: float,
    leeway: Floats | float = 0.0,
) -> Floats:
    """Return a route's pace, from its `places`, each segment's spare `room` and the top speeds.

    A segment may be cut by its `leeway`, where that is more than usual and there is room.
    """
    cuts = np.clip(room, _LEAST_CUT * cell, np.maximum(_MOST_CUT * cell, leeway))
    return _pace(places, cuts, 0.5 * cell, tops, BRAKING_SHARE * max_accel)


@kernel
def segment_clearances(obstacles: HashGrid, points: Floats, most: float) -> Floats:
    """Return each segment's distance from the obstacles, up to `most`."""
    result = np.empty(len(points) - 1)
    for segment in range(len(result)):
        a, b = points[segment], points[segment + 1]
        result[segment] = clearance(obstacles, a[0], a[1], b[0], b[1], most)
    return result


@kernel
def allowed_segments(zones: Zones, points: Floats) -> Mask:
    """Return which segments run against no one-way zone."""
    allowed = np.empty(len(points) - 1, np.bool_)
    for segment in range(len(allowed)):
        a, b = points[segment], points[segment + 1]
        allowed[segment] = not wrong_way(zones, a[0], a[1], b[0], b[1], 0.0, 0.0)
    return allowed


@kernel
def speed_limits(zones: Zones, points: Floats, reach: float, most: float) -> Floats:
    """Return the least limit within reach of each point, up to a vehicle's `most`."""
    limits = np.empty(len(points))
    for point in range(len(points)):
        x, y = points[point, 0], points[point, 1]
        limits[point] = min(speed_limit(zones, x, y, reach, most), most)
    return limits


@kernel
def _smooth(query: Query, points: Floats, times: Floats) -> None:
    """Pull the path taut: straighten long stretches first, then ever shorter ones."""
    spans, straight = np.empty((len(query.traffic.rows), 2)), np.empty((len(points), 3))
    rooms = np.array([room_at(query, point[0], point[1]) for point in points])
    stretch = len(points) - 1
    while stretch >= 2:
        for _ in range(1 if query.greedy else _PASSES):
            changed = False
            for first in range(0, len(points) - 2, max(stretch // 3, 1)):
                end = min(first + stretch + 1, len(points))
                if _straighten(query, points[first:end], straight) and _fits(
                    query, points[first:end], rooms[first:end], times[first:end], straight, spans
                ):
                    changed = True
                    for index in range(first + 1, end - 1):
                        points[index, 0], points[index, 1], rooms[index] = straight[index - first]
            if not changed:
                break
        stretch = stretch // 2 if query.greedy else stretch * 2 // 3


@lean_kernel
def _straighten(query: Query, points: Floats, straight: Floats) -> bool:
    """Spread as many points over the chord. False if the stretch is as good as straight already."""
    ax, ay, bx, by = points[0, 0], points[0, 1], points[-1, 0], points[-1, 1]
    furthest = 0.0
    for index in range(len(points)):
        share = index / (len(points) - 1)
        straight[index, 0], straight[index, 1] = ax + share * (bx - ax), ay + share * (by - ay)
        aside = segment_distance(points[index, 0], points[index, 1], ax, ay, bx, by)
        furthest = max(furthest, aside)
    return furthest > 0.02 * query.cell


@lean_kernel
def _fits(
    query: Query, points: Floats, rooms: Floats, times: Floats, straight: Floats, spans: Floats
) -> bool:
    """Whether each moved point keeps its room, or enough, and is free while it is needed.

    The third column of `straight` gets the rooms. The middle comes first, as the likeliest to fail.
    """
    inner = len(points) - 2
    straight[0, 2], straight[inner + 1, 2] = rooms[0], rooms[-1]
    for turn in range(inner):
        index = 1 + (turn + inner // 2) % inner
        x, y = straight[index, 0], straight[index, 1]
        straight[index, 2] = room_at(query, x, y)
        if straight[index, 2] < min(query.needed + query.comfort, rooms[index]):
            return False
        if speed_at(query, x, y) < speed_at(query, points[index, 0], points[index, 1]):
            return False
        if may_wait(query, x, y) != may_wait(query, points[index, 0], points[index, 1]):
            return False
    for index in range(1, inner + 1):
        x, y = straight[index, 0], straight[index, 1]
        for span in range(taken_times(query, x, y, (x, y, x, y), spans)[0]):
            if spans[span, 1] > times[index - 1, 1] and spans[span, 0] < times[index + 1, 0]:
                return False
    for segment in range(inner + 1):
        a, b = straight[segment], straight[segment + 1]
        if not segment_is_clear(query, a[0], a[1], b[0], b[1], min(a[2], b[2])):
            return False
        if opposes(query, a[0], a[1], b[0], b[1], query.standoff):
            return False
    return True


@kernel
def _pace(places: Floats, cuts: Floats, least: float, tops: Floats, braking: float) -> Floats:
    pace = np.empty((len(places), 2))
    furthest = max(tops.max() * LOOKAHEAD_TIME, least)
    for index in range(len(places) - 1, -1, -1):
        ahead = max(_line_of_sight(places, cuts, index, furthest), least)
        speed = min(tops[index], 1.5 * ahead / LOOKAHEAD_TIME)
        if index + 1 < len(places) and math.isfinite(braking):
            segment = _off_chord(places[index + 1], places[index], places[index])
            speed = min(speed, math.sqrt(pace[index + 1, 1] ** 2 + 2 * braking * segment))
        pace[index, 0], pace[index, 1] = ahead, speed
    return pace


@lean_kernel
def _line_of_sight(places: Floats, cuts: Floats, index: int, furthest: float) -> float:
    """Return how far ahead of a point one can aim without cutting a corner too much."""
    ahead = 0.0
    for end in range(index + 1, len(places)):
        for between in range(index + 1, end):
            cut = _off_chord(places[between], places[index], places[end])
            if cut > min(cuts[between - 1], cuts[between]):
                return ahead
        ahead += _off_chord(places[end], places[end - 1], places[end - 1])
        if ahead >= furthest:
            break
    return furthest


@lean_kernel
def _off_chord(place: Floats, a: Floats, b: Floats) -> float:
    """Return the distance from a place to the segment between two others."""
    px, py, pz = place[0] - a[0], place[1] - a[1], place[2] - a[2]
    dx, dy, dz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    share = (px * dx + py * dy + pz * dz) / (dx * dx + dy * dy + dz * dz + 1e-18)
    share = min(max(share, 0.0), 1.0)
    return math.sqrt((px - share * dx) ** 2 + (py - share * dy) ** 2 + (pz - share * dz) ** 2)
