"""How far a body can go over floor that is in view, or that was lately seen free."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.track import LATERAL, YAW, V, X, Y
from ssqcqp_ros.world.geometry import length

# The columns of a glance's head: when, where the scanner and the body were, and the bearing at
# which its outline begins.
TIME, EYE_X, EYE_Y, BODY_X, BODY_Y, ZERO = range(6)
SECTORS = 360
# Floor this near to the body, in metres, counts as seen: few scanners can look there.
COLLAR = 0.025
# The edge of a moving body is tried at this many points, and in steps of this share of its radius.
_EDGE_POINTS, _STEP_SHARE = 17, 0.125


class SeenFloor(NamedTuple):
    """For each sensor a ring of glances, each the outline of one scan."""

    heads: Floats  # (sensors, slots, 6)
    outlines: Floats  # (sensors, slots, SECTORS): the free range in each sector; -1 is out of view
    newest: Indices  # each sensor's slot
    reach: Floats  # of each sensor's newest
    oldest: float  # the time before which a glance no longer counts
    own: float  # floor this near to where the body's centre is, or was, counts as seen

    @classmethod
    def union(cls, parts: Sequence["SeenFloor"]) -> "SeenFloor":
        if len(parts) == 1:
            return parts[0]
        *arrays, oldest, own = zip(*parts, strict=True)
        heads, outlines, newest, reach = map(np.concatenate, arrays)
        return cls(heads, outlines, newest, reach, min(oldest), min(own))

    def copy(self) -> "SeenFloor":
        return self._replace(heads=self.heads.copy(), outlines=self.outlines.copy())


@lean_kernel
def room_straight(
    seen: SeenFloor, x: float, y: float, yaw: float, radius: float, most: float
) -> tuple[float, float, float]:
    """Return how far a disc can go straight on, infinite past `most`, and what it cannot see."""
    step, cos, sin = _STEP_SHARE * radius, math.cos(yaw), math.sin(yaw)
    room, unseen_at, unseen_x, unseen_y = np.inf, np.inf, np.nan, np.nan
    for point in range(_EDGE_POINTS):
        (ahead, aside), moved = _edge(point, radius), 0.0
        while moved < min(room, most):
            along = ahead + moved + step
            px, py = x + along * cos - aside * sin, y + along * sin + aside * cos
            if length(along, aside) > seen.own and not _is_seen(seen, px, py):
                room = moved
                # Of two unseen points, turning to the outer shows both.
                if moved < unseen_at - radius / 2:
                    unseen_at, unseen_x, unseen_y = moved, px, py
            # Further out, one sector is wider than a step.
            moved += max(step, moved / 8)
    return max(room - COLLAR, 0.0), unseen_x, unseen_y


@lean_kernel
def room_along(seen: SeenFloor, track: Floats, radius: float) -> float:
    """Return how far a disc can follow a track, reversing apart; infinite for all the way."""
    driven = 0.0
    for step in range(1, len(track)):
        x, y, v, lateral = track[step, X], track[step, Y], track[step, V], track[step, LATERAL]
        yaw = track[step, YAW] + math.atan2(lateral, v)  # the direction of travel
        for point in range(_EDGE_POINTS if v > 0 or lateral != 0 else 0):
            ahead, aside = _edge(point, radius)
            px = x + ahead * math.cos(yaw) - aside * math.sin(yaw)
            py = y + ahead * math.sin(yaw) + aside * math.cos(yaw)
            if length(px - track[0, X], py - track[0, Y]) > seen.own and not _is_seen(seen, px, py):
                return max(driven - COLLAR, 0.0)
        driven += length(x - track[step - 1, X], y - track[step - 1, Y])
    return np.inf


@lean_kernel
def sector_of(head: Floats, x: float, y: float) -> int:
    """Return the sector of a glance's outline in which a point lies."""
    bearing = math.atan2(y - head[EYE_Y], x - head[EYE_X]) - head[ZERO]
    return int(math.floor(bearing / math.tau * SECTORS) % SECTORS)


@lean_kernel
def _edge(point: int, radius: float) -> tuple[float, float]:
    """Return a point of a disc's leading edge, counted from the shoulders inward."""
    angle = (-1) ** point * math.pi * (0.5 - point // 2 / (_EDGE_POINTS - 1))
    return radius * math.cos(angle), radius * math.sin(angle)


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
            if length(x - head[EYE_X], y - head[EYE_Y]) < free:
                return True
            if length(x - head[BODY_X], y - head[BODY_Y]) < seen.own:
                return True
    return False
