"""The floor that one vehicle has lately seen free: the outlines of its last scans."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.beams import FAR, TOO_NEAR, VOID, Beams
from ssqcqp_ros.knowledge.clearing import blur
from ssqcqp_ros.world.geometry import length
from ssqcqp_ros.world.shapes import Pose, to_world

# The columns of a glance's head: when, where the scanner and the body were, and the bearing at
# which its outline begins. An outline holds the free range in each sector; -1 is out of view.
_TIME, _X, _Y, _BODY_X, _BODY_Y, _ZERO = range(6)
_SLOTS, _SECTORS = 100, 360
# Up to this many lost beams in a row leave no hole in the view.
_BRIDGED = 2
# Floor this near to the body, in metres, counts as seen: few scanners can look there.
_COLLAR = 0.025
# The edge of a moving body is tried at this many points, and in steps of this share of its radius.
_EDGE_POINTS, _STEP_SHARE = 17, 0.125
# Something that stands where the floor was free about this many seconds ago is on the move.
_MOMENTS = (0.5, 1.0, 2.0)


class Glances:
    """A ring of outlines that spans `lifetime` seconds. Floor seen before that is unseen again."""

    def __init__(self, lifetime: float) -> None:
        self._lifetime, self._newest, self._opened = lifetime, 0, -math.inf
        self._heads = np.full((_SLOTS, 6), -math.inf)
        self._outlines = np.empty((_SLOTS, _SECTORS), np.float32)
        self._reach = 0.0

    def add(self, beams: Beams, pose: Floats, reach: float, void_is_far: bool, now: float) -> None:
        """Take in a scan, made by a vehicle at `pose`."""
        if now - self._opened >= 0.9 * self._lifetime / _SLOTS:
            self._newest, self._opened = (self._newest + 1) % _SLOTS, now
        self._heads[self._newest] = now, *beams.origins[len(beams.kinds) // 2], *pose[:2], 0.0
        self._reach = reach
        _outline(beams, reach if void_is_far else -1.0, self._outlines[self._newest])

    def room(
        self, pose: Floats, radius: float, own: float, most: float, now: float
    ) -> tuple[float, float, float]:
        """Return how far a disc can go straight on from a pose over floor that is seen or in view.

        Also returns an unseen point at its end. Beyond `most` the way is infinite. Floor
        within `own` of the body's centre is taken as seen.
        """
        ring = self._heads, self._outlines, self._newest, now - self._lifetime, self._reach
        return _room(ring, pose[0], pose[1], pose[2], radius, max(own, radius + _COLLAR), most)

    def moving(self, points: Floats, now: float) -> Mask:
        """Return which points lie well inside the floor that was free a moment ago."""
        return _moving(self._heads, self._outlines, points, now)

    def shift(self, correction: Pose) -> None:
        used = self._heads[:, _TIME] > -math.inf
        places = self._heads[used, _X:_ZERO].reshape(-1, 2)
        self._heads[used, _X:_ZERO] = to_world(correction, places).reshape(-1, 4)
        self._heads[used, _ZERO] += correction[2]


@lean_kernel
def _outline(beams: Beams, void: float, outline: Floats) -> None:
    """Between two beams, the floor is free as far as the shorter one went."""
    outline[:] = -1.0
    count, width = len(beams.kinds), math.tau / _SECTORS
    last, last_angle, last_free = -count - _BRIDGED, 0.0, 0.0
    for index in range(count + (_BRIDGED + 1 if beams.closed else 0)):
        beam = index % count
        kind, angle = beams.kinds[beam], beams.angles[beam]
        free = beams.ranges[beam] if kind <= FAR else 0.0
        if kind > TOO_NEAR:
            free = void if kind == VOID else -1.0
        if free < 0:
            continue
        if index >= count:
            angle += math.copysign(math.tau, beams.angles[-1] - beams.angles[0])
        if index - last <= _BRIDGED + 1:
            low, high, both = min(angle, last_angle), max(angle, last_angle), min(free, last_free)
            for turn in range(math.floor(low / width), math.floor(high / width) + 1):
                before = outline[turn % _SECTORS]
                outline[turn % _SECTORS] = both if before < 0 else min(before, both)
        last, last_angle, last_free = index, angle, free


@lean_kernel
def _sector(head: Floats, x: float, y: float) -> int:
    bearing = math.atan2(y - head[_Y], x - head[_X]) - head[_ZERO]
    return int(math.floor(bearing / math.tau * _SECTORS) % _SECTORS)


@kernel
def _moving(heads: Floats, outlines: Floats, points: Floats, now: float) -> Mask:
    moving = np.zeros(len(points), np.bool_)
    for moment in _MOMENTS:
        slot = np.abs(heads[:, _TIME] - (now - moment)).argmin()
        if abs(heads[slot, _TIME] - (now - moment)) < moment / 2:
            for point in range(len(points)):
                x, y = points[point, 0], points[point, 1]
                moving[point] = moving[point] or _is_well_inside(heads[slot], outlines[slot], x, y)
    return moving


@lean_kernel
def _is_well_inside(head: Floats, outline: Floats, x: float, y: float) -> bool:
    distance, sector = length(x - head[_X], y - head[_Y]), _sector(head, x, y)
    free = np.inf
    for beside in range(sector - 1, sector + 2):
        if outline[beside % _SECTORS] >= 0:
            free = min(free, outline[beside % _SECTORS])
    return bool(distance + 2 * blur(distance) < free < np.inf)


@lean_kernel
def _room(
    ring: tuple[Floats, Floats, int, float, float],
    x: float,
    y: float,
    yaw: float,
    radius: float,
    own: float,
    most: float,
) -> tuple[float, float, float]:
    step, cos, sin = _STEP_SHARE * radius, math.cos(yaw), math.sin(yaw)
    room, unseen_at, unseen_x, unseen_y = np.inf, np.inf, np.nan, np.nan
    for point in range(_EDGE_POINTS):
        # From the shoulders inward: of two unseen points, turning to the outer shows both.
        angle = (-1) ** point * math.pi * (0.5 - point // 2 / (_EDGE_POINTS - 1))
        ahead, aside, moved = radius * math.cos(angle), radius * math.sin(angle), 0.0
        while moved < min(room, most):
            along = ahead + moved + step
            px, py = x + along * cos - aside * sin, y + along * sin + aside * cos
            if length(along, aside) > own and not _is_seen(ring, px, py, own):
                room = moved
                if moved < unseen_at - radius / 2:
                    unseen_at, unseen_x, unseen_y = moved, px, py
            # Further out, one sector is wider than a step.
            moved += max(step, moved / 8)
    return max(room - _COLLAR, 0.0), unseen_x, unseen_y


@lean_kernel
def _is_seen(
    ring: tuple[Floats, Floats, int, float, float], x: float, y: float, own: float
) -> bool:
    heads, outlines, newest, oldest, reach = ring
    for back in range(_SLOTS):
        slot = (newest - back) % _SLOTS
        head = heads[slot]
        if head[_TIME] < oldest:
            break
        free, distance = outlines[slot, _sector(head, x, y)], length(x - head[_X], y - head[_Y])
        # What hides a place that is in view now is an obstacle, and plans keep clear of that.
        if distance < (reach if back == 0 and free >= 0 else free):
            return True
        if length(x - head[_BODY_X], y - head[_BODY_Y]) < own:
            return True
    return False
