"""Carrying a route on past a goal that is to be driven through."""

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.query import CELL_SHARE
from ssqcqp_ros.guidance.search.sipp.smoothing import (
    allowed_segments,
    paced,
    segment_clearances,
    speed_limits,
)
from ssqcqp_ros.vehicles.drives.steering import BRAKING_SHARE, LOOKAHEAD_TIME, REVERSING_RANGE
from ssqcqp_ros.world.sections.settings import PlannerSettings
from ssqcqp_ros.world.sections.vehicle import Traits

# The arc round a goal is meant to pass it at this share of the tolerance.
_CUT = 0.5
# Each step past a goal covers at most this many tolerances, so that one ends within it.
_STRIDE = 1.2
# Before an arc it aims at most this many times as far ahead as the arc begins before its goal.
_AIM = 1.8
# A goal with a sharper turn than this is a stop. A plan round it would put off getting there.
_TURNING_BACK = 2.2


def with_tail(routing: RoutingInput, vehicle: int, routes: list[Route], onward: Floats) -> Route:
    """As `Finder.with_tail`, for a disc that pivots. The tail goes straight from goal to goal."""
    body, settings, route = routing.scenario.vehicles[vehicle], routing.scenario.planner, routes[0]
    cell, needed = CELL_SHARE * body.radius, body.radius + routing.margin
    accel = body.accelerations[0]
    corners = np.vstack([routes[-1].points[-1], onward[len(routes) - 1 :]])
    tail, goals = _spread(corners, cell, tail_length(body) + REVERSING_RANGE * body.radius)
    gaps = segment_clearances(routing.obstacles, tail, needed)
    fit = (gaps >= min(needed, routes[-1].clearances[-1])) & allowed_segments(routing.zones, tail)
    clear = int(np.argmin(np.append(fit, False)))
    if not clear and len(routes) == 1:
        return route
    points = np.vstack([route.points[:1], *(one.points[1:] for one in routes), tail[1 : clear + 1]])
    carried = Route(points, route.times, route.clearances)
    ends = np.cumsum([len(one.clearances) for one in routes])
    goals = np.concatenate([ends[:-1], ends[-1] + goals[goals < clear]])
    turns = _turns(carried, goals, body.radius)
    if (back := np.flatnonzero(turns > _TURNING_BACK)).size:
        if back[0] == 0:
            return route
        points, goals, turns = points[: goals[back[0]] + 1], goals[: back[0]], turns[: back[0]]
        carried = Route(points, route.times, route.clearances)
    speeds, leads = _corners(turns, body, settings)
    tops = speed_limits(routing.zones, points, cell, body.max_speed)
    tops[goals] = np.minimum(tops[goals], speeds)
    room = segment_clearances(routing.obstacles, points, 2 * needed) - needed
    near = carried.distances[1:] > route.length - body.max_speed * LOOKAHEAD_TIME
    pace = paced(carried.places, room, cell, tops, accel, near * settings.goal_tolerance)
    for goal, lead in zip(goals.tolist(), leads.tolist(), strict=True):
        before = carried.distances[goal] - carried.distances[: goal + 1]
        pace[: goal + 1, 0] = np.minimum(pace[: goal + 1, 0], np.maximum(before, _AIM * lead))
    return Route(points, route.times, route.clearances, pace, carried.distances[goals])


def tail_length(body: Traits) -> float:
    """Return how far ahead a vehicle at top speed must see its route, not to slow down."""
    braking = BRAKING_SHARE * body.accelerations[0]
    return body.max_speed * (2 * LOOKAHEAD_TIME + body.max_speed / (2 * braking))


def _turns(route: Route, goals: Indices, arm: float) -> Floats:
    along = route.distances[goals]
    before, at, after = (route.points_at(along + way) @ (1, 1j) for way in (-arm, 0, arm))
    return np.asarray(np.maximum(np.abs(np.angle((after - at) * np.conj(at - before))), 1e-3))


def _corners(turns: Floats, body: Traits, settings: PlannerSettings) -> tuple[Floats, Floats]:
    """Return the speed on the arc round each goal, and how far before the goal that arc begins."""
    tolerance = settings.goal_tolerance
    radii = _CUT * tolerance / (1 / np.cos(turns / 2) - 1)
    rates = np.minimum(body.max_yaw_rate, np.sqrt(body.accelerations[1] * turns / 2))
    speeds = np.minimum(radii * rates, min(body.max_speed, _STRIDE * tolerance / settings.period))
    return speeds, radii * np.tan(turns / 2)


def _spread(corners: Floats, spacing: float, reach: float) -> tuple[Floats, Indices]:
    """Return points along a line, up to a length, and which of them are its corners."""
    ends = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(corners, axis=0).T))])
    marks = np.union1d(np.arange(0, min(ends[-1], reach), spacing), ends[ends <= reach])
    marks = marks[np.diff(marks, prepend=-1.0) > 1e-6]
    points = np.column_stack([np.interp(marks, ends, axis) for axis in corners.T])
    return points, np.searchsorted(marks, ends[ends <= reach] - 1e-6)
