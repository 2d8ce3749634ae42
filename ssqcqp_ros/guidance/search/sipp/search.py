"""Safe-interval path planning (SIPP) for a disc that pivots, in slices of bounded work.

It is A* over the pairs of a lattice cell and an interval of time in which that cell is not
reserved. So a wait of any length costs one node, where A* over time steps needs one for each step.

A path that it returns keeps the needed room from every obstacle, and its points are free from the
arrival at the one before to the arrival at the next. `CLOSED_IN` means that it has tried every node
that it can reach. The heuristic is weighted, and no node is expanded twice. Alone, and led by the
straight line, a path is at most that weight dearer than the best on the lattice. Among reservations
there is no such bound, and a gap in the traffic that only the quickest path meets may be missed.

Source: Phillips and Likhachev, "SIPP: Safe interval path planning for dynamic environments", ICRA
2011.
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.guidance.cost_to_go import NO_HEURISTIC, CostToGo, oncoming_penalty
from ssqcqp_ros.guidance.no_waiting import NEVER
from ssqcqp_ros.guidance.open_list import OpenList, pop, push
from ssqcqp_ros.guidance.search.query import (
    RULE_PENALTY,
    Query,
    distance_from,
    may_wait,
    opposes,
    segment_is_clear,
)
from ssqcqp_ros.guidance.search.sipp.lattice import (
    ARRIVAL,
    CLOSES,
    COLUMN,
    COST,
    DEPARTURE,
    DONE,
    FIRST,
    FLOW,
    HEADING,
    LATEST,
    LINE,
    OPENS,
    PARENT,
    PENALTY,
    PX,
    PY,
    ROOM,
    SIBLINGS,
    SPEED,
    TO_GO,
    Lattice,
    add_nodes,
    first_node,
)
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.world.geometry.plane import length, wrap

# A slice has this many expansions, less one for each two nodes made: those take as long.
_WORK_PER_SLICE = 400

_MOVES = np.array([(i, j) for i in range(-2, 3) for j in range(-2, 3) if math.gcd(i, j) == 1])
# Overstating the time to go trades length for a far smaller search. The second is if `greedy`.
_HEURISTIC_WEIGHTS = 1.3, 2.4
# A turn up to this angle is taken on the move; only the rest of it takes time.
ROLLING_TURN = 0.5
# Every turn costs this share of its time on the spot, which keeps routes straight.
_TURN_PENALTY = 0.4
# Passing on the left is slightly dearer, so that vehicles which meet head-on keep right.
_LEFT_PENALTY = 0.02
_PAUSED, _EXHAUSTED, _FULL = range(-3, 0)


class Failure(Enum):
    """Why a search found nothing."""

    CLOSED_IN = "every place that can be reached was tried"
    GAVE_UP = "the search ran out of nodes"


class Found(NamedTuple):
    """A path, as in `Route`."""

    points: Floats
    times: Floats
    pauses: Floats
    nodes: int  # how many the search made


def search(
    query: Query, max_nodes: int, heuristic: CostToGo = NO_HEURISTIC
) -> Sliced[Found | Failure]:
    """Look for a path that ends with the query's stay at the goal, with at most `max_nodes`."""
    lattice, open_list = Lattice.empty(max_nodes, query, heuristic), OpenList.empty(3 * max_nodes)
    _begin(query, lattice, open_list)
    while (outcome := _advance(query, lattice, open_list)) == _PAUSED:
        yield
    if outcome < 0:
        return Failure.CLOSED_IN if outcome == _EXHAUSTED else Failure.GAVE_UP
    path = lattice.nodes[_path_to(lattice, outcome)[::-1]]
    times = np.column_stack([path[:, ARRIVAL], np.append(path[1:, DEPARTURE], np.inf)])
    pauses = turning_pauses(path[:, HEADING], query.turn_rate)
    return Found(path[:, [PX, PY]].copy(order="C"), times, pauses, int(lattice.used[0]))


def turning_pauses(headings: Floats, turn_rate: float) -> Floats:
    """Return the seconds spent turning at each point of a path, given its heading on arriving."""
    turns = np.abs((np.diff(headings) + np.pi) % math.tau - np.pi)
    return np.append(np.fmax(turns - ROLLING_TURN, 0.0) / turn_rate, 0.0)


def open_ground(query: Query, max_nodes: int, clearance: float) -> Sliced[Floats]:
    """Return places (n, 2) with some clearance where a vehicle could stay, the nearest first."""
    query = query._replace(goal=query.start, goal_room=query.start_room)
    query = query._replace(stay=0.0, comfort=clearance)
    lattice = Lattice.empty(max_nodes, query, NO_HEURISTIC)
    open_list = OpenList.empty(3 * max_nodes)
    _begin(query, lattice, open_list)
    while _advance(query, lattice, open_list) not in (_EXHAUSTED, _FULL):
        yield
    costs = lattice.nodes[: lattice.used[0], COST]
    reached = np.flatnonzero(np.isfinite(costs) & ((costs > 0) | may_wait(query, *query.start[:2])))
    nodes, places = lattice.nodes[reached], lattice.places[lattice.links[reached, FIRST]]
    nodes = nodes[(places[:, ROOM] >= clearance) & np.isinf(nodes[:, [CLOSES, LATEST]]).all(axis=1)]
    return nodes[np.argsort(nodes[:, COST], kind="stable")][:, [PX, PY]]


