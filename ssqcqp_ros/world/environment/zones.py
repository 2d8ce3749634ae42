"""The zones that say how to drive, as arrays: how fast, which way, and whether one may stand."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, lean_kernel
from ssqcqp_ros.world.environment.area import Area
from ssqcqp_ros.world.environment.floor import capsule_boxes
from ssqcqp_ros.world.geometry.plane import segment_distance

# The columns of `Zones.rows`, after the least x and y and the most. ALONG begins the two of a unit
# vector, or of zero where any way will do.
MAX_SPEED, SHARE, NO_WAITING, ALONG = range(4, 8)
# A direction is typed with few digits, so a way straight across may be this much against it.
_ROUND_OFF = 0.01


class DrivingZone(NamedTuple):
    """It has either a speed limit or traffic rules, which are the last two."""

    area: Area
    max_speed: float = math.inf
    share: float = math.inf  # of a vehicle's own `max_speed`
    no_waiting: bool = False
    along: tuple[float, float] = (0.0, 0.0)


class Zones(NamedTuple):
    """Slow zones come first, and those with traffic rules last.

    A circle is one capsule, and a polygon is its edges.
    """

    rows: Floats  # (zones, 9)
    starts: Indices  # (zones + 1,): where each zone's capsules begin
    capsules: Floats  # (capsules, 5): ax, ay, bx, by, radius

    def __eq__(self, other: object) -> bool:
        """A scenario caches these, and scenarios are compared."""
        return isinstance(other, Zones) and all(map(np.array_equal, self, other))


def packed_zones(zones: Iterable[DrivingZone]) -> Zones:
    """Return zones in the form that compiled code takes."""
    rows, parts = [], list[Floats]([np.zeros((0, 5))])
    for area, *rules, along in sorted(zones, key=lambda zone: zone[1:]):
        parts.append(area.capsules)
        boxes = capsule_boxes(parts[-1])
        rows.append([*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0), *rules, *along])
    starts = np.cumsum([len(part) for part in parts], dtype=np.int64)
    return Zones(np.array(rows, dtype=float).reshape(-1, ALONG + 2), starts, np.concatenate(parts))


NO_ZONES = packed_zones([])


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


@inlined_kernel
def has_traffic_rules(zones: Zones, zone: int) -> bool:
    """Whether a zone is one-way, or forbids waiting. Asked of the last, this says if any is."""
    return bool(zone >= 0 and zones.rows[zone, MAX_SPEED] == zones.rows[zone, SHARE] == math.inf)


@inlined_kernel
def against(zones: Zones, zone: int, dx: float, dy: float) -> float:
    """Return how much of a vector points against a zone's direction; zero or less if none does."""
    return float(-dx * zones.rows[zone, ALONG] - dy * zones.rows[zone, ALONG + 1])


@inlined_kernel
def wrong_way(
    zones: Zones, ax: float, ay: float, bx: float, by: float, reach: float, slack: float
) -> bool:
    """Whether a short segment runs over `slack` against a one-way zone within `reach` of it."""
    zone, dx, dy = len(zones.rows) - 1, bx - ax, by - ay
    while has_traffic_rules(zones, zone):
        if against(zones, zone, dx, dy) > slack + _ROUND_OFF * (abs(dx) + abs(dy)):
            for share in (0.0, 0.5, 1.0):
                if _reaches(zones, zone, ax + share * dx, ay + share * dy, reach):
                    return True
        zone -= 1
    return False


@inlined_kernel
def forbids_waiting(zones: Zones, x: float, y: float, reach: float) -> bool:
    """Whether a no-waiting zone is within `reach` of a point."""
    zone = len(zones.rows) - 1
    while has_traffic_rules(zones, zone):
        if zones.rows[zone, NO_WAITING] and _reaches(zones, zone, x, y, reach):
            return True
        zone -= 1
    return False


@lean_kernel
def _reaches(zones: Zones, zone: int, x: float, y: float, reach: float) -> bool:
    return may_reach(zones, zone, x, y, reach) and zone_distance(zones, zone, x, y) <= reach
