"""Carrying an oriented route on past a goal that is to be driven through."""

import math
from dataclasses import replace

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.hybrid_astar.analytic_expansion import (
    is_move,
    price_curves,
    scratch,
)
from ssqcqp_ros.guidance.search.hybrid_astar.motion_primitives import SearchModel, gaps_along
from ssqcqp_ros.guidance.search.hybrid_astar.route_builder import through, unrolled
from ssqcqp_ros.guidance.search.hybrid_astar.tree import AHEAD, LEFT, NODE, PX, PYAW
from ssqcqp_ros.guidance.search.sipp.smoothing import allowed_segments
from ssqcqp_ros.guidance.search.sipp.tail import tail_length


def with_tail(
    routing: RoutingInput, vehicle: int, model: SearchModel, route: Route, onward: Floats
) -> Route:
    """As `Finder.with_tail`: by a direct curve to each next goal, as far as that is clear."""
    poses, goals = route.poses, [len(route.points) - 1]
    needed = min(model.needed, route.clearances[-1])
    left = tail_length(routing.scenario.vehicles[vehicle])
    for x, y in onward.tolist():
        segments = unrolled(_best_curve(model, poses[-1], x, y), model.step / 2)[:, :3].copy()
        clear = gaps_along(model, routing.obstacles, segments, model.needed)[1:] >= needed
        clear &= allowed_segments(routing.zones, segments)
        poses = np.vstack([poses, segments[1 : 1 + np.append(clear, False).argmin()]])
        left -= np.hypot(*np.diff(segments[:, :2], axis=0).T).sum()
        if not clear.all() or left < 0:
            break
        goals.append(len(poses) - 1)
    if len(poses) == len(route.points) or not route.length:
        return route
    passed = np.array([goal for goal in goals if goal < len(poses) - 1])
    carried = through(routing, vehicle, model, poses, route.times, passed)
    return replace(carried, throughs=carried.distances[passed])


def _best_curve(model: SearchModel, pose: Floats, x: float, y: float) -> Floats:
    """Return the cheapest direct curve from a pose, under way, to a place, as a path."""
    curves, costs = scratch()
    ahead, goal = (model.step, 0.0, 0.0), (x, y, math.nan)
    cheapest = price_curves(model, tuple(pose.tolist()), ahead, goal, curves, costs)
    curve = curves[costs.argmin()].tolist() if cheapest < math.inf else []
    moves = np.reshape([move for move in curve if is_move(tuple(move))], (-1, 3))
    path = np.zeros((1 + len(moves), NODE))
    path[0, PX : PYAW + 1], path[1:, AHEAD : LEFT + 1] = pose, moves
    return path
