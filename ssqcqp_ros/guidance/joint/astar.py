"""Weighted A* over the configurations of a handful of vehicles, with one move at a time.

It finds a plan if the roadmap has one, and shows that there is none by reaching every
configuration. Its plans have few moves, but its work grows exponentially with the vehicles.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.guidance.joint.configurations import (
    EXHAUSTED,
    FULL,
    PAUSED,
    Configurations,
    node_of_next,
    occupy,
    seconds_to_go,
)
from ssqcqp_ros.guidance.joint.roadmap.graph import NOBODY, Roadmap, closing_vehicle
from ssqcqp_ros.guidance.open_list import OpenList, pop, push
from ssqcqp_ros.guidance.search.sipp.search import Failure
from ssqcqp_ros.guidance.slices import Sliced

_MOST_NODES = 400_000
_HEURISTIC_WEIGHT = 2.0
_EDGES_PER_SLICE = 5000


class _Tree(NamedTuple):
    known: Configurations
    costs: Floats
    moves: Indices  # the vehicle and the edge that led to each node
    open_list: OpenList


def astar(roadmap: Roadmap) -> Sliced[Indices | Failure]:
    """Return moves (n, 2), each a vehicle and an edge, that bring all to their goals."""
    known = Configurations.of(roadmap, _MOST_NODES)
    moves = np.empty((_MOST_NODES, 2), np.int32)
    tree = _Tree(known, np.zeros(_MOST_NODES), moves, OpenList.empty(_MOST_NODES))
    push(tree.open_list, 0.0, 0)
    while (outcome := _advance(roadmap, tree)) == PAUSED:
        yield
    if outcome < 0:
        return Failure.CLOSED_IN if outcome == EXHAUSTED else Failure.GAVE_UP
    return moves[known.path_to(outcome)].astype(np.int64)


@lean_kernel
def _advance(roadmap: Roadmap, tree: _Tree) -> int:
    """Do a slice of work. A node is opened once; a cheaper way to it only changes its parent."""
    known, costs, moves, open_list = tree
    vertices, tried = known.vertices, 0
    while tried < _EDGES_PER_SLICE:
        if not open_list.size[0]:
            return EXHAUSTED
        node = pop(open_list)
        to_go = seconds_to_go(roadmap, known, node)
        if to_go == 0:
            return node
        occupy(known, node, True)
        for vehicle in range(vertices.shape[1]):
            here = vertices[node, vehicle]
            for edge in range(roadmap.edges[here], roadmap.edges[here + 1]):
                new, target, tried = known.used[0], roadmap.targets[edge], tried + 1
                change = roadmap.to_go[vehicle, target] - roadmap.to_go[vehicle, here]
                if change == math.inf or closing_vehicle(roadmap, known.occupants, edge) != NOBODY:
                    continue
                if new == len(costs):
                    return FULL
                for other in range(vertices.shape[1]):
                    vertices[new, other] = target if other == vehicle else vertices[node, other]
                reached, cost = node_of_next(known, node), costs[node] + roadmap.seconds[edge]
                if reached == new:
                    push(open_list, cost + _HEURISTIC_WEIGHT * (to_go + change), reached)
                if reached == new or cost < costs[reached]:
                    costs[reached], known.parents[reached] = cost, node
                    moves[reached, 0], moves[reached, 1] = vehicle, edge
        occupy(known, node, False)
    return PAUSED
