"""Speed zones as arrays, and the limit at a place."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, lean_kernel
from ssqcqp_ros.world.environment.area import Area
from ssqcqp_ros.world.environment.floor import capsule_boxes
from ssqcqp_ros.world.geometry.plane import segment_distance

MAX_SPEED, SHARE = 4, 5  # columns of `Zones.rows`


class SpeedZone(NamedTuple):
    area: Area
    max_speed: float = math.inf
    share: float = math.inf  # of a vehicle's own `max_speed`


class Zones(NamedTuple):
    """Slow zones come first. A circle is one capsule, and a polygon is its edges."""

    rows: Floats  # (zones, 6): least x, least y, most x, most y, max_speed, share
    starts: Indices  # (zones + 1,): where each zone's capsules begin
    capsules: Floats  # (capsules, 5): ax, ay, bx, by, radius

    def __eq__(self, other: object) -> bool:
        """A scenario caches these, and scenarios are compared."""
        return isinstance(other, Zones) and all(map(np.array_equal, self, other))


def packed_zones(zones: Iterable[SpeedZone]) -> Zones:
    """Return zones in the form that compiled code takes."""
    rows, parts = [], list[Floats]([np.zeros((0, 5))])
    for area, speed, share in sorted(zones, key=lambda zone: zone[1:]):
        parts.append(area.capsules)
        boxes = capsule_boxes(parts[-1])
        rows.append([*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0), speed, share])
    starts = np.cumsum([len(part) for part in parts], dtype=np.int64)
    return Zones(np.array(rows, dtype=float).reshape(-1, 6), starts, np.concatenate(parts))


@inlined_kernel
def limit_in(zones: Zones, zone: int, top: float) -> float:
    """Return a zone's limit for a vehicle whose `max_speed` is `top`."""
    return float(min(zones.rows[zone, MAX_SPEED], zones.rows[zone, SHARE] * top))


@inlined_kernel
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
def speed_limit(zones: Zones, x: float, y: float, reach: float, top: float) -> float:
    """Return the least `limit_in` the zones within `reach` of a point; infinite with none."""
    least = math.inf
    for zone in range(len(zones.rows)):
        limit = limit_in(zones, zone, top)
        if limit < least and may_reach(zones, zone, x, y, reach):
            least = limit if zone_distance(zones, zone, x, y) <= reach else least
    return least
