"""The distance from a body to a point, and how it changes as the body moves."""

import math
from typing import NamedTuple

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import inlined_kernel
from ssqcqp_ros.vehicles.bodies.outlines import Frame, edge, holds, into
from ssqcqp_ros.world.geometry.plane import length, offset_from_segment


class Nearest(NamedTuple):
    distance: float  # from the outline; below zero inside it
    by_x: float  # its derivatives by the body's pose
    by_y: float
    by_yaw: float
    arm_x: float  # the outline's nearest point, from the body's origin, along the world's axes
    arm_y: float


@inlined_kernel
def nearest(outline: Floats, frame: Frame, x: float, y: float) -> Nearest:
    dx, dy, sign = x - frame[0], y - frame[1], 1.0
    if len(outline) > 1:
        (own_x, own_y), least, best_x, best_y = into(frame, x, y), math.inf, 0.0, 0.0
        for corner in range(len(outline)):
            ax, ay, bx, by = edge(outline, corner)
            ex, ey = offset_from_segment(own_x, own_y, ax, ay, bx, by)
            if ex * ex + ey * ey < least:
                least, best_x, best_y = ex * ex + ey * ey, ex, ey
        dx, dy = frame[2] * best_x - frame[3] * best_y, frame[3] * best_x + frame[2] * best_y
        sign = -1.0 if holds(outline, own_x, own_y) else 1.0
    distance = sign * max(length(dx, dy), 1e-9)
    by_x, by_y, arm_x, arm_y = -dx / distance, -dy / distance, x - dx - frame[0], y - dy - frame[1]
    return Nearest(distance, by_x, by_y, arm_x * by_y - arm_y * by_x, arm_x, arm_y)
