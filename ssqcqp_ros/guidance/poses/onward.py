"""Carrying a route of poses on past a goal that is to be driven through."""

import math
from dataclasses import replace

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.onward import tail_length
from ssqcqp_ros.guidance.poses.rig import Rig, gaps_along
from ssqcqp_ros.guidance.poses.shaping import through, unrolled
from ssqcqp_ros.guidance.poses.shots import aim, is_move, scratch
from ssqcqp_ros.guidance.poses.tree import AHEAD, LEFT, NODE, PX, PYAW
from ssqcqp_ros.guidance.route import Route


def carried_on(brief: Brief, vehicle: int, rig: Rig, route: Route) -> Route:
    """As `Finder.carried_on`: by a shot at each next goal, as far as that is clear."""
    poses, goals = route.poses, [len(route.points) - 1]
    needed, left = (
        min(rig.needed, route.clearances[-1]),
        tail_length(brief.scenario.vehicles[vehicle]),
    )
    for x, y in brief.errands[vehicle].onward.tolist():
        legs = unrolled(_best_shot(rig, poses[-1], x, y), rig.step / 2)[:, :3].copy()
        clear = gaps_along(rig, brief.obstacles, legs, rig.needed)[1:] >= needed
        poses = np.vstack([poses, legs[1 : 1 + np.append(clear, False).argmin()]])
        left -= np.hypot(*np.diff(legs[:, :2], axis=0).T).sum()
        if not clear.all() or left < 0:
            break
        goals.append(len(poses) - 1)
    if len(poses) == len(route.points) or not route.length:
        return route
    passed = np.array([goal for goal in goals if goal < len(poses) - 1])
    carried = through(brief, vehicle, rig, poses, route.times, passed)
    return replace(carried, throughs=carried.distances[passed])


def _best_shot(rig: Rig, pose: Floats, x: float, y: float) -> Floats:
    """Return the cheapest direct way from a pose, under way, to a place, as a path."""
    ways, costs = scratch()
    cheapest = aim(rig, tuple(pose.tolist()), (rig.step, 0.0, 0.0), (x, y, math.nan), ways, costs)
    way = ways[costs.argmin()].tolist() if cheapest < math.inf else []
    moves = np.reshape([move for move in way if is_move(tuple(move))], (-1, 3))
    path = np.zeros((1 + len(moves), NODE))
    path[0, PX : PYAW + 1], path[1:, AHEAD : LEFT + 1] = pose, moves
    return path
