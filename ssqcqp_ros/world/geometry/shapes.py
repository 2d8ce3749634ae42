"""The shapes that obstacles have, in the world frame."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import shapely

from ssqcqp_ros.arrays import Floats

Vector: TypeAlias = tuple[float, float]
Pose: TypeAlias = tuple[float, float, float]  # x, y, yaw
ORIGIN: Pose = (0.0, 0.0, 0.0)

# A long moving shape is covered by at most this many discs.
_MOST_DISCS = 8
_FARTHEST = 1e8


@dataclass(frozen=True)
class Circle:
    """A disc."""

    center: Vector
    radius: float

    def moved(self, dx: float, dy: float) -> "Circle":
        return Circle((self.center[0] + dx, self.center[1] + dy), self.radius)

    def discs(self) -> Floats:
        """Return rows of (x, y, radius) that together cover the shape."""
        return np.array([[*self.center, self.radius]])


@dataclass(frozen=True)
class Polygon:
    """A filled outline, which may be concave. The last corner joins the first."""

    corners: tuple[Vector, ...]

    @classmethod
    def of(cls, corners: Floats) -> "Polygon":
        return cls(tuple((x, y) for x, y in corners.tolist()))

    @classmethod
    def box(cls, center: Vector, size: Vector, yaw: float) -> "Polygon":
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * size / 2
        return cls.of(to_world((*center, yaw), corners))

    @property
    def center(self) -> Vector:
        xs, ys = zip(*self.corners, strict=True)
        return sum(xs) / len(xs), sum(ys) / len(ys)

    def moved(self, dx: float, dy: float) -> "Polygon":
        return Polygon(tuple((x + dx, y + dy) for x, y in self.corners))

    def edges(self) -> Floats:
        """Return rows of (ax, ay, bx, by)."""
        corners = np.array(self.corners)
        return np.hstack([corners, np.roll(corners, -1, axis=0)])

    def discs(self) -> Floats:
        """Return rows of (x, y, radius) that together cover the shape."""
        outline = shapely.MultiPoint(self.corners).buffer(1e-6, quad_segs=1)
        corner, first, _, last, _ = shapely.get_coordinates(shapely.oriented_envelope(outline))
        across, along = sorted([first - corner, last - corner], key=lambda side: side @ side)
        width, length = math.hypot(*across), math.hypot(*along)
        count = min(math.ceil(length / width - 1e-6), _MOST_DISCS)
        centers = corner + across / 2 + np.outer((np.arange(count) + 0.5) / count, along)
        return np.column_stack([centers, np.full(count, math.hypot(width, length / count) / 2)])


Shape: TypeAlias = Circle | Polygon


def is_sound(values: tuple[float, ...]) -> bool:
    """Whether every number is finite, and small enough to compute with."""
    return all(abs(value) < _FARTHEST for value in values)


def to_world(frame: Pose, points: Floats) -> Floats:
    """Return points (n, 2), given in a frame, in the frame's parent."""
    cos, sin = math.cos(frame[2]), math.sin(frame[2])
    return np.asarray(points @ np.array([[cos, sin], [-sin, cos]]) + frame[:2])


def compose(frame: Pose, pose: Pose) -> Pose:
    """Return a pose, given in a frame, in the frame's parent."""
    cos, sin = math.cos(frame[2]), math.sin(frame[2])
    x, y, yaw = pose
    return frame[0] + cos * x - sin * y, frame[1] + sin * x + cos * y, frame[2] + yaw


def invert(frame: Pose) -> Pose:
    """Return the parent's pose in a frame."""
    return compose((0.0, 0.0, -frame[2]), (-frame[0], -frame[1], 0.0))
