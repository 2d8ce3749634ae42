"""The layer of a disc that pivots, or of a footprint that has room to turn everywhere."""

import math

import numpy as np
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.joint.roadmap.free_space import FreeSpace, nearest_cell
from ssqcqp_ros.guidance.joint.roadmap.layer import Layer, offsets_of
from ssqcqp_ros.guidance.joint.roadmap.passages import pulled_taut, regions_of, way_to_place
from ssqcqp_ros.guidance.search.query import RULE_PENALTY, Query, may_wait, opposes, speed_at
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.world.geometry.hash_grid import clearance
from ssqcqp_ros.world.geometry.plane import length

NEIGHBOURING = 1.55  # spacings: the diagonal of the lattice, and some more

_AT_PLACE = 0.25  # of the room that is needed: a vehicle that starts so near to a place is on it
_CRAMPED_PENALTY = 0.5  # the extra cost of a second with no room to spare
_WAYS_PER_SLICE = 200
_Pair = tuple[int, int]  # of vertices


def disc_layer(
    query: Query, space: FreeSpace, places: Floats, spacing: float, starts: Floats, radius: float
) -> Sliced[Layer]:
    """Join some places. A start that is on none becomes a vertex that can only be left.

    The layer's `goals` are left empty.
    """
    tree, points, vertices = KDTree(places), list(places), list[int]()
    for start, distance, place in zip(starts, *tree.query(starts), strict=True):
        on_it = distance < _AT_PLACE * query.needed
        vertices.append(int(place) if on_it else len(points))
        points += [] if on_it else [start]
    ways = yield from _ways(query, space, np.array(points), len(places), spacing)
    seconds = yield from _timed(query, ways, len(places))
    ends = sorted(pair for pair, time in seconds.items() if time < math.inf)
    kept = [ways[pair] for pair in ends]
    counts = np.array([len(way) - 1 for way in kept], int)
    segments, offsets = _segments(kept, counts), offsets_of(counts)
    bearings = np.arctan2(*(segments[:, 2:] - segments[:, :2]).T[::-1])
    may_stay = [may_wait(query, x, y) for x, y in points[len(places) :]]
    return Layer(
        poses=_padded(np.array(points), math.nan),
        bodies=_padded(np.tile(points, 2), radius),
        may_stay=np.array([True] * len(places) + may_stay),
        starts=vertices,
        goals=[],
        ends=np.array(ends, np.int64).reshape(-1, 2),
        seconds=np.array([seconds[pair] for pair in ends]),
        headings=np.column_stack([bearings[offsets[:-1]], bearings[offsets[1:] - 1]]),
        sweeps=_padded(segments, radius),
        sweep_counts=counts,
        way=lambda edge: _padded(kept[edge], math.nan),
    )


def _timed(query: Query, ways: dict[_Pair, Floats], places: int) -> Sliced[dict[_Pair, float]]:
    seconds: dict[_Pair, float] = {}
    for pair, way in ways.items():
        x, y = way[0].tolist() if pair[0] >= places else (math.nan, math.nan)
        seconds[pair] = _seconds(query._replace(start=(x, y, 0.0)), np.ascontiguousarray(way))
        if len(seconds) % _WAYS_PER_SLICE == 0:
            yield
    return seconds


def _segments(ways: list[Floats], counts: Indices) -> Floats:
    """Return the segments (n, 4) of some ways, which have so many each."""
    corners = np.concatenate([np.zeros((0, 2)), *ways])
    pairs = np.hstack([corners, np.roll(corners, -1, axis=0)])
    return np.delete(pairs, np.cumsum(counts + 1) - 1, axis=0)


def _ways(
    query: Query, space: FreeSpace, points: Floats, count: int, spacing: float
) -> Sliced[dict[_Pair, Floats]]:
    """Return the corners of the way for each pair of points. Only the first `count` are entered."""
    ways, neighbours = dict[_Pair, Floats](), [set[int]() for _ in points]
    pairs = KDTree(points).query_pairs(NEIGHBOURING * spacing, output_type="ndarray")
    pairs = pairs[pairs[:, 0] < count]
    for first in range(0, len(pairs), _WAYS_PER_SLICE):
        some = pairs[first : first + _WAYS_PER_SLICE]
        for a, b in some[_are_in_sight(query, points[some])].tolist():
            ways[b, a] = points[[b, a]]
            if b < count:
                neighbours[a].add(b)
                neighbours[b].add(a)
        yield
    regions, crossings = yield from regions_of(query, space, points[:count])
    for number, cells in enumerate(crossings.tolist()):
        a, b = regions.owners[cells].tolist()
        if not (b in neighbours[a] or neighbours[a] & neighbours[b]):
            there, back = (way_to_place(space, regions, points, cell) for cell in cells)
            ways[b, a] = pulled_taut(query, np.concatenate([back[::-1], there]))
        if number % _WAYS_PER_SLICE == 0:
            yield
    for start in range(count, len(points)):
        cell = nearest_cell(space, *points[start])
        if cell >= 0 and (owner := int(regions.owners[cell])) >= 0 and (start, owner) not in ways:
            way = np.vstack([points[start], way_to_place(space, regions, points, cell)])
            ways[start, owner] = pulled_taut(query, way)
    return ways | {(a, b): way[::-1].copy() for (b, a), way in ways.items() if b < count}


def _padded(rows: Floats, value: float) -> Floats:
    return np.column_stack([rows, np.full(len(rows), value)])


@kernel
def _are_in_sight(query: Query, pairs: Floats) -> Mask:
    """Return for pairs of points whether the way between has the room, or that of a tight end."""
    clear = np.empty(len(pairs), np.bool_)
    for pair in range(len(pairs)):
        (ax, ay), (bx, by), needed = pairs[pair, 0], pairs[pair, 1], query.needed
        needed = clearance(query.obstacles, ax, ay, ax, ay, needed)
        needed = clearance(query.obstacles, bx, by, bx, by, needed)
        clear[pair] = clearance(query.obstacles, ax, ay, bx, by, needed) >= needed - 1e-6
    return clear


@kernel
def _seconds(query: Query, way: Floats) -> float:
    """Return what a way costs; infinity if it runs against a one-way zone."""
    total = 0.0
    for corner in range(len(way) - 1):
        ax, ay, bx, by = way[corner, 0], way[corner, 1], way[corner + 1, 0], way[corner + 1, 1]
        room = clearance(query.obstacles, ax, ay, bx, by, query.needed + query.comfort)
        cramped = min(1 - (room - query.needed) / query.comfort, 1.0) ** 2
        pieces = int(length(bx - ax, by - ay) / query.needed) + 1
        dx, dy = (bx - ax) / pieces, (by - ay) / pieces
        for piece in range(pieces):
            x, y = ax + piece * dx, ay + piece * dy
            if opposes(query, x, y, x + dx, y + dy, 0.0):
                return math.inf
            penalty = _CRAMPED_PENALTY * cramped
            penalty += RULE_PENALTY * opposes(query, x, y, x + dx, y + dy, query.standoff)
            total += length(dx, dy) / speed_at(query, x + dx / 2, y + dy / 2) * (1 + penalty)
    return total
