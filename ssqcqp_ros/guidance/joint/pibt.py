"""Priority inheritance with backtracking (PIBT): one step for all vehicles, each toward its goal.

In the order of priority each takes its best edge, and first pushes on those that close it. Here a
vehicle moves only once those have, so a step is a sequence of moves, and none go round in a ring.

Source: Okumura, Machida, Defago and Tamura, "Priority inheritance with backtracking for iterative
multi-agent path finding", Artificial Intelligence 310, 2022.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.guidance.joint.configurations import random_share
from ssqcqp_ros.guidance.joint.roadmap.graph import NOBODY, Roadmap, closing_vehicle
from ssqcqp_ros.guidance.joint.swap import swap_partner

STAY, ANY = -1, -2  # in place of an edge

# As shares of an edge's seconds: what a pushed vehicle pays for going on ahead of its pusher, and
# the noise that breaks ties.
_HINDRANCE, _NOISE = 0.4, 0.2
_LAST_RESORT = 1e6  # seconds: the cost of a move that leaves a pusher's edge closed


class Step(NamedTuple):
    """A step that is being made. Arrays have a row for each vehicle, unless they say otherwise."""

    at: Indices
    occupants: Indices  # of each vertex
    wanted: Indices  # for each vertex, how many edges of pushers it closes
    busy: Mask  # it has moved, stays, or is pushing
    choices: Indices  # its edges that are left, the best last
    costs: Floats  # of those
    counts: Indices  # of those
    partners: Indices  # whom it leads out, if it takes its best edge
    stack: Indices  # the pushers, and on top the one that they push
    moves: Indices  # the vehicles and edges so far
    made: Indices  # (1,): the number of those
    random: Indices

    @classmethod
    def on(cls, roadmap: Roadmap, occupants: Indices, seed: int) -> "Step":
        count, most = len(roadmap.starts), int(np.diff(roadmap.edges).max()) + 1
        at, counts, partners, stack = np.zeros((4, count), np.int64)
        options = np.zeros((count, most), np.int64), np.zeros((count, most)), counts
        so_far = np.zeros((count, 2), np.int64), np.zeros(1, np.int64), np.array([seed])
        wanted, busy = np.zeros_like(occupants), np.zeros(count, bool)
        return cls(at, occupants, wanted, busy, *options, partners, stack, *so_far)


@lean_kernel
def take_turn(roadmap: Roadmap, step: Step, first: int, only: int) -> None:
    """Move a vehicle by its best open edge, or by `only` one, and all that it has to push."""
    depth, stack, counts = 0, step.stack, step.counts
    stack[0] = first
    _list_choices(roadmap, step, first, NOBODY, only)
    while depth >= 0:
        vehicle = stack[depth]
        edge = step.choices[vehicle, counts[vehicle] - 1] if counts[vehicle] else STAY
        other = NOBODY if edge == STAY else closing_vehicle(roadmap, step.occupants, edge)
        if other == NOBODY:
            if edge != STAY:
                _move_and_lead(roadmap, step, vehicle, edge)
            depth -= 1
            if depth >= 0:
                _want(roadmap, step, stack[depth], -1)
        elif step.busy[other]:
            counts[vehicle], step.partners[vehicle] = counts[vehicle] - 1, NOBODY
        else:
            _want(roadmap, step, vehicle, 1)
            depth += 1
            stack[depth] = other
            _list_choices(roadmap, step, other, vehicle, ANY)


@lean_kernel
def _list_choices(roadmap: Roadmap, step: Step, vehicle: int, pusher: int, only: int) -> None:
    here, to_go, choices = step.at[vehicle], roadmap.to_go, step.choices[vehicle]
    step.busy[vehicle], step.partners[vehicle], step.counts[vehicle] = True, NOBODY, 0
    if only != ANY:
        _insert(step, vehicle, only, 0.0)
        return
    if pusher == NOBODY:
        _insert(step, vehicle, STAY, to_go[vehicle, here])
    for edge in range(roadmap.edges[here], roadmap.edges[here + 1]):
        target = roadmap.targets[edge]
        hinders = pusher != NOBODY and to_go[pusher, target] < to_go[pusher, here]
        share = 0.5 + _HINDRANCE * hinders + _NOISE * random_share(step.random)
        cost = to_go[vehicle, target] + share * roadmap.seconds[edge]
        if cost < math.inf:
            still_closes = step.wanted[target] > 0
            _insert(step, vehicle, edge, cost + _LAST_RESORT * still_closes)
    count = step.counts[vehicle]
    if count and choices[count - 1] != STAY:
        wanted = roadmap.targets[choices[count - 1]]
        partner = swap_partner(roadmap, step.occupants, here, wanted)
        if partner != NOBODY and (partner == pusher or not step.busy[partner]):
            step.partners[vehicle] = partner
            for place in range(count // 2):
                other = count - 1 - place
                choices[place], choices[other] = choices[other], choices[place]


@lean_kernel
def _insert(step: Step, vehicle: int, edge: int, cost: float) -> None:
    choices, costs, place = step.choices[vehicle], step.costs[vehicle], step.counts[vehicle]
    while place > 0 and costs[place - 1] < cost:
        choices[place], costs[place], place = choices[place - 1], costs[place - 1], place - 1
    choices[place], costs[place] = edge, cost
    step.counts[vehicle] += 1


@lean_kernel
def _want(roadmap: Roadmap, step: Step, vehicle: int, change: int) -> None:
    edge = step.choices[vehicle, step.counts[vehicle] - 1]
    for entry in range(roadmap.closer_offsets[edge], roadmap.closer_offsets[edge + 1]):
        step.wanted[roadmap.closers[entry]] += change


@lean_kernel
def _move_and_lead(roadmap: Roadmap, step: Step, vehicle: int, edge: int) -> None:
    """Make a move, and have a swap's partner follow."""
    left, partner = step.at[vehicle], step.partners[vehicle]
    _move(roadmap, step, vehicle, edge)
    if partner == NOBODY or step.busy[partner] or step.wanted[left]:
        return
    for way in range(roadmap.edges[step.at[partner]], roadmap.edges[step.at[partner] + 1]):
        follows = roadmap.targets[way] == left and roadmap.to_go[partner, left] < math.inf
        if follows and closing_vehicle(roadmap, step.occupants, way) == NOBODY:
            _move(roadmap, step, partner, way)
            return


@lean_kernel
def _move(roadmap: Roadmap, step: Step, vehicle: int, edge: int) -> None:
    step.occupants[step.at[vehicle]], step.at[vehicle] = NOBODY, roadmap.targets[edge]
    step.occupants[step.at[vehicle]], step.busy[vehicle] = vehicle, True
    step.moves[step.made[0], 0], step.moves[step.made[0], 1] = vehicle, edge
    step.made[0] += 1
