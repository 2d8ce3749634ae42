"""The configurations that a search has reached, each stored once."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Indices
from ssqcqp_ros.compiled import inlined_kernel
from ssqcqp_ros.guidance.joint.roadmap.graph import NOBODY, Roadmap

# What a slice of a search returns, unless it is the node at which all have arrived.
PAUSED, EXHAUSTED, FULL = range(-3, 0)


class Configurations(NamedTuple):
    """Storage for `len(parents)` nodes, of which `used[0]` are made. The first is the start."""

    vertices: Indices  # (nodes, vehicles)
    parents: Indices
    table: Indices  # open addressing: one more than a node, or zero
    used: Indices
    occupants: Indices  # of each vertex, in the configuration that is being expanded

    @classmethod
    def of(cls, roadmap: Roadmap, most: int) -> "Configurations":
        vertices = np.empty((most, len(roadmap.starts)), np.int32)
        parents = np.empty(most, np.int32)
        table = np.zeros(2 << most.bit_length(), np.int32)
        occupants = np.full(len(roadmap.edges), NOBODY)
        known = cls(vertices, parents, table, np.zeros(1, np.int64), occupants)
        vertices[0] = roadmap.starts
        node_of_next(known, -1)
        return known

    def path_to(self, node: int) -> list[int]:
        """Return the nodes that lead to one, without the start."""
        path = []
        while node > 0:
            path.append(node)
            node = int(self.parents[node])
        return path[::-1]


@inlined_kernel
def node_of_next(known: Configurations, parent: int) -> int:
    """Return the node of the configuration in the first unused row, which is kept if it is new."""
    vertices, table, new, key = known.vertices, known.table, known.used[0], 0
    for vehicle in range(vertices.shape[1]):
        key = (key + vertices[new, vehicle] + 1) * 0x5851F42D4C957F2D
        key ^= key >> 29
    slot = (key >> 20) & (len(table) - 1)
    while table[slot]:
        node, vehicle = table[slot] - 1, 0
        while vehicle < vertices.shape[1] and vertices[node, vehicle] == vertices[new, vehicle]:
            vehicle += 1
        if vehicle == vertices.shape[1]:
            return int(node)
        slot = (slot + 1) & (len(table) - 1)
    table[slot], known.parents[new], known.used[0] = new + 1, parent, new + 1
    return int(new)


@inlined_kernel
def occupy(known: Configurations, node: int, present: bool) -> None:
    """Put the vehicles of a node into `occupants`, or take them out."""
    for vehicle in range(known.vertices.shape[1]):
        known.occupants[known.vertices[node, vehicle]] = vehicle if present else NOBODY


@inlined_kernel
def seconds_to_go(roadmap: Roadmap, known: Configurations, node: int) -> float:
    total = 0.0
    for vehicle in range(known.vertices.shape[1]):
        total += roadmap.to_go[vehicle, known.vertices[node, vehicle]]
    return total


@inlined_kernel
def random_share(state: Indices) -> float:
    """Return a number in [0, 1) from a linear congruential generator with this state."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return float((state[0] >> 33) & 0x7FFFFFFF) / 2**31
