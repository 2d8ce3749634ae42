"""Finding the sectors in which a scanner says "nothing there" because it cannot see.

A filter that masks the robot's own mast writes the same value as open floor gives. The two are told
apart by evidence: a blind beam is silent where the map, or a scan a moment ago, has a surface.
"""

import math
from collections import deque

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.perception.beams import FAR, HIT, VOID, Beams
from ssqcqp_ros.knowledge.perception.clearing import RENEWED, blur, judge, nearest_beam
from ssqcqp_ros.world.environment.floor import Floor
from ssqcqp_ros.world.geometry.plane import length, segment_distance, wrap

# Things within this share of the reach, and these metres, must show. Further off they may be dark.
_SURE_SHARE, _SURE_RANGE = 0.8, 8.0
# Radians of beams that must all miss the map. An error of the pose makes fewer miss an edge.
_WIDE = 0.1
_SIGMAS = 5.0  # of the heading's noise, if that makes more
# Scans in which a beam must miss something: if it has never hit anything, and if it has.
_NEW_BEAM, _PROVEN_BEAM = 3, 5
# No mast stands within this many radians of ahead, and a vehicle that is wrongly held blind there
# cannot drive. So there a beam is blind only if it misses the map itself, while others do hit.
_AHEAD = 1.0
_REMEMBERED = 8  # scans: driving straight, it takes a while for a wall to slide into a sector
_EDGE = 3  # beams, within which of a run's end one counts as at it


class BlindSectors:
    """The record of each beam of one scanner."""

    def __init__(self) -> None:
        self.dead: Mask = np.zeros(0, bool)  # the blind beams that have never hit anything
        self._answered = np.zeros(0, bool)  # it has hit something
        self._misses = np.zeros(0, np.int64)
        self._last: Beams | None = None
        self._surfaces: deque[Floats] = deque(maxlen=_REMEMBERED)  # that stood still, of each scan

    def find(
        self, beams: Beams, bearings: Floats, reach: float, floor: Floor, yaw_noise: float
    ) -> Mask:
        """Return the blind beams of a scan. `bearings` are in the vehicle's frame."""
        hits, silent = beams.kinds == HIT, (beams.kinds == FAR) | (beams.kinds == VOID)
        if len(hits) != len(self._answered):
            self._answered, self._misses = hits.copy(), np.zeros(len(hits), np.int64)
        self._answered |= hits
        never, last, self._last = ~self._answered, self._last, beams
        self.dead = np.zeros_like(silent)
        if not silent.any():
            self._misses[:] = 0
            return silent
        step = abs(beams.angles[-1] - beams.angles[0]) / max(len(hits) - 1, 1) or math.inf
        sure, blurred = min(_SURE_SHARE * reach, _SURE_RANGE), _SIGMAS * yaw_noise
        mapped = silent & _meeting_the_map(beams, floor, sure)
        mapped = _in_runs(mapped, max(math.ceil(max(_WIDE, blurred) / step), 3))
        aside = np.cos(bearings) < math.cos(_AHEAD)
        if never.all():
            self.dead = mapped & aside
            return self.dead
        seen = np.zeros_like(silent)
        if last and (never & aside).any():
            self._surfaces.append(_surfaces(beams, last))
            before = _meeting(beams, self._surfaces[0], sure)
            missed = silent & aside & np.isfinite(before)
            missed = _in_runs(missed, max(math.ceil(blurred / step), 2))
            seen = _cut_off(missed, hits & (np.abs(before - beams.ranges) < blur(1.0)))
        # A proven beam is blind only for as long as it misses: the wall may be of glass.
        proven = (self._misses + 1) * mapped
        self._misses = np.where(never, self._misses + _NEW_BEAM * mapped + seen, proven)
        dead = never & (self._misses >= _NEW_BEAM)
        self.dead = silent & _spread(dead, dead | (never & aside), beams.closed)
        return self.dead | (silent & ~never & (self._misses >= _PROVEN_BEAM))


