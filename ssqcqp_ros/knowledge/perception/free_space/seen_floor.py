"""How far a body can go over floor that is in view, or that was lately seen free."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.perception.filters.self_filter import BodyShape, gap_to
from ssqcqp_ros.world.geometry.plane import length, wrap
from ssqcqp_ros.world.geometry.shapes import Pose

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
_NOTHING_PRESUMED = np.zeros((0, 4))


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
    # (n, 4): poses, and the gap round the body at each within which the floor is presumed free.
    presumed: Floats = _NOTHING_PRESUMED

    @classmethod
    def union(cls, parts: Sequence["SeenFloor"]) -> "SeenFloor":
        if len(parts) == 1:
            return parts[0]
        *arrays, oldest, own, bodies, rims, _ = zip(*parts, strict=True)
        heads, outlines, newest, reach = map(np.concatenate, arrays)
        return cls(heads, outlines, newest, reach, min(oldest), min(own), bodies[0], rims[0])

    def copy(self) -> "SeenFloor":
        return self._replace(heads=self.heads.copy(), outlines=self.outlines.copy())


@lean_kernel
def room_straight(seen: SeenFloor, pose: Pose, turn: float, most: float) -> float:
    """Return how far the body can go in a direction, `turn` from its heading; inf past `most`."""
    room = np.inf
    for point in range(len(seen.rim) or _EDGE_POINTS):
        room = min(room, _first_unseen(seen, pose, turn, point, min(room, most))[0])
    return max(room - COLLAR, 0.0)


@kernel
def unseen_ahead(seen: SeenFloor, pose: Pose, most: float) -> Floats:
    """Return the first unseen place (n, 2) before each point of the body's front that has one."""
    places, count = np.empty((len(seen.rim) + _EDGE_POINTS, 2)), 0
    for point in range(len(seen.rim) or _EDGE_POINTS):
        room, places[count, 0], places[count, 1] = _first_unseen(seen, pose, 0.0, point, most)
        count += room < np.inf
    return places[:count]


@lean_kernel
def _first_unseen(
    seen: SeenFloor, pose: Pose, turn: float, point: int, most: float
) -> tuple[float, float, float]:
    """Return how far a point of the body's edge can go straight, and the unseen place there."""
    (x, y, yaw), radius, moved = pose, seen.body.radius, 0.0
    cos, sin, step = math.cos(yaw + turn), math.sin(yaw + turn), STEP_SHARE * radius
    (ahead, aside), collar = (
        _leading(seen, point, math.cos(turn), math.sin(turn)),
        seen.own - radius,
    )
    while moved < most and not math.isnan(ahead):
        along = ahead + moved + step
        px, py = x + along * cos - aside * sin, y + along * sin + aside * cos
        if not (_is_within(seen, px - x, py - y, yaw, collar) or _is_seen(seen, px, py, collar)):
            return moved, px, py
        # Further out, one sector is wider than a step.
        moved += max(step, moved / 8)
    return np.inf, np.nan, np.nan


@lean_kernel
def room_along(seen: SeenFloor, poses: Floats) -> float:
    """Return how far the body can go through some poses, before any part sweeps unseen floor.

    That is infinite for all the way. Turning counts for no distance, but is held to the same rule.
    """
    driven, radius = 0.0, seen.body.radius
    for step in range(1, len(poses)):
        x, y, yaw = poses[step - 1, 0], poses[step - 1, 1], poses[step - 1, 2]
        dx, dy, turn = poses[step, 0] - x, poses[step, 1] - y, wrap(poses[step, 2] - yaw)
        sweep = length(dx, dy) + (radius * abs(turn) if len(seen.rim) else 0.0)
        parts = math.ceil(sweep / (2 * STEP_SHARE * radius)) if sweep > _GRAZING else 0
        for part in range(1, parts + 1):
            share = part / parts
            pose = x + share * dx, y + share * dy, yaw + share * turn
            if not _gains_only_seen(seen, pose, (dx, dy, turn), poses[0]):
                return max(driven + (share - 1 / parts) * length(dx, dy) - COLLAR, 0.0)
        driven += length(dx, dy)
    return np.inf


