"""The direct ways from a pose to a goal, which ignore obstacles, and what each would cost."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.poses.rig import Move, Rig, changeover, duration
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, into
from ssqcqp_ros.vehicles.drives import shots
from ssqcqp_ros.vehicles.drives.drive import MOST_SHOTS, SHOT_MOVES
from ssqcqp_ros.world.geometry import wrap
from ssqcqp_ros.world.shapes import Pose

# A move shorter than this, in metres and radians, is round-off.
NO_MOVE = 1e-6


@kernel
def scratch() -> tuple[Floats, Floats]:
    return np.empty((MOST_SHOTS, SHOT_MOVES, 3)), np.empty(MOST_SHOTS)


@lean_kernel
def aim(rig: Rig, pose: Pose, last: Move, goal: Pose, ways: Floats, costs: Floats) -> float:
    """Write the ways and their costs, which are infinite for unused rows. Return the least."""
    x, y = into(frame_at(*pose), goal[0], goal[1])
    gear = 1.0 * (rig.speeds[0] > 0) - 1.0 * (rig.speeds[1] > 0)
    count, least = shots(rig.drive, rig.bend, gear, (x, y, goal[2] - pose[2]), ways), math.inf
    for way in range(len(costs)):
        costs[way], before = 0.0 if way < count else math.inf, last
        for row in ways[way, : SHOT_MOVES * (way < count)]:
            move = row[0], row[1], row[2]
            if is_move(move):
                toll = rig.tolls[int(move[0] < 0)] * (move[0] != 0)
                costs[way] += duration(rig, move) * (1 + toll) + changeover(rig, before, move)
                before = move
        least = min(least, costs[way])
    return least


@kernel
def is_move(move: Move) -> bool:
    return abs(move[0]) + abs(move[1]) + abs(move[2]) > NO_MOVE


@lean_kernel
def near_miss(rig: Rig, pose: Pose, goal: Pose) -> tuple[Move, float, float]:
    """Return the one arc that ends nearest a goal, and by what distance and angle it misses."""
    x, y = into(frame_at(*pose), goal[0], goal[1])
    drives = rig.speeds[int(x < 0)] > 0
    wanted = 0.0 if math.isnan(goal[2]) else wrap(goal[2] - pose[2])
    most = drives * abs(x) / rig.bend if rig.wheelbase else math.pi
    turn = min(max(wanted, -most), most)
    along, across = into(frame_at(0.0, 0.0, turn / 2), x, y)
    ahead = along if drives else 0.0
    arc = ahead * (turn / 2 / math.sin(turn / 2) if turn else 1.0), turn, 0.0
    return arc, math.hypot(across, along - ahead), abs(wanted - turn)
