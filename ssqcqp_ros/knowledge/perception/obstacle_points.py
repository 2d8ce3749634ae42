"""Obstacle points, or *marks*: where the fleet's sensors have seen something.

As in a costmap's obstacle layer, a return marks a place and a beam through it clears it. The marks
are points in a table of fixed size, so the floor needs no extent and no resolution.
"""

import math

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.perception.artefacts.glass import may_be_there
from ssqcqp_ros.knowledge.perception.beams import TOO_NEAR, Beams
from ssqcqp_ros.knowledge.perception.clearing import (
    BLIND,
    CLEARED,
    RENEWED,
    STRADDLED,
    UNSEEN,
    judge,
    nearest_beam,
)
from ssqcqp_ros.knowledge.perception.filters.known_bodies import KnownBodies, gap_within
from ssqcqp_ros.knowledge.perception.filters.self_filter import BodyShape, gap_to
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, into
from ssqcqp_ros.world.geometry.hash_grid import cell_hash
from ssqcqp_ros.world.geometry.plane import length
from ssqcqp_ros.world.geometry.shapes import Pose, to_world

# The columns of a mark.
X, Y = 0, 1
OWNER = 2  # the vehicle that saw it last, or that has it in its blind zone
GUESSED = 3  # 1 for the nearest place at which a return that was too near may be
ON_WALL = 4  # 1 if it is so near a known obstacle that it may be that obstacle
UNSEEN_FOR = 5  # seconds
AGE = 6  # the same, but counted slowly while its owner travels
FADES_IN = 7  # seconds that are left to a doubtful mark; infinite for the others
# The heights between which it was seen: equal for a scan's, and NaN if its scanner's is not known.
LOW, HIGH = 8, 9
NORMAL = 10  # the bearing in which it was met squarely, if it may be glass; or else NaN
COLUMNS = 11

# A new return replaces any mark in its square of this many metres.
CELL = 0.02
# Seconds for which a far mark lasts if it was moving, or if beams keep missing it.
FADING = 3.0
# A far mark lasts until its owner has stood still for this many seconds,
_PATIENCE = 60.0
# and for this many times as long as the trip to it would take. So looking again is the exception.
_TRIPS = 4.0
# Seconds for which a guess is left to its owner, who may see what others cannot.
_OWNERS_SAY = 1.0
# Scanners whose heights differ by less than this many metres see the same things.
_SAME_PLANE = 0.05
# A mark this near to the outline of another vehicle, in metres, was that vehicle.
_SKIN = 0.01
# A full table gives up this share of its marks at once, since choosing them takes a while.
_EVICTED = 0.1


