"""The self filter: which returns are the vehicle's own body, and where its outline lies."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.vehicles.bodies.outlines import gap_to_segment, holds
from ssqcqp_ros.world.geometry.plane import length
from ssqcqp_ros.world.geometry.shapes import Polygon, Shape

# Metres. A return that falls this far short of the body's own surface is that surface, and noise.
OWN_NOISE = 0.03
# A ray that begins on an edge is looked at from this many metres further on.
_NUDGE = 1e-6


class BodyShape(NamedTuple):
    """A body in its own frame."""

    radius: float  # of the disc about the origin that holds it
    corners: Floats  # (n, 2); with none, it fills that disc

    @classmethod
    def of(cls, outline: Shape) -> "BodyShape":
        """Take the outline of a body that stands at the origin."""
        if isinstance(outline, Polygon):
            corners = np.array(outline.corners, float)
            return cls(float(np.hypot(*corners.T).max()), corners)
        return cls(float(outline.radius), np.zeros((0, 2)))

    def rim(self, spacing: float) -> Floats:
        """Return points along each edge, ends included, as rows of (x, y, outward normal)."""
        return _rim(self.corners, spacing)


@kernel
def _rim(corners: Floats, spacing: float) -> Floats:
    rows, count = np.empty((0, 4)), 0
    for _ in range(2):  # the first pass only counts
        rows, count = np.empty((count, 4)), 0
        for corner in range(len(corners)):
            x, y = corners[corner - 1, 0], corners[corner - 1, 1]
            dx, dy = corners[corner, 0] - x, corners[corner, 1] - y
            size = length(dx, dy)
            parts = math.ceil(size / spacing)
            for part in range(parts + 1):
                if len(rows):
                    rows[count, 0], rows[count, 1] = x + dx * part / parts, y + dy * part / parts
                    rows[count, 2], rows[count, 3] = dy / size, -dx / size
                count += 1
    return rows


@lean_kernel
def gap_to(body: BodyShape, x: float, y: float) -> float:
    """Return how far a point is outside a body; negative inside."""
    if not len(body.corners):
        return length(x, y) - body.radius
    return gap_to_segment(body.corners, x, y, x, y)


@lean_kernel
def covers(body: BodyShape, x: float, y: float) -> bool:
    """Whether a point is inside a body."""
    return x * x + y * y < body.radius**2 and (not len(body.corners) or holds(body.corners, x, y))


@lean_kernel
def is_own(body: BodyShape, x: float, y: float, cos: float, sin: float) -> bool:
    """Whether a ray in some direction, which ended at a point, met the body itself.

    A scanner sees the tines of its own fork from outside, and so right on the outline.
    """
    for step in range(3 if len(body.corners) else 1):
        further = step * OWN_NOISE / 2
        if covers(body, x + further * cos, y + further * sin):
            return True
    return False


@lean_kernel
def way_out(body: BodyShape, x: float, y: float, cos: float, sin: float) -> float:
    """Return how far a ray from a point goes until it first leaves a body; zero from outside."""
    corners = body.corners
    if not len(corners):
        depth, along = body.radius**2 - x * x - y * y, x * cos + y * sin
        return math.sqrt(along**2 + depth) - along if depth > 0 else 0.0
    if not covers(body, x + _NUDGE * cos, y + _NUDGE * sin):
        return 0.0
    first = np.inf
    for corner in range(len(corners)):
        ax, ay = corners[corner - 1, 0] - x, corners[corner - 1, 1] - y
        bx, by = corners[corner, 0] - x, corners[corner, 1] - y
        before, after = ay * cos - ax * sin, by * cos - bx * sin
        # The corners go anticlockwise, so a ray leaves by an edge that crosses it to the left.
        if before <= _NUDGE and after >= -_NUDGE and before < after:
            share = min(max(before / (before - after), 0.0), 1.0)
            along = (ax + share * (bx - ax)) * cos + (ay + share * (by - ay)) * sin
            first = min(first, along) if along > 0 else first
    return first if first < np.inf else 0.0
