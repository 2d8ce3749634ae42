"""Marking: which returns of a scan become obstacle points. A known body or wall does not."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.perception.beams import HIT, TOO_NEAR, VOID, Beams
from ssqcqp_ros.knowledge.perception.clearing import blur
from ssqcqp_ros.knowledge.perception.filters.known_bodies import (
    RADIUS,
    KnownBodies,
    X,
    Y,
    gap_within,
    range_to,
)
from ssqcqp_ros.knowledge.perception.obstacle_points import (
    CELL,
    GUESSED,
    NORMAL,
    ON_WALL,
    new_points,
)
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, clearance
from ssqcqp_ros.world.geometry.plane import length, wrap

# Metres. A return further than this outside a known body is never taken to be that body.
BODY_SLACK = 0.15
# Within that, a body owns the returns up to this many times as far off as its typical one.
_SCATTER = 3.0
# A return may be this share of its range from a known wall, beyond half the margin, and be that
# wall. Whatever else it is will show from nearer.
_WALL_SHARE = 0.02
# A guess lies this far outside the body, so that the vehicle can still drive away from it.
_GUESS_GAP = 0.005
# Radians. Beside a known thing, beams that are too near are taken to meet more of it: less and
# less so, up to this angle.
_SAME_THING = 0.7


class Hits(NamedTuple):
    """Which beams end on what."""

    on_floor: Mask  # on anything but a known body
    unknown: Mask  # nor on a known wall
    on_wall: Mask  # on something so near such a wall that routes should ignore it

    def without(self, beams: Mask) -> "Hits":
        return Hits(self.on_floor & ~beams, self.unknown & ~beams, self.on_wall)


def hits_of(beams: Beams, bodies: KnownBodies, walls: HashGrid, margin: float) -> Hits:
    ends, on_floor = beams.ends(), beams.kinds == HIT
    _drop_bodies(ends, beams.ranges, bodies, on_floor)
    unknown = on_floor.copy()
    on_wall = _drop_walls(ends, beams.ranges - beams.range_min, walls, margin, unknown)
    return Hits(on_floor, unknown, on_wall)


def measured(beams: Beams, hits: Hits, heights: Floats, normals: Floats, owner: int) -> Floats:
    """Return marks for the hits that nothing known explains.

    `heights` (beams, 2) are the lowest and the highest at which each hit was seen. `normals`
    are as in `glass.py`.
    """
    ends, wanted = beams.ends(), hits.unknown.copy()
    _thin(ends, wanted)
    points = new_points(ends[wanted], owner, heights[wanted])
    points[:, ON_WALL], points[:, NORMAL] = hits.on_wall[wanted], normals[wanted]
    return points


def guessed(beams: Beams, height: float, owner: int, known: KnownBodies, walls: HashGrid) -> Floats:
    """Return marks for the beams that are too near, where no `known` body or wall explains them.

    A beam that says nothing, but meets a known thing in the blind zone, is relabelled too near.
    """
    ranges = _guess(beams, known, walls)
    wanted = np.isfinite(ranges)
    places = beams.origins[wanted] + ranges[wanted, None] * beams.directions[wanted]
    points = new_points(places, owner, height)
    points[:, GUESSED] = 1
    return points


@kernel
def _drop_bodies(ends: Floats, ranges: Floats, bodies: KnownBodies, wanted: Mask) -> None:
    """The slack follows how well a body's returns fit it, so that a post beside it is kept."""
    beams, gaps = np.empty(len(ends), np.int64), np.empty(len(ends))
    rows = bodies.rows
    for body in range(len(rows)):
        x, y, reach, count = rows[body, X], rows[body, Y], rows[body, RADIUS] + BODY_SLACK, 0
        for beam in range(len(ends)):
            if (ends[beam, 0] - x) ** 2 + (ends[beam, 1] - y) ** 2 < reach**2 and wanted[beam]:
                gap = gap_within(bodies, body, ends[beam, 0], ends[beam, 1], BODY_SLACK)
                if gap < BODY_SLACK:
                    beams[count], gaps[count] = beam, gap
                    count += 1
        scatter = _SCATTER * _typical(gaps[:count])
        for index in range(count):
            wanted[beams[index]] = gaps[index] > blur(ranges[beams[index]]) + scatter


