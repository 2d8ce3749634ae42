"""Analytic expansion: the direct curves from a pose to a goal, and what each would cost.

The curves come from the drive (Reeds-Shepp or Dubins for a car) and ignore obstacles, so the search
checks each before it takes it. They let Hybrid A* end exactly at the goal, which its fixed moves
would miss.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.search.hybrid_astar.motion_primitives import (
    Move,
    SearchModel,
    changeover,
    duration,
)
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, into
from ssqcqp_ros.vehicles.drives import direct_curves
from ssqcqp_ros.vehicles.drives.drive import CURVE_MOVES, MOST_CURVES
from ssqcqp_ros.world.geometry.plane import wrap
from ssqcqp_ros.world.geometry.shapes import Pose

# A move shorter than this, in metres and radians, is round-off.
NO_MOVE = 1e-6


@kernel
def scratch() -> tuple[Floats, Floats]:
    return np.empty((MOST_CURVES, CURVE_MOVES, 3)), np.empty(MOST_CURVES)


@lean_kernel
def price_curves(
    model: SearchModel, pose: Pose, last: Move, goal: Pose, curves: Floats, costs: Floats
) -> float:
    """Write the curves and their costs, which are infinite for unused rows. Return the least."""
    x, y = into(frame_at(*pose), goal[0], goal[1])
    gear = 1.0 * (model.speeds[0] > 0) - 1.0 * (model.speeds[1] > 0)
    count = direct_curves(model.drive, model.bend, gear, (x, y, goal[2] - pose[2]), curves)
    least = math.inf
    for curve in range(len(costs)):
        costs[curve], before = 0.0 if curve < count else math.inf, last
        for row in curves[curve, : CURVE_MOVES * (curve < count)]:
            move = row[0], row[1], row[2]
            if is_move(move):
                penalty = model.penalties[int(move[0] < 0)] * (move[0] != 0)
                lost = changeover(model, before, move)
                costs[curve] += duration(model, move) * (1 + penalty) + lost
                before = move
        least = min(least, costs[curve])
    return least


@kernel
def is_move(move: Move) -> bool:
    return abs(move[0]) + abs(move[1]) + abs(move[2]) > NO_MOVE


@lean_kernel
def near_miss(model: SearchModel, pose: Pose, goal: Pose) -> tuple[Move, float, float]:
    """Return the one arc that ends nearest a goal, and by what distance and angle it misses."""
    x, y = into(frame_at(*pose), goal[0], goal[1])
    drives = model.speeds[int(x < 0)] > 0
    wanted = 0.0 if math.isnan(goal[2]) else wrap(goal[2] - pose[2])
    most = drives * abs(x) / model.bend if model.wheelbase else math.pi
    turn = min(max(wanted, -most), most)
    along, across = into(frame_at(0.0, 0.0, turn / 2), x, y)
    ahead = along if drives else 0.0
    arc = ahead * (turn / 2 / math.sin(turn / 2) if turn else 1.0), turn, 0.0
    return arc, math.hypot(across, along - ahead), abs(wanted - turn)