def sweeps_unseen(seen: SeenFloor, poses: Floats) -> bool:
    return bool(room_along(seen, np.ascontiguousarray(poses)) < math.inf)


@kernel
def are_seen(seen: SeenFloor, points: Floats) -> Mask:
    found = np.empty(len(points), np.bool_)
    for point in range(len(points)):
        found[point] = _is_seen(seen, points[point, 0], points[point, 1], 0.0)
    return found


@lean_kernel
def _gains_only_seen(seen: SeenFloor, pose: Pose, move: Pose, begins: Floats) -> bool:
    """Whether each point of the body's edge that a move takes onto new floor is on seen floor."""
    (x, y, yaw), (dx, dy, turn) = pose, move
    cos, sin = math.cos(yaw), math.sin(yaw)
    v, lateral, rim = cos * dx + sin * dy, cos * dy - sin * dx, seen.rim
    for point in range(len(rim)):
        ahead, left = rim[point, 0], rim[point, 1]
        outward = (v - turn * left) * rim[point, 2] + (lateral + turn * ahead) * rim[point, 3]
        px, py = x + cos * ahead - sin * left, y + sin * ahead + cos * left
        if outward > _GRAZING and not _is_seen(seen, px, py, 0.0):
            return False
    # A disc's collar may go with it: `room_straight` keeps it from creeping on by that.
    travel, collar = math.atan2(dy, dx), seen.own - seen.body.radius
    for point in range(0 if len(rim) else _EDGE_POINTS):
        angle = travel + math.pi * (point / (_EDGE_POINTS - 1) - 0.5)
        px, py = x + seen.body.radius * math.cos(angle), y + seen.body.radius * math.sin(angle)
        if not (
            _is_within(seen, px - begins[0], py - begins[1], 0.0, collar)
            or _is_seen(seen, px, py, collar)
        ):
            return False
    return True


@lean_kernel
def sector_of(head: Floats, x: float, y: float) -> int:
    """Return the sector of a scan's outline in which a point lies."""
    bearing = math.atan2(y - head[SENSOR_Y], x - head[SENSOR_X]) - head[ZERO]
    return int(math.floor(bearing / math.tau * SECTORS) % SECTORS)


@lean_kernel
def _leading(seen: SeenFloor, point: int, cos: float, sin: float) -> tuple[float, float]:
    """Return a point of the body's edge, along and across a direction; NaN unless it leads there.

    Those of a disc are counted from the shoulders inward.
    """
    rim, radius = seen.rim, seen.body.radius
    if not len(rim):
        angle = (-1) ** point * math.pi * (0.5 - point // 2 / (_EDGE_POINTS - 1))
        return radius * math.cos(angle), radius * math.sin(angle)
    if cos * rim[point, 2] + sin * rim[point, 3] < _GRAZING:
        return np.nan, np.nan
    return rim[point, 0] * cos + rim[point, 1] * sin, rim[point, 1] * cos - rim[point, 0] * sin


@lean_kernel
def _is_within(seen: SeenFloor, dx: float, dy: float, yaw: float, gap: float) -> bool:
    """Whether a point, given from the origin of the body at some heading, is within a gap of it."""
    within = length(dx, dy) <= seen.body.radius + gap
    if not (within and len(seen.rim)):
        return within
    cos, sin = math.cos(yaw), math.sin(yaw)
    return gap_to(seen.body, cos * dx + sin * dy, cos * dy - sin * dx) <= gap


@lean_kernel
def _is_seen(seen: SeenFloor, x: float, y: float, collar: float) -> bool:
    """Whether a point was seen free, is presumed so, or was within a `collar` of the body."""
    for place in seen.presumed:
        if _is_within(seen, x - place[0], y - place[1], place[2], place[3]):
            return True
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
            if _is_within(seen, x - head[BODY_X], y - head[BODY_Y], head[BODY_YAW], collar):
                return True
    return False
