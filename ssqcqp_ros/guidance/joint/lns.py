"""Large neighbourhood search (LNS), which shortens a joint plan and keeps it valid throughout.

Again and again it takes out the paths of a few vehicles that delay each other, plans them anew one
at a time, and keeps the result if the sum of the arrival times fell. The group stands meanwhile, so
it stops once the gain no longer pays for that.

Source: Li, Chen, Harabor, Stuckey and Koenig, "Anytime multi-agent path finding via large
neighborhood search", IJCAI 2021.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Indices
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.guidance.joint.configurations import random_share
from ssqcqp_ros.guidance.joint.roadmap.graph import Roadmap
from ssqcqp_ros.guidance.joint.roadmap_sipp import Nodes, find_path
from ssqcqp_ros.guidance.joint.timetable import (
    FROM,
    HOLDER,
    UNTIL,
    Agility,
    Holds,
    Paths,
    arrival,
    hold,
    hold_path,
    release,
    release_path,
    time_moves,
)
from ssqcqp_ros.guidance.slices import Sliced

_HEADWAY = 0.35  # of the seconds of a usual edge
_LARGEST_NEIGHBOURHOOD = 3
_EXPANSIONS_PER_SLICE = 1200
# About the seconds that the vehicles stand for each slice. Searches get half of a tick or so.
_SLICE_TIME = 0.002
_LEAST_WINDOW = 20  # slices over which the gain is measured, and one more for each vehicle
_MOST_HOLDS = 20_000_000  # a plan that would need more storage is left as it is
_SPARE_HOLDS = 32  # at a vertex, on top of the most that the first plan has at any
_MOVES_PER_SLICE = 10_000


class _Plan(NamedTuple):
    paths: Paths
    trial: Paths
    holds: Holds
    nodes: Nodes
    chosen: Indices  # the neighbourhood
    random: Indices


def shortened(roadmap: Roadmap, agility: Agility, moves: Indices, seed: int) -> Sliced[Indices]:
    """Return other moves that end at the same goals, and take no longer in sum."""
    if not len(moves):
        return moves
    count, vertices = roadmap.to_go.shape
    headway, frees = _HEADWAY * float(np.median(roadmap.seconds[moves[:, 1]])), np.zeros(vertices)
    paths, trial = (Paths.empty(count, 2 * np.bincount(moves[:, 0]).max()) for _ in range(2))
    for first in range(0, len(moves), _MOVES_PER_SLICE):
        time_moves(roadmap, agility, moves[first : first + _MOVES_PER_SLICE], headway, paths, frees)
        yield
    uses = np.bincount(moves[:, 1], minlength=len(roadmap.targets))
    visits = np.bincount(roadmap.closers, uses.repeat(np.diff(roadmap.closer_offsets)))
    most = int(visits.max()) + _SPARE_HOLDS
    if most * vertices > _MOST_HOLDS:
        return moves
    holds = Holds(np.empty((vertices, most, 3)), np.zeros(vertices, np.int64), headway)
    for vehicle in range(count):
        hold_path(roadmap, holds, paths, vehicle)
        if vehicle % 8 == 7:
            yield
    chosen = np.zeros(_LARGEST_NEIGHBOURHOOD, np.int64)
    plan = _Plan(paths, trial, holds, Nodes.among(holds), chosen, np.array([seed]))
    window = _LEAST_WINDOW + count
    gained = deque([0.0], maxlen=window + 1)  # in all, after each of the last slices
    while len(gained) <= window or gained[-1] - gained[0] > window * count * _SLICE_TIME:
        gain, work = _improve(roadmap, agility, plan), plan.nodes.work
        slices, work[0] = divmod(work[0], _EXPANSIONS_PER_SLICE)
        for _ in range(slices):
            gained.append(gained[-1] + gain / slices)
            yield
    return paths.moves()


@lean_kernel
def _improve(roadmap: Roadmap, agility: Agility, plan: _Plan) -> float:
    """Try neighbourhoods for at least a slice. Return the seconds gained."""
    gain = 0.0
    while plan.nodes.work[0] < _EXPANSIONS_PER_SLICE:
        gain += _replan(roadmap, agility, plan, plan.chosen[: _choose(roadmap, plan)])
        plan.nodes.work[0] += _EXPANSIONS_PER_SLICE // 20
    return gain


@lean_kernel
def _replan(roadmap: Roadmap, agility: Agility, plan: _Plan, chosen: Indices) -> float:
    """Plan some vehicles anew, in their order. Return the gain; with none, all stays as it was."""
    paths, trial, holds, spare = plan.paths, plan.trial, plan.holds, 0.0
    for vehicle in chosen:
        spare += _delay(roadmap, paths, vehicle)
        release_path(roadmap, holds, paths, vehicle)
        # It needs a moment to get away, before those who plan first take its place.
        hold(holds, roadmap.starts[vehicle], 0.0, 2 * holds.headway, vehicle)
    done, found = 0, True
    while found and done < len(chosen):
        vehicle = chosen[done]
        release(holds, roadmap.starts[vehicle], vehicle)
        latest = roadmap.to_go[vehicle, roadmap.starts[vehicle]] + spare
        found = find_path(roadmap, agility, holds, plan.nodes, trial, vehicle, latest)
        if found:
            found, done = hold_path(roadmap, holds, trial, vehicle), done + 1
            spare -= _delay(roadmap, trial, vehicle)
    if found:
        for vehicle in chosen:
            paths.counts[vehicle] = trial.counts[vehicle]
            for step in range(trial.counts[vehicle]):
                paths.edges[vehicle, step] = trial.edges[vehicle, step]
                paths.departures[vehicle, step] = trial.departures[vehicle, step]
        return spare
    for place, vehicle in enumerate(chosen):
        if place < done:
            release_path(roadmap, holds, trial, vehicle)
        release(holds, roadmap.starts[vehicle], vehicle)
    for vehicle in chosen:
        hold_path(roadmap, holds, paths, vehicle)
    return 0.0


@lean_kernel
def _delay(roadmap: Roadmap, paths: Paths, vehicle: int) -> float:
    return float(arrival(roadmap, paths, vehicle) - roadmap.to_go[vehicle, roadmap.starts[vehicle]])


@lean_kernel
def _choose(roadmap: Roadmap, plan: _Plan) -> int:
    """Choose a late vehicle, and some that are in its way from a point of its path. Count them."""
    paths, chosen, random, vehicles = plan.paths, plan.chosen, plan.random, len(roadmap.starts)
    one, other = int(random_share(random) * vehicles), int(random_share(random) * vehicles)
    late = chosen[0] = one if _delay(roadmap, paths, one) > _delay(roadmap, paths, other) else other
    size, count = 1 + int(random_share(random) * len(chosen)), 1
    step, to_go = int(random_share(random) * paths.counts[late]), roadmap.to_go[late]
    vertex, time = roadmap.starts[late], 0.0
    if step:
        edge = paths.edges[late, step - 1]
        vertex = roadmap.targets[edge]
        time = paths.departures[late, step - 1] + roadmap.seconds[edge]
    while to_go[vertex] > 0:
        best, least = -1, math.inf
        for edge in range(roadmap.edges[vertex], roadmap.edges[vertex + 1]):
            cost = to_go[roadmap.targets[edge]] + roadmap.seconds[edge] * (
                1 + random_share(random) / 2
            )
            if to_go[roadmap.targets[edge]] < to_go[vertex] and cost < least:
                best, least = edge, cost
        vertex, until = roadmap.targets[best], time + roadmap.seconds[best]
        if to_go[vertex] > 0:
            count = _add_holders(plan, vertex, time, until + plan.holds.headway, count, size)
        time = until
    # Those that come by its goal later keep it from staying there; the last of them most of all.
    count = _add_holders(plan, vertex, time, math.inf, count, size + (size < len(chosen)))
    for place in range(count - 1, int(random_share(random) < 0.5), -1):
        swapped = place - int(random_share(random) * (place + 1))
        chosen[place], chosen[swapped] = chosen[swapped], chosen[place]
    return count


@lean_kernel
def _add_holders(
    plan: _Plan, vertex: int, since: float, until: float, count: int, size: int
) -> int:
    """Add those who hold a vertex at some times, the last first. Return the new count."""
    rows = plan.holds.rows[vertex]
    for place in range(plan.holds.counts[vertex] - 1, -1, -1):
        holder = int(rows[place, HOLDER])
        is_new = rows[place, FROM] < until and rows[place, UNTIL] > since
        for known in plan.chosen[:count]:
            is_new &= known != holder
        if is_new and count < size:
            plan.chosen[count], count = holder, count + 1
    return count
