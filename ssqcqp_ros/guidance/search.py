"""A safe-interval search for one vehicle's route, in slices of bounded work."""

import math
from collections.abc import Generator
from enum import Enum
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.guidance.chart import NO_PROSPECT, Prospect, oncoming_toll
from ssqcqp_ros.guidance.frontier import Frontier, pop, push
from ssqcqp_ros.guidance.lattice import (
    ARRIVAL,
    CLOSES,
    COLUMN,
    COST,
    DEPARTURE,
    DONE,
    FIRST,
    FLOW,
    HEADING,
    LINE,
    OPENS,
    PARENT,
    PX,
    PY,
    ROOM,
    SIBLINGS,
    SPEED,
    TO_GO,
    TOLL,
    Lattice,
    add_nodes,
    first_node,
)
from ssqcqp_ros.guidance.terrain import Trip, leg_is_clear
from ssqcqp_ros.world.geometry import length, wrap

# A slice has this many expansions, less one for each two nodes made: those take as long.
_WORK_PER_SLICE = 400

_MOVES = np.array([(i, j) for i in range(-2, 3) for j in range(-2, 3) if math.gcd(i, j) == 1])
# Overstating the time to go trades some length for a far smaller search. The second is in haste.
_GREEDS = 1.3, 2.4
# A turn up to this angle is taken on the move; only the rest of it takes time.
_ROLLING_TURN = 0.5
# Every turn costs this share of its time on the spot, which keeps routes straight.
_TURN_TOLL = 0.4
# Passing on the left is slightly dearer, so that vehicles which meet head-on keep right.
_LEFT_TOLL = 0.02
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
    trip: Trip, room: int, prospect: Prospect = NO_PROSPECT
) -> Generator[None, None, Found | Failure]:
    """Look for a route that ends with the trip's stay at the goal, making at most `room` nodes."""
    lattice, frontier = Lattice.empty(room, trip, prospect), Frontier.empty(3 * room)
    _begin(trip, lattice, frontier)
    while (outcome := _advance(trip, lattice, frontier)) == _PAUSED:
        yield
    if outcome < 0:
        return Failure.CLOSED_IN if outcome == _EXHAUSTED else Failure.GAVE_UP
    path = lattice.nodes[_path_to(lattice, outcome)[::-1]]
    times = np.column_stack([path[:, ARRIVAL], np.append(path[1:, DEPARTURE], np.inf)])
    turns = np.abs((np.diff(path[:, HEADING]) + np.pi) % math.tau - np.pi)
    pauses = np.append(np.fmax(turns - _ROLLING_TURN, 0.0) / trip.turn_rate, 0.0)
    return Found(path[:, [PX, PY]].copy(order="C"), times, pauses, int(lattice.used[0]))


def open_ground(trip: Trip, room: int, clearance: float) -> Generator[None, None, Floats]:
    """Return places (n, 2) with some clearance where a vehicle could stay, the nearest first."""
    trip = trip._replace(
        goal_x=trip.start_x,
        goal_y=trip.start_y,
        goal_room=trip.start_room,
        stay=0.0,
        comfort=clearance,
    )
    lattice, frontier = Lattice.empty(room, trip, NO_PROSPECT), Frontier.empty(3 * room)
    _begin(trip, lattice, frontier)
    while _advance(trip, lattice, frontier) not in (_EXHAUSTED, _FULL):
        yield
    reached = np.flatnonzero(np.isfinite(lattice.nodes[: lattice.used[0], COST]))
    nodes, places = lattice.nodes[reached], lattice.places[lattice.links[reached, FIRST]]
    nodes = nodes[(places[:, ROOM] >= clearance) & np.isinf(nodes[:, CLOSES])]
    return nodes[np.argsort(nodes[:, COST], kind="stable")][:, [PX, PY]]


@lean_kernel
def _begin(trip: Trip, lattice: Lattice, frontier: Frontier) -> None:
    """Make the goal's nodes first. Put the start on the frontier, if it and they are usable."""
    nodes, links = lattice.nodes, lattice.links
    zero = 0 * len(nodes)  # a literal would have its own version of each kernel compiled
    add_nodes(trip, lattice, trip.goal_x, trip.goal_y, trip.goal_room, zero, zero)
    start, usable = first_node(trip, lattice, zero, zero), False
    for goal in range(links[0, SIBLINGS]):
        # The goal must be reached that much sooner than it closes.
        nodes[goal, CLOSES] -= trip.stay if nodes[goal, CLOSES] < np.inf else 0.0
        usable |= nodes[goal, CLOSES] >= nodes[goal, OPENS]
    if usable and links[start, SIBLINGS] and nodes[start, OPENS] == 0:
        nodes[start, COST] = nodes[start, ARRIVAL] = 0.0
        nodes[start, HEADING], links[start, PARENT] = trip.start_yaw, -1
        push(frontier, 0.0, start)


