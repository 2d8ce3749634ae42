"""Plane geometry that both Python and compiled code call."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel


@kernel
def wrap(angle: float) -> float:
    """Return the same direction in [-pi, pi)."""
    return float(angle - math.tau * np.floor((angle + math.pi) / math.tau))


@kernel
def length(x: float, y: float) -> float:
    """Return |(x, y)|; several times faster than `hypot`, which guards against overflow."""
    return math.sqrt(x * x + y * y)


@kernel
def nearest_share(px: float, py: float, dx: float, dy: float) -> float:
    """Return the t in [0, 1] for which t * d is nearest to p."""
    squared = dx * dx + dy * dy
    return min(max((px * dx + py * dy) / squared, 0.0), 1.0) if squared > 0 else 0.0


@kernel
def offset_from_segment(
    px: float, py: float, ax: float, ay: float, bx: float, by: float
) -> tuple[float, float]:
    """Return the vector to p from the nearest point of the segment ab."""
    share = nearest_share(px - ax, py - ay, bx - ax, by - ay)
    return px - ax - share * (bx - ax), py - ay - share * (by - ay)


@kernel
def segment_distance(px: float, py: float, ax: float, ay: float, bx: float, by: float) -> float:
    """Return the distance from p to the segment ab."""
    x, y = offset_from_segment(px, py, ax, ay, bx, by)
    return length(x, y)


@kernel
def offset_between_segments(
    px: float, py: float, qx: float, qy: float, ax: float, ay: float, bx: float, by: float
) -> tuple[float, float]:
    """Return the shortest vector from the segment ab to the segment pq; zero if they cross."""
    sides_of_ab = ((bx - ax) * (py - ay) - (by - ay) * (px - ax)) * (
        (bx - ax) * (qy - ay) - (by - ay) * (qx - ax)
    )
    sides_of_pq = ((qx - px) * (ay - py) - (qy - py) * (ax - px)) * (
        (qx - px) * (by - py) - (qy - py) * (bx - px)
    )
    # Not zero, so that round-off does not make separate segments on one line cross.
    if sides_of_ab < -1e-20 and sides_of_pq < -1e-20:
        return 0.0, 0.0
    x, y = offset_from_segment(px, py, ax, ay, bx, by)
    u, v = offset_from_segment(qx, qy, ax, ay, bx, by)
    if u * u + v * v < x * x + y * y:
        x, y = u, v
    u, v = offset_from_segment(ax, ay, px, py, qx, qy)
    if u * u + v * v < x * x + y * y:
        x, y = -u, -v
    u, v = offset_from_segment(bx, by, px, py, qx, qy)
    if u * u + v * v < x * x + y * y:
        x, y = -u, -v
    return x, y


@inlined_kernel
def between_boxes(one: Floats, other: Floats) -> float:
    """Return the distance between the boxes that two segments (ax, ay, bx, by) span."""
    left, right = min(one[0], one[2]), max(one[0], one[2])
    bottom, top = min(one[1], one[3]), max(one[1], one[3])
    dx = max(left - max(other[0], other[2]), min(other[0], other[2]) - right, 0.0)
    return length(dx, max(bottom - max(other[1], other[3]), min(other[1], other[3]) - top, 0.0))


@lean_kernel
def capsule_distance(px: float, py: float, qx: float, qy: float, capsule: Floats) -> float:
    """Return the distance from the segment pq to a capsule (ax, ay, bx, by, radius)."""
    ax, ay, bx, by = capsule[0], capsule[1], capsule[2], capsule[3]
    if px == qx and py == qy:
        return float(segment_distance(px, py, ax, ay, bx, by) - capsule[4])
    x, y = offset_between_segments(px, py, qx, qy, ax, ay, bx, by)
    return float(length(x, y) - capsule[4])


@kernel
def axis_gaps(some: Floats, others: Floats) -> Floats:
    """Return the distances (some, others) from the axes of some capsules to other capsules."""
    gaps = np.empty((len(some), len(others)))
    for row, one in enumerate(some):
        for column, other in enumerate(others):
            gaps[row, column] = capsule_distance(one[0], one[1], one[2], one[3], other)
    return gaps
