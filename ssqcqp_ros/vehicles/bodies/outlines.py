"""Exact distances between outlines, at rest and in motion.

An *outline* is an array of corners: a point, a segment, or an anticlockwise polygon, convex or not.
A *frame* is the (x, y, cos, sin) of a pose.
"""

import math
from typing import TypeAlias

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.world.geometry.plane import length, offset_between_segments, segment_distance

Frame: TypeAlias = tuple[float, float, float, float]
WORLD: Frame = (0.0, 0.0, 1.0, 0.0)


@kernel
def frame_at(x: float, y: float, yaw: float) -> Frame:
    return x, y, math.cos(yaw), math.sin(yaw)


@kernel
def out_of(frame: Frame, x: float, y: float) -> tuple[float, float]:
    """Return in the world a point that is given in a frame."""
    return frame[0] + frame[2] * x - frame[3] * y, frame[1] + frame[3] * x + frame[2] * y


@kernel
def into(frame: Frame, x: float, y: float) -> tuple[float, float]:
    dx, dy = x - frame[0], y - frame[1]
    return frame[2] * dx + frame[3] * dy, frame[2] * dy - frame[3] * dx


@kernel
def seen_from(frame: Frame, other: Frame) -> Frame:
    x, y = into(frame, other[0], other[1])
    return (
        x,
        y,
        frame[2] * other[2] + frame[3] * other[3],
        frame[2] * other[3] - frame[3] * other[2],
    )


@lean_kernel
def edges_of(outline: Floats) -> int:
    return len(outline) if len(outline) > 2 else 1


@lean_kernel
def edge(outline: Floats, index: int) -> tuple[float, float, float, float]:
    following = index + 1 if index + 1 < len(outline) else 0
    return outline[index, 0], outline[index, 1], outline[following, 0], outline[following, 1]


@lean_kernel
def holds(outline: Floats, x: float, y: float) -> bool:
    inside = False
    for index in range(len(outline) if len(outline) > 2 else 0):
        ax, ay, bx, by = edge(outline, index)
        if (ay > y) != (by > y) and x < ax + (y - ay) * (bx - ax) / (by - ay):
            inside = not inside
    return inside


@lean_kernel
def gap_to_segment(outline: Floats, px: float, py: float, qx: float, qy: float) -> float:
    """Return the distance to a segment in the outline's frame; below zero, how deep that is in."""
    least, is_point = math.inf, px == qx and py == qy
    for index in range(edges_of(outline)):
        ax, ay, bx, by = edge(outline, index)
        if is_point:
            least = min(least, segment_distance(px, py, ax, ay, bx, by))
            continue
        x, y = offset_between_segments(px, py, qx, qy, ax, ay, bx, by)
        distance = length(x, y)
        if distance == 0:
            distance = -min(
                min(
                    segment_distance(px, py, ax, ay, bx, by),
                    segment_distance(qx, qy, ax, ay, bx, by),
                ),
                min(
                    segment_distance(ax, ay, px, py, qx, qy),
                    segment_distance(bx, by, px, py, qx, qy),
                ),
            )
        least = min(least, distance)
    return -least if least > 0 and holds(outline, px, py) else least


@lean_kernel
def gap_between(one: Floats, here: Frame, other: Floats, there: Frame) -> float:
    """Return the distance between two outlines; below zero, how deep they overlap."""
    least, relative = math.inf, seen_from(here, there)
    for index in range(edges_of(other)):
        ax, ay, bx, by = edge(other, index)
        (ax, ay), (bx, by) = out_of(relative, ax, ay), out_of(relative, bx, by)
        least = min(least, gap_to_segment(one, ax, ay, bx, by))
    x, y = into(relative, one[0, 0], one[0, 1])
    return -least if least > 0 and holds(other, x, y) else least


@lean_kernel
def swept_gap(fixed: Floats, moving: Floats, begin: Frame, end: Frame) -> float:
    """Return how near the chords of one outline's corners come to another, in whose frame it moves.

    Two outlines first touch where a corner of one meets the other. So this, taken each way, is
    their least distance during a step, but for what the corners' paths bulge.
    """
    least = math.inf
    for corner in range(len(moving)):
        px, py = out_of(begin, moving[corner, 0], moving[corner, 1])
        qx, qy = out_of(end, moving[corner, 0], moving[corner, 1])
        for index in range(edges_of(fixed)):
            ax, ay, bx, by = edge(fixed, index)
            x, y = offset_between_segments(px, py, qx, qy, ax, ay, bx, by)
            least = min(least, x * x + y * y)
    return math.sqrt(least)
