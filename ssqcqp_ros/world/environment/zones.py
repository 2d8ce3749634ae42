"""Speed zones as arrays, and the limit at a place."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.world.environment.floor import capsule_boxes
from ssqcqp_ros.world.geometry.plane import segment_distance
from ssqcqp_ros.world.geometry.shapes import Circle, Shape

MAX_SPEED = 4  # the column of `Zones.rows`


class Zones(NamedTuple):
    """The slowest zone comes first. A circle is one capsule, and a polygon is its edges."""

    rows: Floats  # (zones, 5): least x, least y, most x, most y, max_speed
    starts: Indices  # (zones + 1,): where each zone's capsules begin
    capsules: Floats  # (capsules, 5): ax, ay, bx, by, radius

    def __eq__(self, other: object) -> bool:
        """A scenario caches these, and scenarios are compared."""
        return isinstance(other, Zones) and all(map(np.array_equal, self, other))


def packed_zones(zones: Iterable[tuple[Shape, float]]) -> Zones:
    """Return shapes, each with its speed limit, in the form that compiled code takes."""
    rows, parts = [], [np.zeros((0, 5))]
    for shape, speed in sorted(zones, key=lambda zone: zone[1]):
        if isinstance(shape, Circle):
            parts.append(np.array([[*shape.center, *shape.center, shape.radius]]))
        else:
            parts.append(np.pad(shape.edges(), ((0, 0), (0, 1))))
        boxes = capsule_boxes(parts[-1])
        rows.append([*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0), speed])
    starts = np.cumsum([len(part) for part in parts], dtype=np.int64)
    return Zones(np.array(rows, dtype=float).reshape(-1, 5), starts, np.concatenate(parts))


@lean_kernel
def may_reach(zones: Zones, zone: int, x: float, y: float, reach: float) -> bool:
    """Whether a zone's bounding box is within `reach` of a point, along each axis."""
    rows = zones.rows
    return bool(
        rows[zone, 0] - reach <= x <= rows[zone, 2] + reach
        and rows[zone, 1] - reach <= y <= rows[zone, 3] + reach
    )


@lean_kernel
def zone_distance(zones: Zones, zone: int, x: float, y: float) -> float:
    """Return the distance from a point to a zone's boundary; below zero inside."""
    nearest, inside, capsules = math.inf, False, zones.capsules
    for at in range(zones.starts[zone], zones.starts[zone + 1]):
        ax, ay, bx, by = capsules[at, 0], capsules[at, 1], capsules[at, 2], capsules[at, 3]
        nearest = min(nearest, segment_distance(x, y, ax, ay, bx, by) - capsules[at, 4])
        if (ay > y) != (by > y) and x < ax + (y - ay) * (bx - ax) / (by - ay):
            inside = not inside
    return -nearest if inside else nearest


@lean_kernel
def speed_limit(zones: Zones, x: float, y: float, reach: float) -> float:
    """Return the least `max_speed` of the zones within `reach` of a point; infinite with none."""
    for zone in range(len(zones.rows)):
        if may_reach(zones, zone, x, y, reach) and zone_distance(zones, zone, x, y) <= reach:
            return float(zones.rows[zone, MAX_SPEED])
    return math.inf