@kernel
def _surfaces(beams: Beams, last: Beams) -> Floats:
    """Return a segment between each two hits in the midst of an unbroken run, as capsules.

    The `last` scan must have had them too, since what moves on is missed by sound beams.
    """
    rows, count, run = np.zeros((len(beams.kinds), 5)), 0, 0
    for beam in range(1, len(beams.kinds)):
        near = abs(beams.ranges[beam] - beams.ranges[beam - 1]) < 2 * blur(beams.ranges[beam])
        run = run + 1 if near and beams.kinds[beam] == beams.kinds[beam - 1] == HIT else 0
        if run >= 5:
            for end in range(2):
                at = beam - 3 + end
                for axis in range(2):
                    along = beams.ranges[at] * beams.directions[at, axis]
                    rows[count, 2 * end + axis] = beams.origins[at, axis] + along
            count += judge(last, rows[count, 0], rows[count, 1]) == RENEWED
    return rows[:count]


def _meeting_the_map(beams: Beams, floor: Floor, reach: float) -> Mask:
    """Return which beams would meet something solid. The edge of the unknown is no such thing."""
    ranges = _meeting(beams, floor.near(beams.origins[0], reach), reach)
    met = np.isfinite(ranges)
    if floor.occupancy and met.any():
        beyond = ranges[met, None] + floor.occupancy.resolution / 2
        met[met] = ~floor.occupancy.is_unmapped(beams.origins[met] + beyond * beams.directions[met])
    return met


@kernel
def _meeting(beams: Beams, capsules: Floats, reach: float) -> Floats:
    """Return the range within reach at which each beam would meet some capsules, or infinity."""
    met, middle = np.full(len(beams.kinds), np.inf), len(beams.kinds) // 2
    x, y = beams.origins[middle, 0], beams.origins[middle, 1]
    for row in range(len(capsules)):
        ax, ay, bx, by, radius = capsules[row]
        distance = segment_distance(x, y, ax, ay, bx, by)
        if beams.range_min + radius < distance < reach:
            _mark_met(beams, (ax - x, ay - y, bx - x, by - y), radius, reach, met)
    return met


@lean_kernel
def _mark_met(
    beams: Beams, ends: tuple[float, float, float, float], radius: float, reach: float, met: Floats
) -> None:
    """Go through the bearings that a capsule spans, a little finer than the beams."""
    (ax, ay, bx, by), count = ends, len(met)
    origin, step = beams.origins[count // 2], abs(beams.angles[-1] - beams.angles[0]) / count
    half = math.asin(min(radius / length(ax, ay), 1.0)) * (1 - _WIDE)
    first = math.atan2(ay, ax)
    span = wrap(math.atan2(by, bx) - first) + 2 * half
    parts = int(abs(span) / max(step, 1e-4)) + 1
    for part in range(parts + 1):
        angle = first - half + span * part / parts
        cos, sin = math.cos(angle), math.sin(angle)
        across = (bx - ax) * sin - (by - ay) * cos
        along = (
            (ay * (bx - ax) - ax * (by - ay)) / across if abs(across) > 1e-12 else length(ax, ay)
        )
        if 0 < along < reach:
            beam = nearest_beam(beams, origin[0] + along * cos, origin[1] + along * sin)
            met[beam] = min(met[beam], along) if beam >= 0 else met[beam]


@kernel
def _in_runs(marked: Mask, least: int) -> Mask:
    """Return those of some beams that are among `least` of them in a row."""
    kept, run = np.zeros(len(marked), np.bool_), 0
    for beam in range(len(marked)):
        run = run + 1 if marked[beam] else 0
        for back in range(least if run == least else int(run > least)):
            kept[beam - back] = True
    return kept


def _cut_off(missed: Mask, stayed: Mask) -> Mask:
    """Return the runs of `missed` beams beside beams that hit a surface which has `stayed`."""
    kept = missed.copy()
    for begin, end in _runs(missed):
        kept[begin:end] = stayed[max(begin - _EDGE, 0) : end + _EDGE].sum() >= _EDGE - 1
    return kept


def _runs(marked: Mask) -> list[list[int]]:
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2).tolist()


def _spread(dead: Mask, never: Mask, closed: bool) -> Mask:
    """Widen the dead beams within each run of those that have never hit anything.

    All between two are dead too. So is the whole run if one is at its end, where a wall that the
    next beams see is cut off.
    """
    if not dead.any():
        return dead
    shift = int(never.argmin()) if closed else 0
    order: Indices = np.roll(np.arange(len(dead)), -shift)
    spread = dead.copy()
    for begin, end in _runs(never[order]):
        if len(found := begin + np.flatnonzero(dead[order[begin:end]])):
            cut_off = found[0] - begin < _EDGE or end - found[-1] <= _EDGE
            spread[order[begin:end] if cut_off else order[found[0] : found[-1]]] = True
    return spread
