"""Cutting a scan into segments, and telling which of them may have moved.

What appears on floor that was just seen free has moved, and so has what leaves floor free. A wall
that slides into view has done neither, nor has anything under a correction of the pose. The patch
that glass shows does both as it follows the scanner, so a patch must also have left its line.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.perception.beams import FAR, Beams
from ssqcqp_ros.knowledge.perception.clearing import blur
from ssqcqp_ros.knowledge.perception.free_space.history import FreeSpaceHistory
from ssqcqp_ros.knowledge.segments import Segments
from ssqcqp_ros.world.geometry.plane import length
from ssqcqp_ros.world.geometry.shapes import Pose, Vector, to_world

LARGEST = 1.1  # metres of radius: a pallet truck. Anything larger is taken to stand.
# Two returns are one thing if they are within these metres, and this many spacings of the beams.
_JOINED, _SPACINGS = 0.07, 3.0
_EARLIER = (0.3, 0.6, 1.2)  # seconds ago, with which a scan is compared
_STEP = 1.0  # metres, within which a segment may be what has left a place
_FEWEST = 2  # returns; a single one may be a speckle, or a post that the last beams missed
# Of someone who stands, in metres: the least and the most radius of a leg, which rules out most
# furniture; and the widest stance.
_LEG, _STANCE = (0.03, 0.1), 0.45
# The columns of a segment: its centre, its radius, its middle return, its returns, and 1 if whole.
_RADIUS, _RETURN, _COUNT, _WHOLE = 2, 3, 5, 6


class _Met(NamedTuple):
    """The middle returns of a scan's segments."""

    time: float
    places: Floats
    patches: Mask


class Segmenter:
    """It remembers where one sensor has lately met its segments."""

    def __init__(self) -> None:
        self._met: deque[_Met] = deque()

    def segments(
        self,
        beams: Beams,
        wanted: Mask,
        normals: Floats,
        history: FreeSpaceHistory,
        noise: Vector,
        bodies: Floats,
        now: float,
    ) -> tuple[Segments, Indices]:
        """Return the segments of the `wanted` beams, and each beam's segment or -1.

        `normals` are those of the beams' patches, and `noise` is that of the position and heading.
        """
        rows, labels = _cut(beams, beams.ends(), wanted)
        centres, solid = rows[:, :_RADIUS], rows[:, _COUNT] >= _FEWEST
        returns = rows[:, _RETURN:_COUNT].copy()
        shifted = history.was_free(returns, [now - ago for ago in _EARLIER], noise)
        if len(rows) and len(left := self._left(history, noise, now)):
            distances = cdist(left, returns)
            shifted[distances.argmin(axis=1)[distances.min(axis=1) < _STEP]] = True
        patches = np.zeros(len(rows), bool)
        for beam in np.flatnonzero(~np.isnan(normals) & (labels >= 0)).tolist():
            if not patches[row := labels[beam]]:
                patches[row] = True
                shifted[row] &= self._has_left_its_line(returns[row], normals[beam], now)
        if not self._met or now - self._met[-1].time > _EARLIER[0] * 0.9:
            self._met.append(_Met(now, returns[solid], patches[solid]))
        errors = np.hypot(noise[0], noise[1] * np.hypot(*(centres - beams.origins[0]).T))
        found = centres, rows[:, _RADIUS], errors, rows[:, _WHOLE] > 0, shifted & solid
        return Segments(*found, _like_legs(rows), bodies), labels

    def shift(self, correction: Pose) -> None:
        self._met = deque(m._replace(places=to_world(correction, m.places)) for m in self._met)

    def _left(self, history: FreeSpaceHistory, noise: Vector, now: float) -> Floats:
        """Return the places at which something was met, and that the last scan saw free."""
        while self._met and now - self._met[0].time > _EARLIER[-1]:
            self._met.popleft()
        met = np.concatenate([np.zeros((0, 2)), *(scan.places for scan in self._met)])
        return met[history.was_free(met, [now], noise)]

    def _has_left_its_line(self, place: Floats, normal: float, now: float) -> bool:
        """Whether there were patches near this one, and none in line with it, as for a cart."""
        earlier = (m.places[m.patches] for m in self._met if now - m.time >= _EARLIER[0])
        steps = place - np.concatenate([np.zeros((0, 2)), *earlier])
        across = np.abs(steps[np.hypot(*steps.T) < _STEP] @ (math.cos(normal), math.sin(normal)))
        return bool(len(across) and across.min() > blur(1.0))