@lean_kernel
def _begin(query: Query, lattice: Lattice, open_list: OpenList) -> None:
    """Make the goal's nodes first. Put the start on the open list, if it and they are usable."""
    nodes, links = lattice.nodes, lattice.links
    add_nodes(query, lattice, query.goal[0], query.goal[1], query.goal_room, 0, 0)
    start, usable = first_node(query, lattice, 0, 0), False
    for goal in range(links[0, SIBLINGS]):
        # The goal must be reached that much sooner than it closes.
        nodes[goal, CLOSES] -= query.stay if nodes[goal, CLOSES] < np.inf else 0.0
        usable |= nodes[goal, CLOSES] >= nodes[goal, OPENS]
    if usable and links[start, SIBLINGS] and nodes[start, OPENS] == 0:
        nodes[start, COST] = nodes[start, ARRIVAL] = 0.0
        nodes[start, HEADING], links[start, PARENT] = query.start[2], -1
        push(open_list, 0.0, start)


@lean_kernel
def _advance(query: Query, lattice: Lattice, open_list: OpenList) -> int:
    """Do a slice of work. Return the node at the goal, or why there is none yet."""
    nodes, links, expansions, made = lattice.nodes, lattice.links, 0, lattice.used[0]
    while expansions + (lattice.used[0] - made) // 2 < _WORK_PER_SLICE:
        if open_list.size[0] == 0:
            return _EXHAUSTED
        if lattice.used[0] > len(nodes) - 64 or open_list.size[0] > len(open_list.keys) // 3 * 2:
            return _FULL
        node = pop(open_list)
        cell = links[node, FIRST]
        if cell == 0:
            return node
        if nodes[node, DONE]:
            continue
        nodes[node, DONE] = 1.0
        expansions += 1
        if distance_from(query.goal, nodes[node, PX], nodes[node, PY]) < 2.5 * query.cell:
            _relax(query, lattice, open_list, node, 0)
        for move in range(len(_MOVES)):
            column = links[cell, COLUMN] + _MOVES[move, 0]
            line = links[cell, LINE] + _MOVES[move, 1]
            first = first_node(query, lattice, column, line)
            if links[first, SIBLINGS]:
                _relax(query, lattice, open_list, node, first)
    return _PAUSED


@inlined_kernel
def _relax(query: Query, lattice: Lattice, open_list: OpenList, node: int, first: int) -> None:
    """Try the move to each node of a cell. Both ends must be free for as long as it lasts."""
    nodes, links = lattice.nodes, lattice.links
    here, left, reached = nodes[node], lattice.places[links[node, FIRST]], lattice.places[first]
    dx, dy = nodes[first, PX] - here[PX], nodes[first, PY] - here[PY]
    size = length(dx, dy)
    travel, heading, turn, penalty = size / min(left[SPEED], reached[SPEED]), 0.0, -1.0, 0.0
    clear = False
    for target in range(first, first + links[first, SIBLINGS]):
        there = nodes[target]
        if there[OPENS] + travel > here[CLOSES]:
            return
        too_late = here[ARRIVAL] + travel > there[CLOSES]
        if there[DONE] or too_late or here[COST] + travel >= there[COST]:
            continue
        if turn < 0:
            heading = math.atan2(dy, dx) if size > 0 else here[HEADING]
            turn = 0.0 if math.isnan(here[HEADING]) else abs(wrap(heading - here[HEADING]))
            penalty = reached[PENALTY] + _LEFT_PENALTY * (links[first, LINE] > 0)
            flow = reached[FLOW], reached[FLOW + 1], reached[FLOW + 2]
            penalty += oncoming_penalty(flow, dx / (size + 1e-12), dy / (size + 1e-12))
            if opposes(query, here[PX], here[PY], there[PX], there[PY], query.standoff):
                penalty += RULE_PENALTY
        turning = max(turn - ROLLING_TURN, 0.0) / query.turn_rate
        departure = max(here[ARRIVAL] + turning, there[OPENS])
        arrival = departure + travel
        cost = here[COST] + arrival - here[ARRIVAL] + penalty * travel
        cost += _TURN_PENALTY * turn / query.turn_rate
        cost += RULE_PENALTY * turning * (here[LATEST] < math.inf)
        latest = min(here[CLOSES], there[CLOSES], here[LATEST] + turning + travel)
        if cost >= there[COST] or arrival > latest:
            continue
        room = min(left[ROOM], reached[ROOM])
        clear = clear or segment_is_clear(query, here[PX], here[PY], there[PX], there[PY], room)
        if not clear:
            return
        there[COST], there[ARRIVAL], there[DEPARTURE] = cost, arrival, departure
        there[HEADING] = heading
        there[LATEST] = math.inf if may_wait(query, there[PX], there[PY]) else min(latest, NEVER)
        links[target, PARENT], to_go = node, reached[TO_GO]
        weight = _HEURISTIC_WEIGHTS[int(query.greedy)]
        push(open_list, cost + _idle(lattice, arrival + to_go) + weight * to_go, target)


@inlined_kernel
def _idle(lattice: Lattice, arrival: float) -> float:
    """Return how long the goal is still reserved after some time. Hurrying gains nothing then."""
    for goal in range(lattice.links[0, SIBLINGS]):
        opens, closes = lattice.nodes[goal, OPENS], lattice.nodes[goal, CLOSES]
        if closes >= max(opens, arrival):
            return float(max(opens - arrival, 0.0))
    return math.inf


@kernel
def _path_to(lattice: Lattice, node: int) -> Indices:
    path = [node]
    while lattice.links[path[-1], PARENT] >= 0:
        path.append(lattice.links[path[-1], PARENT])
    return np.array(path)
