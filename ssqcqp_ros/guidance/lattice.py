"""The nodes of a route search, made as the search reaches them.

Cells lie on a square lattice that begins at the start and points at the goal. A node is a cell
during one interval of time in which nobody else has booked it.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, lean_kernel
from ssqcqp_ros.guidance.chart import Prospect, cost_from, flow_at
from ssqcqp_ros.guidance.terrain import Trip, room_at, room_needed, speed_at, taken_times
from ssqcqp_ros.world.buckets import cell_hash
from ssqcqp_ros.world.geometry import length

# The columns of a node.
NODE = 9
PX, PY, OPENS, CLOSES, COST, ARRIVAL, DEPARTURE, HEADING, DONE = range(NODE)
# The columns of a place, which the first node of a cell has. TOLL is the extra cost of a second
# spent there, TO_GO is in seconds, and FLOW begins the three of a chart's flow.
PLACE = 7
ROOM, TOLL, SPEED, TO_GO, FLOW = range(5)
# The columns of a node's links. A cell's nodes are consecutive, and the FIRST knows their number.
LINK = 5
COLUMN, LINE, SIBLINGS, PARENT, FIRST = range(LINK)

_CRAMPED_TOLL = 2.0  # with no room to spare; it falls to zero at the comfortable distance
_SOFT_TOLL = 2.0
_MOST_BENT = 50.0  # times as long as a straight line


class Lattice(NamedTuple):
    """Storage for `len(nodes)` nodes, of which `used[0]` are made."""

    nodes: Floats
    places: Floats
    links: Indices
    table: Indices  # open addressing: one more than a cell's first node, or zero
    used: Indices
    spans: Floats  # scratch for `taken_times`
    prospect: Prospect

    @classmethod
    def empty(cls, room: int, trip: Trip, prospect: Prospect) -> "Lattice":
        table = np.zeros(1 << room.bit_length(), np.int32)
        nodes, links = np.empty((room, NODE)), np.empty((room, LINK), np.int32)
        places, spans = np.empty((room, PLACE)), np.empty((len(trip.traffic.rows), 2))
        return cls(nodes, places, links, table, np.zeros(1, np.int64), spans, prospect)


@inlined_kernel
def first_node(trip: Trip, lattice: Lattice, column: int, line: int) -> int:
    """Return a cell's first node, making its nodes on the first visit."""
    table, links = lattice.table, lattice.links
    slot = cell_hash(column, line, len(table))
    while table[slot] != 0:
        node = table[slot] - 1
        if links[node, COLUMN] == column and links[node, LINE] == line:
            return int(node)
        slot = (slot + 1) & (len(table) - 1)
    first = _add_cell(trip, lattice, column, line)
    table[slot] = first + 1
    return first


@lean_kernel
def _add_cell(trip: Trip, lattice: Lattice, column: int, line: int) -> int:
    x, y, room = _best_point(trip, column, line)
    return add_nodes(trip, lattice, x, y, room, column, line)


@lean_kernel
def add_nodes(
    trip: Trip, lattice: Lattice, x: float, y: float, room: float, column: int, line: int
) -> int:
    """Make a node for each free interval at a point. With none, one place still marks the cell."""
    nodes, links, first = lattice.nodes, lattice.links, lattice.used[0]
    node, nodes[first, COST] = first, np.inf
    if room >= room_needed(trip, x, y):
        count, soft = taken_times(trip, x, y, (x, y, x, y), lattice.spans)
        _describe(trip, lattice, first, x, y, room, soft)
        opens = 0.0
        for span in range(count + 1):
            closes = lattice.spans[span, 0] if span < count else np.inf
            if closes > opens + 1e-9 and node < len(nodes) - 32:
                nodes[node, PX], nodes[node, PY], links[node, FIRST] = x, y, first
                nodes[node, OPENS], nodes[node, CLOSES] = opens, closes
                nodes[node, COST], nodes[node, DONE] = np.inf, 0.0
                node += 1
            if span < count:
                opens = lattice.spans[span, 1]
    links[first, COLUMN], links[first, LINE], links[first, SIBLINGS] = column, line, node - first
    lattice.used[0] = max(node, first + 1)
    return int(first)


@inlined_kernel
def _describe(
    trip: Trip, lattice: Lattice, first: int, x: float, y: float, room: float, soft: bool
) -> None:
    place = lattice.places[first]
    cramped = min(max(1 - (room - trip.needed) / trip.comfort, 0.0), 1.0)
    place[ROOM], place[TOLL] = room, _CRAMPED_TOLL * cramped**2 + _SOFT_TOLL * soft
    charted = cost_from(lattice.prospect, x, y, length(x - trip.start_x, y - trip.start_y))
    straight = length(x - trip.goal_x, y - trip.goal_y)
    # Near the goal the chart is too coarse to know better.
    place[TO_GO] = min(max(charted, straight), _MOST_BENT * straight) / trip.speed
    place[SPEED] = speed_at(trip, x, y)
    place[FLOW], place[FLOW + 1], place[FLOW + 2] = flow_at(lattice.prospect.chart, x, y)


@lean_kernel
def _best_point(trip: Trip, column: int, line: int) -> tuple[float, float, float]:
    """Return a cell's centre and its room; where that is just too little, its best point.

    This finds gaps much narrower than the lattice's spacing.
    """
    dx, dy = trip.goal_x - trip.start_x, trip.goal_y - trip.start_y
    angle = math.atan2(dy, dx) if length(dx, dy) > 0 else 0.0
    cos, sin = trip.cell * math.cos(angle), trip.cell * math.sin(angle)
    x, y = trip.start_x + column * cos - line * sin, trip.start_y + column * sin + line * cos
    room = room_at(trip, x, y)
    if (column != 0 or line != 0) and -0.6 * trip.cell < room - room_needed(
        trip, x, y
    ) < 0.05 * trip.cell:
        for stride in (0.3, 0.15, 0.07):
            centre_x, centre_y = x, y
            for along, across in ((1, 0), (-1, 0), (0, 1), (0, -1)):
                u = centre_x + stride * (along * cos - across * sin)
                v = centre_y + stride * (along * sin + across * cos)
                better = room_at(trip, u, v)
                if better > room:
                    x, y, room = u, v, better
            if trip.hasty:
                break
    return x, y, room