@lean_kernel
def _advance(trip: Trip, lattice: Lattice, frontier: Frontier) -> int:
    """Do a slice of work. Return the node at the goal, or why there is none yet."""
    nodes, links, expansions, made = lattice.nodes, lattice.links, 0, lattice.used[0]
    while expansions + (lattice.used[0] - made) // 2 < _WORK_PER_SLICE:
        if frontier.size[0] == 0:
            return _EXHAUSTED
        if lattice.used[0] > len(nodes) - 64 or frontier.size[0] > len(frontier.keys) // 3 * 2:
            return _FULL
        node = pop(frontier)
        cell = links[node, FIRST]
        if cell == 0:
            return node
        if nodes[node, DONE]:
            continue
        nodes[node, DONE] = 1.0
        expansions += 1
        if length(nodes[node, PX] - trip.goal_x, nodes[node, PY] - trip.goal_y) < 2.5 * trip.cell:
            _relax(trip, lattice, frontier, node, 0 * node)
        for move in range(len(_MOVES)):
            column, line = (
                links[cell, COLUMN] + _MOVES[move, 0],
                links[cell, LINE] + _MOVES[move, 1],
            )
            first = first_node(trip, lattice, column, line)
            if links[first, SIBLINGS]:
                _relax(trip, lattice, frontier, node, first)
    return _PAUSED


@inlined_kernel
def _relax(trip: Trip, lattice: Lattice, frontier: Frontier, node: int, first: int) -> None:
    """Try the move to each node of a cell. Both ends must be free for as long as it lasts."""
    nodes, links = lattice.nodes, lattice.links
    here, left, reached = nodes[node], lattice.places[links[node, FIRST]], lattice.places[first]
    dx, dy = nodes[first, PX] - here[PX], nodes[first, PY] - here[PY]
    size = length(dx, dy)
    travel, heading, turn, toll, clear = (
        size / min(left[SPEED], reached[SPEED]),
        0.0,
        -1.0,
        0.0,
        False,
    )
    for target in range(first, first + links[first, SIBLINGS]):
        there = nodes[target]
        if there[OPENS] + travel > here[CLOSES]:
            return
        if (
            there[DONE]
            or here[ARRIVAL] + travel > there[CLOSES]
            or here[COST] + travel >= there[COST]
        ):
            continue
        if turn < 0:
            heading = math.atan2(dy, dx) if size > 0 else here[HEADING]
            turn = 0.0 if math.isnan(here[HEADING]) else abs(wrap(heading - here[HEADING]))
            toll = reached[TOLL] + _LEFT_TOLL * (links[first, LINE] > 0)
            flow = reached[FLOW], reached[FLOW + 1], reached[FLOW + 2]
            toll += oncoming_toll(flow, dx / (size + 1e-12), dy / (size + 1e-12))
        departure = max(
            here[ARRIVAL] + max(turn - _ROLLING_TURN, 0.0) / trip.turn_rate, there[OPENS]
        )
        arrival = departure + travel
        cost = (
            here[COST]
            + arrival
            - here[ARRIVAL]
            + toll * travel
            + _TURN_TOLL * turn / trip.turn_rate
        )
        if cost >= there[COST] or arrival > min(here[CLOSES], there[CLOSES]):
            continue
        room = min(left[ROOM], reached[ROOM])
        clear = clear or leg_is_clear(trip, here[PX], here[PY], there[PX], there[PY], room)
        if not clear:
            return
        there[COST], there[ARRIVAL], there[DEPARTURE], there[HEADING] = (
            cost,
            arrival,
            departure,
            heading,
        )
        links[target, PARENT], to_go = node, reached[TO_GO]
        push(
            frontier,
            cost + _idle(lattice, arrival + to_go) + _GREEDS[int(trip.hasty)] * to_go,
            target,
        )


@inlined_kernel
def _idle(lattice: Lattice, arrival: float) -> float:
    """Return how long the goal is still booked after some time. Hurrying gains nothing then."""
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
