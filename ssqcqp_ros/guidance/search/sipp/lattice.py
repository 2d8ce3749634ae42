"""The nodes of SIPP, made as the search reaches them.

Cells lie on a square lattice that begins at the start and points at the goal. A node is a cell
during one interval of time in which nobody else has reserved it.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, lean_kernel
from ssqcqp_ros.guidance.cost_to_go import CostToGo, cost_from, flow_at
from ssqcqp_ros.guidance.search.query import (
    Query,
    distance_from,
    room_at,
    room_needed,
    speed_at,
    taken_times,
)
from ssqcqp_ros.world.geometry.hash_grid import cell_hash
from ssqcqp_ros.world.geometry.plane import length

# The columns of a node. LATEST is infinite where it may wait. Elsewhere it is the last arrival that
# waiting longer before the no-waiting zone could bring about.
NODE = 10
PX, PY, OPENS, CLOSES, COST, ARRIVAL, DEPARTURE, HEADING, DONE, LATEST = range(NODE)
# The columns of a place, which the first node of a cell has. PENALTY is the extra cost of a second
# spent there, TO_GO is in seconds, and FLOW begins the three of `CostGrid.flows`.
PLACE = 7
ROOM, PENALTY, SPEED, TO_GO, FLOW = range(5)
# The columns of a node's links. A cell's nodes are consecutive, and the FIRST knows their number.
LINK = 5
COLUMN, LINE, SIBLINGS, PARENT, FIRST = range(LINK)

_CRAMPED_PENALTY = 2.0  # with no room to spare; it falls to zero at the comfortable distance
_SOFT_PENALTY = 2.0
_MOST_BENT = 50.0  # times as long as a straight line


class Lattice(NamedTuple):
    """Storage for `len(nodes)` nodes, of which `used[0]` are made."""

    nodes: Floats
    places: Floats
    links: Indices
    table: Indices  # open addressing: one more than a cell's first node, or zero
    used: Indices
    spans: Floats  # scratch for `taken_times`
    heuristic: CostToGo

    @classmethod
    def empty(cls, max_nodes: int, query: Query, heuristic: CostToGo) -> "Lattice":
        table = np.zeros(1 << max_nodes.bit_length(), np.int32)
        nodes, links = np.empty((max_nodes, NODE)), np.empty((max_nodes, LINK), np.int32)
        places, spans = np.empty((max_nodes, PLACE)), np.empty((len(query.traffic.rows), 2))
        return cls(nodes, places, links, table, np.zeros(1, np.int64), spans, heuristic)


@inlined_kernel
def first_node(query: Query, lattice: Lattice, column: int, line: int) -> int:
    """Return a cell's first node, making its nodes on the first visit."""
    table, links = lattice.table, lattice.links
    slot = cell_hash(column, line, len(table))
    while table[slot] != 0:
        node = table[slot] - 1
        if links[node, COLUMN] == column and links[node, LINE] == line:
            return int(node)
        slot = (slot + 1) & (len(table) - 1)
    first = _add_cell(query, lattice, column, line)
    table[slot] = first + 1
    return first


@lean_kernel
def _add_cell(query: Query, lattice: Lattice, column: int, line: int) -> int:
    x, y, room = _best_point(query, column, line)
    return add_nodes(query, lattice, x, y, room, column, line)


@lean_kernel
def add_nodes(
    query: Query, lattice: Lattice, x: float, y: float, room: float, column: int, line: int
) -> int:
    """Make a node for each free interval at a point. With none, one place still marks the cell."""
    nodes, links, first = lattice.nodes, lattice.links, lattice.used[0]
    node, nodes[first, COST] = first, np.inf
    if room >= room_needed(query, x, y):
        count, soft = taken_times(query, x, y, (x, y, x, y), lattice.spans)
        _describe(query, lattice, first, x, y, room, soft)
        opens = 0.0
        for span in range(count + 1):
            closes = lattice.spans[span, 0] if span < count else np.inf
            if closes > opens + 1e-9 and node < len(nodes) - 32:
                nodes[node, PX], nodes[node, PY], links[node, FIRST] = x, y, first
                nodes[node, OPENS], nodes[node, CLOSES] = opens, closes
                nodes[node, COST], nodes[node, DONE], nodes[node, LATEST] = np.inf, 0.0, np.inf
                node += 1
            if span < count:
                opens = lattice.spans[span, 1]
    links[first, COLUMN], links[first, LINE], links[first, SIBLINGS] = column, line, node - first
    lattice.used[0] = max(node, first + 1)
    return int(first)


@inlined_kernel
def _describe(
    query: Query, lattice: Lattice, first: int, x: float, y: float, room: float, soft: bool
) -> None:
    place = lattice.places[first]
    cramped = min(max(1 - (room - query.needed) / query.comfort, 0.0), 1.0)
    place[ROOM], place[PENALTY] = room, _CRAMPED_PENALTY * cramped**2 + _SOFT_PENALTY * soft
    gridded = cost_from(lattice.heuristic, x, y, distance_from(query.start, x, y))
    straight = distance_from(query.goal, x, y)
    # Near the goal the heuristic's grid is too coarse to know better.
    place[TO_GO] = min(max(gridded, straight), _MOST_BENT * straight) / query.speed
    place[SPEED] = speed_at(query, x, y)
    place[FLOW], place[FLOW + 1], place[FLOW + 2] = flow_at(lattice.heuristic.grid, x, y)


@lean_kernel
def _best_point(query: Query, column: int, line: int) -> tuple[float, float, float]:
    """Return a cell's centre and its room; where that is just too little, its best point.

    This finds gaps much narrower than the lattice's spacing.
    """
    dx, dy = query.goal[0] - query.start[0], query.goal[1] - query.start[1]
    angle = math.atan2(dy, dx) if length(dx, dy) > 0 else 0.0
    cos, sin = query.cell * math.cos(angle), query.cell * math.sin(angle)
    x, y = query.start[0] + column * cos - line * sin, query.start[1] + column * sin + line * cos
    room = room_at(query, x, y)
    spare = room - room_needed(query, x, y)
    if (column != 0 or line != 0) and -0.6 * query.cell < spare < 0.05 * query.cell:
        for stride in (0.3, 0.15, 0.07):
            centre_x, centre_y = x, y
            for along, across in ((1, 0), (-1, 0), (0, 1), (0, -1)):
                u = centre_x + stride * (along * cos - across * sin)
                v = centre_y + stride * (along * sin + across * cos)
                better = room_at(query, u, v)
                if better > room:
                    x, y, room = u, v, better
            if query.greedy:
                break
    return x, y, room
