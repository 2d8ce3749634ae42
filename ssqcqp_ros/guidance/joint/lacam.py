"""Lazy constraints addition search (LaCAM), for groups of any size.

It is a depth-first search over configurations, whose successors PIBT makes one at a time. Each
further successor of a node prescribes the moves of more vehicles, and in the end every single move
is tried. So it finds a plan if the roadmap has one. Its plans are long; `lns.py` shortens them.

Source: Okumura, "LaCAM: Search-based algorithm for quick multi-agent pathfinding", AAAI 2023, and
arXiv 2305.03632.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.joint.configurations import (
    EXHAUSTED,
    FULL,
    PAUSED,
    Configurations,
    node_of_next,
    occupy,
    seconds_to_go,
)
from ssqcqp_ros.guidance.joint.pibt import ANY, STAY, Step, take_turn
from ssqcqp_ros.guidance.joint.roadmap.graph import Roadmap
from ssqcqp_ros.guidance.search.sipp.search import Failure
from ssqcqp_ros.guidance.slices import Sliced

# Turns of single vehicles: in all, in a slice, and at most in the nodes that are kept.
_MOST_TURNS, _TURNS_PER_SLICE, _MOST_KEPT = 1_500_000, 2000, 1_500_000


class _Search(NamedTuple):
    """Arrays have one row for each node, but for the last two."""

    known: Configurations
    waits: Indices  # for each vehicle, the steps since it was last at its goal: its priority
    moves: Indices  # that led to it
    made: Indices  # the number of those
    tries: Indices  # successors so far
    stack: Indices
    depth: Indices  # (1,): of the stack


def lacam(roadmap: Roadmap, seed: int) -> Sliced[Indices | Failure]:
    """Return moves (n, 2), each a vehicle and an edge, that bring all to their goals."""
    count = len(roadmap.starts)
    most, slices = _MOST_KEPT // count, _MOST_TURNS // _TURNS_PER_SLICE
    known, (made, tries) = Configurations.of(roadmap, most), np.zeros((2, most), np.int64)
    waits, moves = np.zeros((most, count), np.int32), np.empty((most, count, 2), np.int32)
    stack = np.zeros(slices * (_TURNS_PER_SLICE // count + 1) + 1, np.int64)
    search = _Search(known, waits, moves, made, tries, stack, np.ones(1, np.int64))
    step = Step.on(roadmap, known.occupants, seed)
    # Of those that have waited alike, the one with the longest way goes first.
    by_distance = np.argsort(-roadmap.to_go[np.arange(count), roadmap.starts], kind="stable")
    for _ in range(slices):
        if (outcome := _advance(roadmap, search, step, by_distance)) != PAUSED:
            break
        yield
    if outcome < 0:
        return Failure.CLOSED_IN if outcome == EXHAUSTED else Failure.GAVE_UP
    path = known.path_to(outcome)
    return moves[path][np.arange(count) < made[path, None]].astype(np.int64)


@kernel
def _advance(roadmap: Roadmap, search: _Search, step: Step, by_distance: Indices) -> int:
    known, depth, count = search.known, search.depth, len(by_distance)
    order, prescribed = np.empty(count, np.int64), np.empty(count, np.int64)
    for _ in range(_TURNS_PER_SLICE // count + 1):
        if not depth[0]:
            return EXHAUSTED
        node, new = search.stack[depth[0] - 1], known.used[0]
        if seconds_to_go(roadmap, known, node) == 0:
            return int(node)
        if new == len(search.tries):
            return FULL
        _by_priority(search.waits[node], by_distance, order)
        if not _prescribe(roadmap, known.vertices[node], order, search.tries[node], prescribed):
            depth[0] -= 1
            continue
        search.tries[node] += 1
        _make_step(roadmap, known, node, step, order, prescribed)
        reached = node_of_next(known, node)
        if reached == new:
            search.made[new] = step.made[0]
            for vehicle in range(count):
                is_away = roadmap.to_go[vehicle, step.at[vehicle]] > 0
                search.waits[new, vehicle] = (search.waits[node, vehicle] + 1) * is_away
                search.moves[new, vehicle, 0] = step.moves[vehicle, 0]
                search.moves[new, vehicle, 1] = step.moves[vehicle, 1]
        if reached != node:
            search.stack[depth[0]] = reached
            depth[0] += 1
    return PAUSED


@lean_kernel
def _by_priority(waits: Indices, by_distance: Indices, order: Indices) -> None:
    """Sort by insertion, which is quick since most have waited alike or not at all."""
    count = 0
    for arrived in (False, True):
        for vehicle in by_distance:
            if (waits[vehicle] == 0) == arrived:
                place, count = count, count + 1
                while place > 0 and waits[order[place - 1]] < waits[vehicle]:
                    order[place], place = order[place - 1], place - 1
                order[place] = vehicle


@lean_kernel
def _prescribe(roadmap: Roadmap, at: Indices, order: Indices, tries: int, edges: Indices) -> bool:
    """Write the constraints of a node's next try, in breadth-first order. False if none is left."""
    fixed, ways = 0, 1
    while tries >= ways:
        if fixed == len(order):
            return False
        here, tries = at[order[fixed]], tries - ways
        fixed, ways = fixed + 1, ways * (roadmap.edges[here + 1] - roadmap.edges[here] + 1)
    for place in range(len(order)):
        vehicle, first = order[place], roadmap.edges[at[order[place]]]
        edges[vehicle] = ANY
        if place < fixed:
            count = roadmap.edges[at[vehicle] + 1] - first
            tries, choice = divmod(tries, count + 1)
            edge = first + choice
            leads_on = choice < count and roadmap.to_go[vehicle, roadmap.targets[edge]] < math.inf
            edges[vehicle] = edge if leads_on else STAY
    return True


@lean_kernel
def _make_step(
    roadmap: Roadmap, known: Configurations, node: int, step: Step, order: Indices, edges: Indices
) -> None:
    """Write a successor into the first unused row."""
    occupy(known, node, True)
    step.made[0] = 0
    for vehicle in order:
        step.at[vehicle], step.busy[vehicle] = known.vertices[node, vehicle], edges[vehicle] != ANY
    for vehicle in order:
        if edges[vehicle] != ANY or not step.busy[vehicle]:
            take_turn(roadmap, step, vehicle, edges[vehicle])
    for vehicle in order:
        known.vertices[known.used[0], vehicle] = step.at[vehicle]
    occupy(known, known.used[0], False)
