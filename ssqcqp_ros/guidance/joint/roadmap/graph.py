"""The roadmap as the searches see it: all layers in one graph, and what closes each edge.

A *configuration* has a vertex for each vehicle. A *move* takes one vehicle along one edge while
all others stand, and is possible if none of them is on a vertex that closes the edge.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import inlined_kernel, kernel
from ssqcqp_ros.guidance.joint.roadmap.layer import Layer, offsets_of
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, gather
from ssqcqp_ros.world.geometry.plane import capsule_distance

NOBODY = -1

# An edge that a parked vehicle closes costs this many times more: that one would have to move too.
_PARKED_PENALTY = 4.0
# Two that start or end too near each other may come this share of the gap nearer on their way.
_SLACK = 0.2
_PAIRS_PER_SLICE, _VERTICES_PER_SLICE = 15_000, 1500


class Roadmap(NamedTuple):
    edges: Indices  # (vertices + 1,): where each vertex's edges begin
    targets: Indices  # of each edge
    seconds: Floats
    headings: Floats  # as in `Layer`
    closer_offsets: Indices  # (edges + 1,)
    closers: Indices  # the vertices that close each edge, its target among them
    starts: Indices  # the first configuration
    to_go: Floats  # (vehicles, vertices): seconds to the goal; zero at each vertex that meets it


def roadmap_of(layers: list[Layer], gap: float, parked: Floats) -> Sliced[Roadmap | None]:
    """Join layers, whose vehicles keep a gap. Return None if one has no way even by itself.

    A vehicle that has no goal may end wherever it may stay. `parked` are capsules.
    """
    firsts = offsets_of(np.array([len(layer.poses) for layer in layers]))
    placed = list(zip(layers, firsts.tolist(), strict=False))
    ends = np.concatenate([layer.ends + first for layer, first in placed])
    starts = np.array([first + start for layer, first in placed for start in layer.starts])
    goals = [first + np.array(own, int) for layer, first in placed for own in layer.goals]
    seconds, count = np.concatenate([layer.seconds for layer in layers]), int(firsts[-1])
    is_goal = np.isin(np.arange(count + len(parked)), np.concatenate(goals))
    bodies = np.concatenate([*(layer.bodies for layer in layers), parked])
    offsets, closers, disturbs = yield from _closers(layers, ends, bodies, is_goal, count, gap)
    seconds *= 1 + _PARKED_PENALTY * disturbs

    backward = csr_array((seconds, ends.T[::-1]), shape=(count, count))
    stays = [first + np.flatnonzero(layer.may_stay) for layer, first in placed for _ in layer.goals]
    to_go = np.empty((len(starts), count))
    for vehicle, (goal, anywhere) in enumerate(zip(goals, stays, strict=True)):
        to_go[vehicle] = dijkstra(backward, indices=goal if len(goal) else anywhere, min_only=True)
        if to_go[vehicle, starts[vehicle]] == math.inf:
            return None
        for _ in range(count // _VERTICES_PER_SLICE + 1):
            yield
    edges = offsets_of(np.bincount(ends[:, 0], minlength=count))
    headings = np.concatenate([layer.headings for layer in layers])
    return Roadmap(edges, ends[:, 1].copy(), seconds, headings, offsets, closers, starts, to_go)


@inlined_kernel
def closing_vehicle(roadmap: Roadmap, occupants: Indices, edge: int) -> int:
    """Return a vehicle that closes an edge, or NOBODY. `occupants` has one for each vertex."""
    for entry in range(roadmap.closer_offsets[edge], roadmap.closer_offsets[edge + 1]):
        if occupants[roadmap.closers[entry]] != NOBODY:
            return int(occupants[roadmap.closers[entry]])
    return NOBODY


def _closers(
    layers: list[Layer], ends: Indices, bodies: Floats, is_goal: Mask, vertices: int, gap: float
) -> Sliced[tuple[Indices, Indices, Mask]]:
    """Return the offsets and the closers; and which edges are closed by the further bodies."""
    sweeps = np.concatenate([layer.sweeps for layer in layers])
    spans = offsets_of(np.concatenate([layer.sweep_counts for layer in layers]))
    grid = HashGrid.of(bodies, 2 * float(bodies[:, 4].max()) + gap)
    first, nothing = 0, np.zeros(0, np.int32)
    parts: list[tuple[Indices, Indices, Mask]] = [(nothing, nothing, np.zeros(0, bool))]
    while first < len(ends):
        parts.append(_closers_of(ends[first:], spans[first:], sweeps, grid, is_goal, vertices, gap))
        first += len(parts[-1][0])
        yield
    counts, closers, disturbs = (np.concatenate(column) for column in zip(*parts, strict=True))
    return offsets_of(counts), closers, disturbs


@kernel
def _closers_of(
    ends: Indices,
    spans: Indices,
    sweeps: Floats,
    bodies: HashGrid,
    is_goal: Mask,
    vertices: int,
    gap: float,
) -> tuple[Indices, Indices, Mask]:
    """Do a slice of the edges, from the first. Return the count for each, and all their closers."""
    most, rows, edge, pairs = min(len(ends), _PAIRS_PER_SLICE), bodies.rows, 0, 0
    counts, disturbs = np.zeros(most, np.int64), np.zeros(most, np.bool_)
    found, noted = [np.int32(0)], np.full(len(rows), -1, np.int32)
    while edge < most and pairs < _PAIRS_PER_SLICE:
        source, target = ends[edge, 0], ends[edge, 1]
        noted[source], noted[target], counts[edge] = edge, edge, 1
        found.append(np.int32(target))
        for swept in sweeps[spans[edge] : spans[edge + 1]]:
            near = gather(bodies, swept[0], swept[1], swept[2], swept[3], swept[4] + gap)
            pairs += near
            for other in bodies.found[:near]:
                if noted[other] == edge or _between(swept, rows[other]) >= gap:
                    continue
                distance = _between(swept, rows[other])
                excused = _between(rows[source], rows[other])
                if is_goal[target] and is_goal[other]:
                    at_goals = _between(rows[target], rows[other])
                    excused = min(excused, at_goals) if at_goals > -rows[other, 4] else excused
                if distance < excused - _SLACK * gap:
                    noted[other] = edge
                    if other < vertices:
                        found.append(np.int32(other))
                        counts[edge] += 1
                    disturbs[edge] |= other >= vertices
        edge += 1
    return counts[:edge], np.array(found)[1:], disturbs[:edge]


@inlined_kernel
def _between(one: Floats, other: Floats) -> float:
    return float(capsule_distance(one[0], one[1], one[2], one[3], other) - one[4])
