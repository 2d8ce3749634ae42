"""A safe-interval search for one vehicle's route, in slices of bounded work."""

import math
from collections.abc import Generator
from enum import Enum
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.frontier import Frontier, pop, push
from ssqcqp_ros.guidance.lattice import (
    ARRIVAL,
    CLOSES,
    COLUMN,
    COST,
    DEPARTURE,
    DONE,
    HEADING,
    LINE,
    OPENS,
    PARENT,
    PX,
    PY,
    ROOM,
    SIBLINGS,
    TOLL,
    Lattice,
    add_nodes,
    first_node,
)
from ssqcqp_ros.guidance.terrain import Trip, leg_is_clear
from ssqcqp_ros.world.geometry import length, wrap

EXPANSIONS_PER_SLICE = 250

_MOVES = np.array([(i, j) for i in range(-2, 3) for j in range(-2, 3) if math.gcd(i, j) == 1])
# Overstating the time to go trades a few percent of length for a far smaller search.
_GREED = 1.3
# A turn up to this angle is taken on the move; only the rest of it takes time.
_ROLLING_TURN = 0.5
# Every turn costs this share of its time on the spot, which keeps routes straight.
_TURN_TOLL = 0.4
# Passing on the left is slightly dearer, so that vehicles which meet head-on keep right.
_LEFT_TOLL = 0.02
_FOUND, _PAUSED, _EXHAUSTED, _FULL = range(4)


class Failure(Enum):
    """Why a search found nothing."""

    CLOSED_IN = "every place that can be reached was tried"
    GAVE_UP = "the search ran out of nodes"


class Found(NamedTuple):
    """A path, as in `Route`."""

    points: Floats
    times: Floats
    nodes: int  # how many the search made


def search(trip: Trip, room: int) -> Generator[None, None, Found | Failure]:
    """Look for a route that ends by staying at the goal for ever, making at most `room` nodes."""
    lattice, frontier = Lattice.empty(room, trip), Frontier.empty(3 * room)
    goal = _begin(trip, lattice, frontier)
    while (outcome := _advance(trip, lattice, frontier, goal, EXPANSIONS_PER_SLICE)) == _PAUSED:
        yield
    if outcome != _FOUND:
        return Failure.CLOSED_IN if outcome == _EXHAUSTED else Failure.GAVE_UP
    path = lattice.nodes[_path_to(lattice, goal)[::-1]]
    departures = np.append(path[1:, DEPARTURE], np.inf)
    times = np.column_stack([path[:, ARRIVAL], departures])
    return Found(path[:, [PX, PY]].copy(order="C"), times, int(lattice.used[0]))


def explore(trip: Trip, room: int) -> Generator[None, None, Floats]:
    """Return the nodes that can be reached from a trip's start, spreading out until `room` ends."""
    trip = trip._replace(goal_x=trip.start_x, goal_y=trip.start_y, goal_room=trip.start_room)
    lattice, frontier = Lattice.empty(room, trip), Frontier.empty(3 * room)
    goal = _begin(trip, lattice, frontier)
    while _advance(trip, lattice, frontier, goal, EXPANSIONS_PER_SLICE) in (_PAUSED, _FOUND):
        yield
    nodes = lattice.nodes[: lattice.used[0]]
    return nodes[np.isfinite(nodes[:, COST])]


@lean_kernel
def _begin(trip: Trip, lattice: Lattice, frontier: Frontier) -> int:
    """Put the start on the frontier, if it is free now and the goal in the end. Return the goal."""
    nodes, links = lattice.nodes, lattice.links
    zero = 0 * len(nodes)  # a literal would have its own version of each kernel compiled
    goal = add_nodes(trip, lattice, trip.goal_x, trip.goal_y, trip.goal_room, zero, zero)
    start = first_node(trip, lattice, zero, zero)
    if links[goal, SIBLINGS] == 0 or links[start, SIBLINGS] == 0:
        return goal
    goal += links[goal, SIBLINGS] - 1
    if nodes[goal, CLOSES] == np.inf and nodes[start, OPENS] == 0:
        nodes[start, COST] = nodes[start, ARRIVAL] = 0.0
        nodes[start, HEADING], links[start, PARENT] = trip.start_yaw, -1
        push(frontier, 0.0, start)
    return goal


@lean_kernel
def _advance(trip: Trip, lattice: Lattice, frontier: Frontier, goal: int, expansions: int) -> int:
    nodes, links = lattice.nodes, lattice.links
    while expansions > 0:
        if frontier.size[0] == 0:
            return _EXHAUSTED
        if lattice.used[0] > len(nodes) - 64 or frontier.size[0] > len(frontier.keys) // 3 * 2:
            return _FULL
        node = pop(frontier)
        if node == goal:
            return _FOUND
        if nodes[node, DONE]:
            continue
        nodes[node, DONE] = 1.0
        expansions -= 1
        if length(nodes[node, PX] - trip.goal_x, nodes[node, PY] - trip.goal_y) < 2.5 * trip.cell:
            _relax(trip, lattice, frontier, node, goal, goal)
        for move in range(len(_MOVES)):
            column = links[node, COLUMN] + _MOVES[move, 0]
            line = links[node, LINE] + _MOVES[move, 1]
            first = first_node(trip, lattice, column, line)
            for target in range(first, first + links[first, SIBLINGS]):
                if not nodes[target, DONE]:
                    _relax(trip, lattice, frontier, node, target, goal)
    return _PAUSED


@lean_kernel
def _relax(
    trip: Trip, lattice: Lattice, frontier: Frontier, node: int, target: int, goal: int
) -> None:
    """Try the move to a target. Both ends must be free for as long as it lasts."""
    here, there = lattice.nodes[node], lattice.nodes[target]
    dx, dy = there[PX] - here[PX], there[PY] - here[PY]
    travel = length(dx, dy) / trip.speed
    if here[COST] + travel >= there[COST]:
        return
    heading = math.atan2(dy, dx) if travel > 0 else here[HEADING]
    turn = 0.0 if math.isnan(here[HEADING]) else abs(wrap(heading - here[HEADING]))
    departure = max(here[ARRIVAL] + max(turn - _ROLLING_TURN, 0.0) / trip.turn_rate, there[OPENS])
    arrival = departure + travel
    toll = there[TOLL] + _LEFT_TOLL * (lattice.links[target, LINE] > 0)
    cost = here[COST] + arrival - here[ARRIVAL] + toll * travel + _TURN_TOLL * turn / trip.turn_rate
    if cost >= there[COST] or arrival > min(here[CLOSES], there[CLOSES]):
        return
    if not leg_is_clear(
        trip, here[PX], here[PY], there[PX], there[PY], min(here[ROOM], there[ROOM])
    ):
        return
    there[COST] = cost
    there[ARRIVAL] = arrival
    there[DEPARTURE] = departure
    there[HEADING] = heading
    lattice.links[target, PARENT] = node
    to_go = length(there[PX] - trip.goal_x, there[PY] - trip.goal_y) / trip.speed
    # While the goal is still booked, hurrying gains nothing.
    idle = max(lattice.nodes[goal, OPENS] - arrival - to_go, 0.0)
    push(frontier, cost + idle + _GREED * to_go, target)


@kernel
def _path_to(lattice: Lattice, node: int) -> Indices:
    path = [node]
    while lattice.links[path[-1], PARENT] >= 0:
        path.append(lattice.links[path[-1], PARENT])
    return np.array(path)