@lean_kernel
def _typical(gaps: Floats) -> float:
    """Return the mean size of the gaps that are no larger than the mean, which ignores a few."""
    typical = np.inf
    for _ in range(2):
        total, count = 0.0, 0
        for gap in gaps:
            if abs(gap) <= typical:
                total, count = total + abs(gap), count + 1
        typical = total / max(count, 1)
    return typical


@kernel
def _drop_walls(ends: Floats, depths: Floats, walls: HashGrid, margin: float, wanted: Mask) -> Mask:
    """Also return which of the rest are near enough to a wall that routes should ignore them."""
    on_wall = np.zeros(len(ends), np.bool_)
    for beam in range(len(ends) if len(walls.rows) else 0):
        if wanted[beam]:
            x, y, slack = ends[beam, 0], ends[beam, 1], margin / 2 + _WALL_SHARE * depths[beam]
            gap = clearance(walls, x, y, x, y, slack + margin)
            wanted[beam], on_wall[beam] = gap > slack + 1e-6, gap < slack + margin / 2
    return on_wall


@lean_kernel
def _thin(ends: Floats, wanted: Mask) -> None:
    """Keep returns a cell apart, and both ends of every unbroken run."""
    x = y = np.inf
    for beam in range(len(ends) - 1):
        if wanted[beam]:
            here_x, here_y = ends[beam, 0], ends[beam, 1]
            if wanted[beam + 1] and length(ends[beam + 1, 0] - x, ends[beam + 1, 1] - y) < CELL:
                wanted[beam] = False
            else:
                x, y = here_x, here_y


@kernel
def _guess(beams: Beams, known: KnownBodies, walls: HashGrid) -> Floats:
    """Return the least range that each unexplained beam may have; infinity for all others."""
    count = len(beams.kinds)
    explained, ranges = np.full(count, np.inf), np.full(count, np.inf)
    for beam in range(count):
        if beams.kinds[beam] in (TOO_NEAR, VOID):
            explained[beam] = _first_known(beams, beam, known, walls)
            if explained[beam] < np.inf:
                beams.kinds[beam] = TOO_NEAR
    for beam in range(count):
        if beams.kinds[beam] != TOO_NEAR or explained[beam] < np.inf:
            continue
        edge = ranges[beam] = beams.ranges[beam] + _GUESS_GAP
        for sense in (-1, 1):
            for steps in range(1, count):
                other = (beam + sense * steps) % count
                share = abs(wrap(beams.angles[other] - beams.angles[beam])) / _SAME_THING
                if beams.kinds[other] != TOO_NEAR or share >= 1:
                    break
                if explained[other] < np.inf:
                    depth = min(explained[other], beams.range_min - _GUESS_GAP) - edge
                    ranges[beam] = max(ranges[beam], edge + depth * (1 - share**2))
                    break
    return ranges


@lean_kernel
def _first_known(beams: Beams, beam: int, known: KnownBodies, walls: HashGrid) -> float:
    """Return the range at which a beam meets something known in the blind zone, or infinity."""
    x, y = beams.origins[beam, 0], beams.origins[beam, 1]
    cos, sin = beams.directions[beam, 0], beams.directions[beam, 1]
    slack, first = blur(0.0), np.inf
    for body in range(len(known.rows)):
        first = min(first, range_to(known, body, x, y, cos, sin, slack, beams.range_min + slack))
    along = beams.ranges[beam]
    while along < min(first, beams.range_min + slack):
        px, py = x + along * cos, y + along * sin
        gap = clearance(walls, px, py, px, py, beams.range_min + slack)
        if gap < slack / 2:
            return float(along + gap)
        along += gap
    return first if first < beams.range_min + slack else np.inf