@kernel
def _like_legs(rows: Floats) -> Mask:
    """Two legs are next to each other in the scan."""
    legs = np.zeros(len(rows), np.bool_)
    for row in range(len(rows) if len(rows) > 1 else 0):
        one, other = rows[row], rows[row - 1]
        thin, thick = min(one[_RADIUS], other[_RADIUS]), max(one[_RADIUS], other[_RADIUS])
        # The nearer may hide most of the other.
        sized = _LEG[0] < thick < _LEG[1] and (thin > _LEG[0] or one[_WHOLE] != other[_WHOLE])
        stands = length(one[0] - other[0], one[1] - other[1]) < _STANCE
        if sized and stands and (one[_WHOLE] or other[_WHOLE]):
            legs[row] = legs[row - 1] = True
    return legs


@kernel
def _cut(beams: Beams, ends: Floats, wanted: Mask) -> tuple[Floats, Indices]:
    total, count, first = len(wanted), 0, 0
    rows, labels = np.empty((total, _WHOLE + 1)), np.full(total, -1)
    # In a closed scan a segment may go on past the last beam.
    while beams.closed and first < total and _joins(beams, ends, wanted, first):
        first += 1
    begin = first
    for index in range(first + 1, first + total + 1):
        if index < first + total and _joins(beams, ends, wanted, index % total):
            continue
        if wanted[begin % total] and _describe(beams, ends, begin, index, rows[count]) <= LARGEST:
            for beam in range(begin, index):
                labels[beam % total] = count
            count += 1
        begin = index
    return rows[:count], labels


@lean_kernel
def _joins(beams: Beams, ends: Floats, wanted: Mask, beam: int) -> bool:
    """Whether a beam and the one before it meet the same thing."""
    if not (wanted[beam] and wanted[beam - 1]):
        return False
    spacing = beams.ranges[beam] * abs(beams.angles[-1] - beams.angles[0]) / len(wanted)
    apart = length(ends[beam, 0] - ends[beam - 1, 0], ends[beam, 1] - ends[beam - 1, 1])
    return bool(apart < _JOINED + _SPACINGS * spacing)


@lean_kernel
def _describe(beams: Beams, ends: Floats, begin: int, end: int, row: Floats) -> float:
    """Write a run's row, and return its radius. A disc or a box is centred between its ends."""
    total = len(ends)
    a, b, middle = ends[begin % total], ends[(end - 1) % total], ends[(begin + end) // 2 % total]
    x, y, radius = (a[0] + b[0]) / 2, (a[1] + b[1]) / 2, 0.0
    for beam in range(begin, end):
        radius = max(radius, math.hypot(ends[beam % total, 0] - x, ends[beam % total, 1] - y))
    row[0], row[1], row[_RADIUS], row[_COUNT] = x, y, radius, end - begin
    row[_RETURN], row[_RETURN + 1] = middle[0], middle[1]
    row[_WHOLE] = _sees_past(beams, begin, begin - 1) and _sees_past(beams, end - 1, end)
    return radius


@lean_kernel
def _sees_past(beams: Beams, beam: int, beside: int) -> bool:
    total = len(beams.kinds)
    if not (beams.closed or 0 <= beside < total) or beams.kinds[beside % total] > FAR:
        return False
    return bool(beams.ranges[beside % total] > beams.ranges[beam % total])
