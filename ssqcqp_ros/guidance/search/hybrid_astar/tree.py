"""The nodes of Hybrid A*.

A node is a pose during one interval of time in which nobody else has reserved it. Poses lie
wherever the moves lead; a grid only decides which of two that are nearly the same is kept.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.guidance.no_waiting import NEVER
from ssqcqp_ros.guidance.search.hybrid_astar.distance_field import cramped_penalty
from ssqcqp_ros.guidance.search.hybrid_astar.motion_primitives import (
    Move,
    SearchModel,
    changeover,
    duration,
    moved,
)
from ssqcqp_ros.guidance.search.query import RULE_PENALTY, Query, may_wait, opposes, taken_times
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, out_of
from ssqcqp_ros.world.environment.zones import speed_limit
from ssqcqp_ros.world.geometry.plane import length
from ssqcqp_ros.world.geometry.shapes import Pose

# The columns of a node. AHEAD, TURN and LEFT are the move that led to it; it is WEDGED if that was
# cut short. LATEST is as in SIPP's lattice.
NODE = 16
PX, PY, PYAW, AHEAD, TURN, LEFT, ROOM, WEDGED = range(8)
CLOSES, COST, ARRIVAL, DEPARTURE, PARENT, DONE, TO_GO, LATEST = range(8, NODE)


_SOFT_PENALTY = 2.0
# Turning costs this share of its time on top, and a change of the turn this one. Both keep routes
# straight.
_TURN_PENALTY, _WEAVING_PENALTY = 0.1, 0.2
# Cells are this share of a step wide, so that every move leaves its own.
_CELL_SHARE = 0.66
_LEAST_ANGLE = math.tau / 96


class SearchTree(NamedTuple):
    """Storage for `len(nodes)` nodes, of which `used[0]` are made."""

    nodes: Floats
    used: Indices
    cells: Indices  # open addressing: a cell's key, or zero
    holders: Indices  # the best node in each of those
    spans: Floats  # scratch for `taken_times`

    @classmethod
    def empty(cls, max_nodes: int, query: Query) -> "SearchTree":
        cells, holders = np.zeros((2, 2 << max_nodes.bit_length()), np.int64)
        spans = np.empty((len(query.traffic.rows), 2))
        return cls(np.empty((max_nodes, NODE)), np.zeros(1, np.int64), cells, holders, spans)

    def path_to(self, node: int) -> Floats:
        path = [node]
        while self.nodes[path[-1], PARENT] >= 0:
            path.append(int(self.nodes[path[-1], PARENT]))
        return self.nodes[path[::-1]]


@lean_kernel
def pose_of(node: Floats) -> Pose:
    return node[PX], node[PY], node[PYAW]


@lean_kernel
def move_of(node: Floats) -> Move:
    return node[AHEAD], node[TURN], node[LEFT]


@lean_kernel
def reserved_times(model: SearchModel, query: Query, pose: Pose, spans: Floats) -> tuple[int, bool]:
    """As `taken_times`, for the body at a pose."""
    if not len(spans):
        return 0, False
    frame, axis = frame_at(*pose), model.axis
    ends = out_of(frame, axis[0], axis[1]) + out_of(frame, axis[2], axis[3])
    return taken_times(query, pose[0], pose[1], ends, spans)


@lean_kernel
def grow(
    model: SearchModel,
    query: Query,
    tree: SearchTree,
    first: int,
    last: int,
    move: Move,
    room: float,
) -> None:
    """Add a node for each free interval in which a move can end, from some nodes at one pose.

    Both its ends must be free for as long as it lasts.
    """
    nodes, pose = tree.nodes, moved(pose_of(tree.nodes[first]), move, 1.0)
    ends, waits = (nodes[first, PX], nodes[first, PY], pose[0], pose[1]), may_wait(query, *pose[:2])
    if opposes(query, ends[0], ends[1], ends[2], ends[3], 0.0):
        return
    (count, soft), seconds = reserved_times(model, query, pose, tree.spans), duration(model, move)
    opens = 0.0
    limit = speed_limit(query.zones, pose[0], pose[1], 0.0 * seconds, query.speed)
    seconds = max(seconds, length(move[0], move[2]) / limit)
    penalty = model.penalties[int(move[0] < 0)] * (move[0] != 0) + _SOFT_PENALTY * soft
    penalty += RULE_PENALTY * opposes(query, ends[0], ends[1], ends[2], ends[3], query.standoff)
    penalty += RULE_PENALTY * (not (waits or move[0] or move[2]))
    penalty = seconds * (penalty + cramped_penalty(room - model.needed, model.comfort))
    penalty += _TURN_PENALTY * abs(move[1]) / model.turn_rate
    for span in range(count + 1):
        closes = tree.spans[span, 0] if span < count else math.inf
        if closes > opens + 1e-9 and tree.used[0] < len(nodes):
            node = nodes[tree.used[0]]
            node[COST] = math.inf
            for parent in range(first, last):
                before = nodes[parent]
                departure = max(before[ARRIVAL], opens)
                arrival = departure + seconds + changeover(model, move_of(before), move)
                cost = before[COST] + arrival - before[ARRIVAL] + penalty
                cost += _WEAVING_PENALTY * abs(move[1] - before[TURN]) / model.turn_rate
                latest = min(closes, before[CLOSES], before[LATEST] + arrival - departure)
                if cost < node[COST] and arrival <= latest:
                    node[COST], node[PARENT], node[ARRIVAL] = cost, parent, arrival
                    node[DEPARTURE] = departure
                    node[LATEST] = math.inf if waits else min(latest, NEVER)
            if node[COST] < math.inf:
                (node[PX], node[PY], node[PYAW]), (node[AHEAD], node[TURN], node[LEFT]) = pose, move
                node[ROOM], node[CLOSES], node[DONE], node[TO_GO] = room, closes, 0.0, math.inf
                node[WEDGED] = 0.0
                tree.used[0] += 1
        if span < count:
            opens = max(opens, tree.spans[span, 1])


@lean_kernel
def slot_of(
    model: SearchModel, tree: SearchTree, pose: Pose, closes: float, fineness: int
) -> tuple[int, int]:
    """Return the place in the table and the key of a pose's cell, which is halved so many times."""
    root, scale = tree.nodes[0], 2.0**fineness
    width = _CELL_SHARE * model.step
    angle = max(min(model.step / model.bend, 0.4) / 2, _LEAST_ANGLE)
    key = 1 + fineness + 16 * (int(closes) + 1 if closes < 1e9 else 0)
    key = key * 1_000_003 + round((pose[0] - root[PX]) / width * scale)
    key = key * 1_000_003 + round((pose[1] - root[PY]) / width * scale)
    turned = (pose[2] - root[PYAW] + angle / scale / 2) % math.tau
    key = key * 1_000_003 + int(turned / angle * scale)
    slot = (key * 0x5851F42D4C957F2D >> 33) & (len(tree.cells) - 1)
    while tree.cells[slot] not in (0, key):
        slot = (slot + 1) & (len(tree.cells) - 1)
    return slot, key


@lean_kernel
def is_beaten(tree: SearchTree, slot: int, cost: float) -> bool:
    holder = tree.nodes[tree.holders[slot]]
    return bool(tree.cells[slot] != 0 and (holder[DONE] > 0 or holder[COST] <= cost))


@lean_kernel
def take_cell(model: SearchModel, tree: SearchTree, node: int, fineness: int) -> bool:
    """Give a node its cell, unless a better one has that."""
    row = tree.nodes[node]
    slot, key = slot_of(model, tree, pose_of(row), row[CLOSES], fineness)
    if is_beaten(tree, slot, row[COST]):
        return False
    if tree.cells[slot]:
        tree.nodes[tree.holders[slot], DONE] = 1.0
    tree.cells[slot], tree.holders[slot] = key, node
    return True
