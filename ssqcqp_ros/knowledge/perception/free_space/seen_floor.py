"""How far a body can go over floor that is in view, or that was lately seen free."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.knowledge.perception.filters.self_filter import BodyShape, gap_to
from ssqcqp_ros.mpc.track import LATERAL, OMEGA, YAW, V, X, Y
from ssqcqp_ros.world.geometry.plane import length

# The columns of a scan's head: when, where the scanner and the body were, the bearing at which its
# outline begins, and the body's heading.
TIME, SENSOR_X, SENSOR_Y, BODY_X, BODY_Y, ZERO, BODY_YAW = range(7)
SECTORS = 360
# Floor this near to the body, in metres, counts as seen: few scanners can look there.
COLLAR = 0.025
# The edge of a moving disc is tried at this many points.
_EDGE_POINTS = 17
# Any body is moved in steps of this share of its radius, and a polygon's edges are so divided.
STEP_SHARE = 0.125
# An edge that moves outward at less than this share of the body's speed slides along itself.
_GRAZING = 1e-6


class SeenFloor(NamedTuple):
    """For each sensor, a ring buffer of the outlines of its last scans."""

    heads: Floats  # (sensors, slots, 7)
    outlines: Floats  # (sensors, slots, SECTORS): the free range in each sector; -1 is out of view
    newest: Indices  # each sensor's slot
    reach: Floats  # of each sensor's newest
    oldest: float  # the time before which a scan no longer counts
    own: float  # its radius, and the collar: floor that near to where it is, or was, counts as seen
    body: BodyShape
    rim: Floats  # see `BodyShape.rim`; a disc has no rows

    @classmethod
    def union(cls, parts: Sequence["SeenFloor"]) -> "SeenFloor":
        if len(parts) == 1:
            return parts[0]
        *arrays, oldest, own, bodies, rims = zip(*parts, strict=True)
        heads, outlines, newest, reach = map(np.concatenate, arrays)
        return cls(heads, outlines, newest, reach, min(oldest), min(own), bodies[0], rims[0])

    def copy(self) -> "SeenFloor":
        return self._replace(heads=self.heads.copy(), outlines=self.outlines.copy())


@lean_kernel
def room_straight(
    seen: SeenFloor, x: float, y: float, yaw: float, turn: float, most: float
) -> tuple[float, float, float]:
    """Return how far the body can go straight, infinite past `most`, and what it cannot see.

    It goes in the direction that is `turn` from its heading.
    """
    radius, cos, sin = seen.body.radius, math.cos(yaw + turn), math.sin(yaw + turn)
    step, room, unseen_at, unseen_x, unseen_y = STEP_SHARE * radius, np.inf, np.inf, np.nan, np.nan
    for point in range(len(seen.rim) or _EDGE_POINTS):
        ahead, aside = _leading(seen, point, radius, math.cos(turn), 0.0, math.sin(turn))
        moved = 0.0
        while moved < min(room, most) and not math.isnan(ahead):
            along = ahead + moved + step
            px, py = x + along * cos - aside * sin, y + along * sin + aside * cos
            if not (_is_own(seen, px - x, py - y, yaw) or _is_seen(seen, px, py)):
                room = moved
                # Of two unseen points, turning to the outer shows both.
                if moved < unseen_at - radius / 2:
                    unseen_at, unseen_x, unseen_y = moved, px, py
            # Further out, one sector is wider than a step.
            moved += max(step, moved / 8)
    return max(room - COLLAR, 0.0), unseen_x, unseen_y


@lean_kernel
def room_along(seen: SeenFloor, track: Floats, radius: float) -> float:
    """Return how far the body can follow a track, reversing apart; infinite for all the way."""
    driven = 0.0
    for step in range(1, len(track)):
        x, y, v, lateral = track[step, X], track[step, Y], track[step, V], track[step, LATERAL]
        yaw = track[step, YAW] + math.atan2(lateral, v)  # the direction of travel
        for point in range((len(seen.rim) or _EDGE_POINTS) if v > 0 or lateral != 0 else 0):
            ahead, aside = _leading(seen, point, radius, v, track[step, OMEGA], lateral)
            if math.isnan(ahead):
                continue
            px = x + ahead * math.cos(yaw) - aside * math.sin(yaw)
            py = y + ahead * math.sin(yaw) + aside * math.cos(yaw)
            under = _is_own(seen, px - track[0, X], py - track[0, Y], track[0, YAW])
            if not (under or _is_seen(seen, px, py)):
                return max(driven - COLLAR, 0.0)
        driven += length(x - track[step - 1, X], y - track[step - 1, Y])
    return np.inf


@lean_kernel
def sector_of(head: Floats, x: float, y: float) -> int:
    """Return the sector of a scan's outline in which a point lies."""
    bearing = math.atan2(y - head[SENSOR_Y], x - head[SENSOR_X]) - head[ZERO]
    return int(math.floor(bearing / math.tau * SECTORS) % SECTORS)


@lean_kernel
def _leading(
    seen: SeenFloor, point: int, radius: float, v: float, omega: float, lateral: float
) -> tuple[float, float]:
    """Return a point of the body's edge, along and across its travel; NaN unless it gains floor.

    Those of a disc are counted from the shoulders inward.
    """
    rim = seen.rim
    if not len(rim):
        angle = (-1) ** point * math.pi * (0.5 - point // 2 / (_EDGE_POINTS - 1))
        return radius * math.cos(angle), radius * math.sin(angle)
    x, y, speed = rim[point, 0], rim[point, 1], length(v, lateral)
    if (v - omega * y) * rim[point, 2] + (lateral + omega * x) * rim[point, 3] < _GRAZING * speed:
        return np.nan, np.nan
    return (x * v + y * lateral) / speed, (y * v - x * lateral) / speed


@lean_kernel
def _is_own(seen: SeenFloor, dx: float, dy: float, yaw: float) -> bool:
    """Whether a point, given from the origin of the body at some heading, is in its collar."""
    within = length(dx, dy) <= seen.own
    if not (within and len(seen.rim)):
        return within
    cos, sin = math.cos(yaw), math.sin(yaw)
    gap = gap_to(seen.body, cos * dx + sin * dy, cos * dy - sin * dx)
    return gap <= seen.own - seen.body.radius


@lean_kernel
def _is_seen(seen: SeenFloor, x: float, y: float) -> bool:
    sensors, slots, _ = seen.heads.shape
    for sensor in range(sensors):
        for back in range(slots):
            slot = (seen.newest[sensor] - back) % slots
            head = seen.heads[sensor, slot]
            if head[TIME] < seen.oldest:
                break
            free = seen.outlines[sensor, slot, sector_of(head, x, y)]
            # What hides a place that is in view now is an obstacle, and plans keep clear of that.
            if back == 0 and free >= 0:
                free = seen.reach[sensor]
            if length(x - head[SENSOR_X], y - head[SENSOR_Y]) < free:
                return True
            if _is_own(seen, x - head[BODY_X], y - head[BODY_Y], head[BODY_YAW]):
                return True
    return False
