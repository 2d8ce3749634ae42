"""Carrying a route on past a goal that is to be driven through."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.shaping import BRAKING_SHARE, LOOKAHEAD_TIME, leg_clearances, paced
from ssqcqp_ros.guidance.trips import CELL_SHARE

# At a goal, the line of sight may cut the corner by this share of the tolerance.
_CUT = 0.7
# Each step past a goal covers at most this many tolerances, so that one ends within it.
_STRIDE = 1.2


def carried_on(brief: Brief, vehicle: int, route: Route) -> Route:
    """Return a route with a tail: straight on through the next goals, as far as a stop needs.

    The tail only sets the pace and the steering. It is not booked, since the route is replaced as
    soon as the goal is passed.
    """
    body, settings = brief.scenario.vehicles[vehicle], brief.scenario.planner
    cell, accel = CELL_SHARE * body.radius, body.accelerations[0]
    needed = body.radius + brief.margin
    reach = body.max_speed * (2 * LOOKAHEAD_TIME + body.max_speed / (2 * BRAKING_SHARE * accel))
    tail, corners = _spread(np.vstack([route.points[-1], brief.onward[vehicle]]), cell, reach)
    clearances = leg_clearances(brief.obstacles, tail, needed + settings.goal_tolerance)
    clear = int(np.argmin(np.append(clearances >= min(needed, route.clearances[-1]), False)))
    if not clear:
        return route
    points = np.vstack([route.points, tail[1 : clear + 1]])
    room = leg_clearances(brief.obstacles, points, needed + settings.goal_tolerance) - needed
    tops = np.full(len(points), body.max_speed)
    passes = len(route.points) - 1 + corners[corners < clear]
    tops[passes] = min(body.max_speed, _STRIDE * settings.goal_tolerance / settings.period)
    near = len(route.points) - 2 - math.ceil(body.max_speed * LOOKAHEAD_TIME / cell)
    widest = np.where(np.arange(len(room)) < near, math.nan, _CUT * settings.goal_tolerance)
    return Route(
        points, route.times, route.clearances, paced(points, room, cell, tops, accel, widest)
    )


def _spread(corners: Floats, spacing: float, reach: float) -> tuple[Floats, Indices]:
    """Return points along a line, up to a length, and which of them are its corners."""
    ends = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(corners, axis=0).T))])
    marks = np.unique(
        np.concatenate([np.arange(0, min(ends[-1], reach), spacing), ends[ends <= reach]])
    )
    marks = marks[np.diff(marks, prepend=-1.0) > 1e-6]
    points = np.column_stack([np.interp(marks, ends, axis) for axis in corners.T])
    return points, np.searchsorted(marks, ends[ends <= reach] - 1e-6)
