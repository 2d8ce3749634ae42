"""The floor that one vehicle has lately seen free: the outlines of its last scans."""

import math
from collections.abc import Sequence

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.perception.beams import FAR, TOO_NEAR, VOID, Beams
from ssqcqp_ros.knowledge.perception.clearing import blur
from ssqcqp_ros.knowledge.perception.filters.self_filter import BodyShape
from ssqcqp_ros.knowledge.perception.free_space.seen_floor import (
    BODY_YAW,
    SECTORS,
    SENSOR_X,
    SENSOR_Y,
    STEP_SHARE,
    TIME,
    ZERO,
    SeenFloor,
    sector_of,
)
from ssqcqp_ros.world.geometry.plane import length
from ssqcqp_ros.world.geometry.shapes import Pose, Vector, to_world

_SLOTS = 100
# Up to this many lost beams in a row leave no hole in the view.
_BRIDGED = 2
# A scan within this many seconds of a time stands for it.
_ABOUT = 0.25
_SURE = 4.0  # standard deviations of a pose, which two poses seldom differ by
# Something that stands where the floor was free about this many seconds ago is on the move.
_MOMENTS = (0.5, 1.0, 2.0)


class FreeSpaceHistory:
    """A ring of outlines that spans `lifetime` seconds. Floor seen before that is unseen again."""

    def __init__(self, lifetime: float) -> None:
        self._lifetime, self._newest, self._opened = lifetime, 0, -math.inf
        self._heads = np.full((_SLOTS, BODY_YAW + 1), -math.inf)
        self._outlines = np.empty((_SLOTS, SECTORS), np.float32)
        self._reach = 0.0

    def add(self, beams: Beams, pose: Floats, reach: float, open_voids: Mask, now: float) -> None:
        """Take in a scan, made by a vehicle at `pose`. Its `open_voids` went all the `reach`."""
        if now - self._opened >= 0.9 * self._lifetime / _SLOTS:
            self._newest, self._opened = (self._newest + 1) % _SLOTS, now
        viewpoint = beams.origins[len(beams.kinds) // 2]
        self._heads[self._newest] = now, *viewpoint, *pose[:2], 0.0, pose[2]
        self._reach = reach
        _outline(beams, open_voids, reach, self._outlines[self._newest])

    def seen(self, body: BodyShape, own: float, now: float) -> SeenFloor:
        """Return the ring as it is, for a body whose radius and collar add up to `own`."""
        newest, reach = np.array([self._newest]), np.array([self._reach])
        oldest = float(now - self._lifetime)
        heads, rim = self._heads[None], body.rim(STEP_SHARE * body.radius)
        return SeenFloor(heads, self._outlines[None], newest, reach, oldest, own, body, rim)

    def moving(self, points: Floats, now: float) -> Mask:
        """Return which points lie well inside the floor that was free a moment ago."""
        return self.was_free(points, [now - moment for moment in _MOMENTS], (0.0, 0.0))

    def was_free(self, points: Floats, times: Sequence[float], noise: Vector) -> Mask:
        """Return which points were well inside free floor at any of some times.

        `noise` is that of the vehicle's position and heading.
        """
        metres, radians = _SURE * noise[0], _SURE * noise[1]
        return _was_free(self._heads, self._outlines, points, np.array(times), (metres, radians))

    def retract(self, bearings: Floats, spread: float) -> None:
        """Unsee all that lay within `spread` of some bearings from the body: no beam saw there."""
        used, width = np.flatnonzero(self._heads[:, TIME] > -math.inf), math.tau / SECTORS
        turns = self._heads[used, BODY_YAW] - self._heads[used, ZERO]
        for offset in np.arange(-spread, spread + width, width):
            sectors = np.floor((turns[:, None] + bearings + offset) / width).astype(int)
            self._outlines[used[:, None], sectors % SECTORS] = -1.0

    def shift(self, correction: Pose) -> None:
        used = self._heads[:, TIME] > -math.inf
        places = self._heads[used, SENSOR_X:ZERO].reshape(-1, 2)
        self._heads[used, SENSOR_X:ZERO] = to_world(correction, places).reshape(-1, 4)
        self._heads[used, ZERO:] += correction[2]


@lean_kernel
def _outline(beams: Beams, open_voids: Mask, reach: float, outline: Floats) -> None:
    """Between two beams, the floor is free as far as the shorter one went."""
    outline[:] = -1.0
    count, width = len(beams.kinds), math.tau / SECTORS
    last, last_angle, last_free = -count - _BRIDGED, 0.0, 0.0
    for index in range(count + (_BRIDGED + 1 if beams.closed else 0)):
        beam = index % count
        kind, angle = beams.kinds[beam], beams.angles[beam]
        free = beams.ranges[beam] if kind <= FAR else 0.0
        if kind > TOO_NEAR:
            free = reach if kind == VOID and open_voids[beam] else -1.0
        if free < 0:
            continue
        if index >= count:
            angle += math.copysign(math.tau, beams.angles[-1] - beams.angles[0])
        if index - last <= _BRIDGED + 1:
            low, high, both = min(angle, last_angle), max(angle, last_angle), min(free, last_free)
            for turn in range(math.floor(low / width), math.floor(high / width) + 1):
                before = outline[turn % SECTORS]
                outline[turn % SECTORS] = both if before < 0 else min(before, both)
        last, last_angle, last_free = index, angle, free


@kernel
def _was_free(
    heads: Floats, outlines: Floats, points: Floats, times: Floats, slack: Vector
) -> Mask:
    free = np.zeros(len(points), np.bool_)
    for time in times:
        slot = np.abs(heads[:, TIME] - time).argmin()
        for point in range(len(points) if abs(heads[slot, TIME] - time) < _ABOUT else 0):
            x, y = points[point, 0], points[point, 1]
            free[point] = free[point] or _is_well_inside(heads[slot], outlines[slot], x, y, slack)
    return free


@lean_kernel
def _is_well_inside(head: Floats, outline: Floats, x: float, y: float, slack: Vector) -> bool:
    distance, sector = length(x - head[SENSOR_X], y - head[SENSOR_Y]), sector_of(head, x, y)
    angle = min(slack[1] + slack[0] / max(distance, 1e-9), math.pi / 2)
    free, spread = np.inf, 1 + int(angle / math.tau * SECTORS)
    for beside in range(sector - spread, sector + spread + 1):
        if outline[beside % SECTORS] >= 0:
            free = min(free, outline[beside % SECTORS])
    return bool(distance + 2 * blur(distance) + slack[0] < free < np.inf)