class ObstaclePoints:
    """Occupied places. One stays until a beam clears it or, far from every vehicle, it ages."""

    def __init__(self, capacity: int) -> None:
        self._table, self._count = np.empty((capacity, COLUMNS)), 0

    @property
    def rows(self) -> Floats:
        return self._table[: self._count]

    def revise(
        self,
        owner: int,
        beams: Beams,
        height: float,
        fresh: Floats,
        bodies: KnownBodies,
        patches: Floats,
    ) -> None:
        """Drop what a scan clears, what its `fresh` marks replace, and what it shows as bodies."""
        self._count = _revise(self.rows, owner, beams, height, fresh, bodies, patches)

    def replace(self, outdated: Mask, fresh: Floats) -> None:
        """Drop some marks, and those of any cloud that a cloud's `fresh` ones stand for."""
        self._keep(~(outdated | _taken_by_cloud(self.rows, fresh)))

    def add(self, fresh: Floats, positions: Floats) -> None:
        """Store marks. For lack of room, those furthest from the vehicles' `positions` go."""
        if self._count + len(fresh) > len(self._table):
            fresh, self._count = np.concatenate([self.rows, fresh]), 0
            order = np.argsort(KDTree(positions).query(fresh[:, :2])[0], kind="stable")
            fresh = fresh[np.sort(order[: int((1 - _EVICTED) * len(self._table))])]
        self._table[self._count : self._count + len(fresh)] = fresh
        self._count += len(fresh)

    def measured_near(self, point: Floats, reach: float) -> Floats:
        """Return the places within reach of a point at which a range was measured."""
        rows = self.rows
        return rows[_within(rows, point[0], point[1], reach) & (rows[:, GUESSED] == 0), :2]

    def age(self, seconds: float, rates: Floats, zones: Floats, speeds: Floats) -> None:
        """Let time pass, at each owner's rate. Nothing expires in `zones` (x, y, radius)."""
        self._count = _age(self.rows, seconds, rates, zones, speeds)

    def shift(self, owner: int, correction: Pose, point: Floats, reach: float) -> None:
        """Move an owner's marks that are within reach of a point."""
        rows = self.rows
        moved = np.flatnonzero(_within(rows, point[0], point[1], reach) & (rows[:, OWNER] == owner))
        rows[moved, :2] = to_world(correction, rows[moved, :2])

    def drop_inside(self, body: BodyShape, pose: Floats, depth: float) -> None:
        """Drop the marks deep in a body, which another that misjudged its pose has left there."""
        self._count = _drop_inside(self.rows, body, pose, depth)

    def drop_trails(self, centres: Floats, radii: Floats) -> None:
        """Drop the doubtful marks in some discs, which people left before they were tracked."""
        rows = self.rows
        doubtful = np.flatnonzero(rows[:, FADES_IN] < math.inf)
        kept = np.ones(len(rows), bool)
        kept[doubtful] = (cdist(rows[doubtful, :2], centres) > radii).all(axis=1)
        if not kept.all():
            self._keep(kept)

    def forget(self, owner: int) -> None:
        self._keep(self.rows[:, OWNER] != owner)

    def renumber(self, places: Indices, capacity: int) -> None:
        """Give each owner its new place, or -1. What one that left has measured is still there."""
        self.rows[:, OWNER] = places[self.rows[:, OWNER].astype(int)]
        self._keep((self.rows[:, OWNER] >= 0) | (self.rows[:, GUESSED] == 0))
        self.rows[:, OWNER] = np.maximum(self.rows[:, OWNER], 0)
        self._table = np.pad(self._table, ((0, max(capacity - len(self._table), 0)), (0, 0)))

    def _keep(self, kept: Mask) -> None:
        rows = self.rows[kept]
        self._table[: len(rows)], self._count = rows, len(rows)


def new_points(points: Floats, owner: int, heights: Floats | float = math.nan) -> Floats:
    """Return measured, lasting marks at some points (n, 2)."""
    rows = np.zeros((len(points), COLUMNS))
    rows[:, :2], rows[:, OWNER], rows[:, FADES_IN] = points, owner, math.inf
    rows[:, LOW : HIGH + 1], rows[:, NORMAL] = heights, math.nan
    return rows


@lean_kernel
def is_flat(point: Floats) -> bool:
    """Whether a level scanner made it."""
    return not point[HIGH] > point[LOW]


@lean_kernel
def _is_in_plane(point: Floats, height: float) -> bool:
    """Whether a scanner would meet the thing. Unknown heights are taken to be those of scanners."""
    if is_flat(point):
        return not abs(point[LOW] - height) > _SAME_PLANE
    return bool(point[LOW] + _SAME_PLANE / 2 < height < point[HIGH] - _SAME_PLANE / 2)


@kernel
def _taken_by_cloud(rows: Floats, fresh: Floats) -> Mask:
    taken, found = _cell_table(fresh), np.empty(len(rows), np.bool_)
    for row in range(len(rows)):
        found[row] = not is_flat(rows[row]) and _is_taken(taken, rows[row, X], rows[row, Y])
    return found


@kernel
def _revise(
    rows: Floats,
    owner: int,
    beams: Beams,
    height: float,
    fresh: Floats,
    bodies: KnownBodies,
    patches: Floats,
) -> int:
    taken = _cell_table(fresh)
    x, y = beams.origins[0, 0], beams.origins[0, 1]
    reach = max(beams.ranges.max(), beams.range_min) + 1.0
    count, row = len(rows), 0
    while row < count:
        near = (rows[row, X] - x) ** 2 + (rows[row, Y] - y) ** 2 < reach**2
        seen = near and _is_in_plane(rows[row], height)
        replaced = seen and _is_taken(taken, rows[row, X], rows[row, Y])
        if replaced or (seen and _is_disproved(rows[row], owner, beams, bodies, patches)):
            count = _remove(rows, row, count)
        else:
            row += 1
    return count


