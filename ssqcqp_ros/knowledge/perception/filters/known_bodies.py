"""The known bodies round a scanner, each at its true shape. Their returns are no obstacles."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.knowledge.perception.filters.self_filter import BodyShape, gap_to

# The columns of a body: the disc that holds it, its heading, and its span of `KnownBodies.corners`.
X, Y, RADIUS, YAW, BEGIN, END = range(6)
PLACE = [X, Y, YAW]


class KnownBodies(NamedTuple):
    rows: Floats  # (bodies, 6), in the world
    corners: Floats  # (n, 2), each in its body's frame

    @classmethod
    def of(cls, bodies: Sequence[BodyShape], poses: Floats) -> "KnownBodies":
        rows, counts = np.empty((len(bodies), END + 1)), [len(body.corners) for body in bodies]
        rows[:, PLACE], rows[:, RADIUS] = poses, [body.radius for body in bodies]
        rows[:, END] = np.cumsum(counts)
        rows[:, BEGIN] = rows[:, END] - counts
        return cls(rows, np.concatenate([np.zeros((0, 2)), *(body.corners for body in bodies)]))

    def with_discs(self, discs: Floats) -> "KnownBodies":
        """Add rows of (x, y, radius), or points (x, y)."""
        rows = np.zeros((len(self.rows) + len(discs), END + 1))
        rows[: len(self.rows)], rows[len(self.rows) :, : discs.shape[1]] = self.rows, discs
        return KnownBodies(rows, self.corners)


@lean_kernel
def gap_within(bodies: KnownBodies, body: int, x: float, y: float, most: float) -> float:
    """Return how far a point is outside a body. One that is further than `most` may be infinite."""
    rows = bodies.rows
    dx, dy, radius = x - rows[body, X], y - rows[body, Y], rows[body, RADIUS]
    if not dx * dx + dy * dy < (radius + most) ** 2:
        return np.inf
    if is_round(bodies, body):
        return float(math.sqrt(dx * dx + dy * dy) - radius)
    own = BodyShape(radius, bodies.corners[int(rows[body, BEGIN]) : int(rows[body, END])])
    cos, sin = math.cos(rows[body, YAW]), math.sin(rows[body, YAW])
    return gap_to(own, cos * dx + sin * dy, cos * dy - sin * dx)


@lean_kernel
def range_to(
    bodies: KnownBodies,
    body: int,
    x: float,
    y: float,
    cos: float,
    sin: float,
    slack: float,
    most: float,
) -> float:
    """Return the range at which a ray comes within `slack` of a body; past `most`, maybe inf."""
    dx, dy, radius = bodies.rows[body, X] - x, bodies.rows[body, Y] - y, bodies.rows[body, RADIUS]
    along, aside = dx * cos + dy * sin, abs(dy * cos - dx * sin)
    if not aside < radius + slack:
        return np.inf
    if is_round(bodies, body):
        return float(along - math.sqrt(max(radius**2 - aside**2, 0.0))) if along > 0 else np.inf
    along = 0.0
    while along < most:
        gap = gap_within(bodies, body, x + along * cos, y + along * sin, most + slack)
        if gap < slack:
            return along + max(gap, 0.0)
        along += gap
    return np.inf


@lean_kernel
def is_round(bodies: KnownBodies, body: int) -> bool:
    return bool(bodies.rows[body, BEGIN] == bodies.rows[body, END])