@lean_kernel
def _is_disproved(
    point: Floats, owner: int, beams: Beams, bodies: KnownBodies, patches: Floats
) -> bool:
    x, y = point[X], point[Y]
    if point[GUESSED] and point[OWNER] != owner and point[UNSEEN_FOR] < _OWNERS_SAY:
        return False
    verdict = judge(beams, x, y)
    if (
        not math.isnan(point[NORMAL])
        and verdict != BLIND
        and may_be_there(point[NORMAL], x, y, beams, patches)
    ):
        # Only a return that is no patch shows that it was no glass.
        verdict = verdict if verdict == RENEWED and not len(patches) else UNSEEN
    if verdict in (RENEWED, CLEARED):
        return True
    if point[GUESSED] and point[OWNER] == owner:
        # This scanner tells of what is too near. So its next word on that bearing replaces a guess.
        beam = nearest_beam(beams, x, y)
        if beam >= 0 and beams.kinds[beam] <= TOO_NEAR:
            distance = length(x - beams.origins[beam, 0], y - beams.origins[beam, 1])
            free = beams.range_min if beams.kinds[beam] == TOO_NEAR else beams.ranges[beam]
            return bool(distance < free)
    elif verdict == STRADDLED:
        point[FADES_IN] = min(point[FADES_IN], FADING)
    elif verdict == BLIND and not point[GUESSED] and point[UNSEEN_FOR] >= _OWNERS_SAY:
        point[OWNER] = owner
    if point[OWNER] == owner:
        for body in range(len(bodies.rows)):
            if gap_within(bodies, body, x, y, _SKIN) < _SKIN:
                return True
    return False


@kernel
def _cell_table(points: Floats) -> Floats:
    """Return a hash table of the cells that hold marks. A collision only delays a replacement."""
    size = 64
    while size < 4 * len(points):
        size *= 2
    table = np.full((size, 2), np.nan)
    for point in range(len(points)):
        column, line = math.floor(points[point, X] / CELL), math.floor(points[point, Y] / CELL)
        slot = cell_hash(column, line, size)
        table[slot, 0], table[slot, 1] = column, line
    return table


@lean_kernel
def _is_taken(table: Floats, x: float, y: float) -> bool:
    column, line = math.floor(x / CELL), math.floor(y / CELL)
    slot = cell_hash(column, line, len(table))
    return bool(table[slot, 0] == column and table[slot, 1] == line)


@lean_kernel
def _age(rows: Floats, seconds: float, rates: Floats, zones: Floats, speeds: Floats) -> int:
    count, row = len(rows), 0
    while row < count:
        point, owner = rows[row], int(rows[row, OWNER])
        point[UNSEEN_FOR] += seconds
        point[AGE] += seconds * rates[owner]
        point[FADES_IN] -= seconds
        trip = length(point[X] - zones[owner, 0], point[Y] - zones[owner, 1]) / speeds[owner]
        expired = point[FADES_IN] < 0 or point[AGE] > max(_PATIENCE, _TRIPS * trip)
        for zone in range(len(zones) if expired else 0):
            expired &= length(point[X] - zones[zone, 0], point[Y] - zones[zone, 1]) > zones[zone, 2]
        if expired:
            count = _remove(rows, row, count)
        else:
            row += 1
    return count


@lean_kernel
def _drop_inside(rows: Floats, body: BodyShape, pose: Floats, depth: float) -> int:
    frame, count = frame_at(pose[0], pose[1], pose[2]), len(rows)
    for row in range(len(rows) - 1, -1, -1):
        x, y = into(frame, rows[row, X], rows[row, Y])
        if x * x + y * y < body.radius**2 and gap_to(body, x, y) < -depth:
            count = _remove(rows, row, count)
    return count


@lean_kernel
def _remove(rows: Floats, row: int, count: int) -> int:
    for column in range(COLUMNS):
        rows[row, column] = rows[count - 1, column]
    return count - 1


@kernel
def _within(rows: Floats, x: float, y: float, reach: float) -> Mask:
    near = np.empty(len(rows), np.bool_)
    for row in range(len(rows)):
        near[row] = (rows[row, X] - x) ** 2 + (rows[row, Y] - y) ** 2 < reach**2
    return near
