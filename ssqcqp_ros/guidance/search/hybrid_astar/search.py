"""Hybrid A* over safe intervals, for a footprint or a car, in slices of bounded work.

It expands by the drive's motion primitives, and ends by analytic expansion: a direct curve to the
goal. Near its start, a move that would touch is cut short and kept on a finer grid. That is how it
works its way out of a tight bay, and so the way into one is searched backward.

A path that it returns can be driven by the drive's own moves, keeps the body clear of the
obstacles, and meets no reservation. It is neither optimal nor complete: the heuristic is weighted,
and only one pose in each cell of the grid is kept.

Source: Dolgov, Thrun, Montemerlo and Diebel, "Practical search techniques in path planning for
autonomous driving", 2008. The safe intervals are as in `sipp/search.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.guidance.cost_to_go import CostToGo, cost_from
from ssqcqp_ros.guidance.open_list import OpenList, pop, push
from ssqcqp_ros.guidance.search.hybrid_astar.analytic_expansion import (
    is_move,
    near_miss,
    price_curves,
    scratch,
)
from ssqcqp_ros.guidance.search.hybrid_astar.distance_field import DistanceField, metres_from
from ssqcqp_ros.guidance.search.hybrid_astar.motion_primitives import (
    Move,
    SearchModel,
    at_start_room,
    clear_share,
    duration,
    look_round,
    moved,
    scaled,
    sweep,
)
from ssqcqp_ros.guidance.search.hybrid_astar.tree import (
    AHEAD,
    ARRIVAL,
    CLOSES,
    COST,
    DONE,
    LATEST,
    LEFT,
    NODE,
    PARENT,
    PX,
    ROOM,
    TO_GO,
    WEDGED,
    SearchTree,
    grow,
    is_beaten,
    move_of,
    pose_of,
    reserved_times,
    slot_of,
    take_cell,
)
from ssqcqp_ros.guidance.search.query import Query, distance_from
from ssqcqp_ros.guidance.search.sipp.search import Failure
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, out_of
from ssqcqp_ros.world.geometry.plane import length
from ssqcqp_ros.world.geometry.shapes import Pose

_EXPANSIONS_PER_SLICE = 30
# Overstating the time to go trades some length for a far smaller search.
_HEURISTIC_WEIGHT = 1.4
# With a route in hand, it looks for a better one in this many more slices, and this share more.
_REFINING_SLICES, _REFINING_SHARE = 4, 0.3
_MOST_REFINING = 100
_CURVES_TRIED = 3
# Direct curves count in the heuristic within this many turning radii of the goal.
_NEAR_GOAL = 4.0
_SHARP = 0.75  # of the tightest arc
_LEAST_SHARE = 1 / 40  # of a move that is cut short
# A start may be left by one arc that misses the goal by this share of the tolerances. A miss by all
# of them would cost these seconds.
_MOST_MISS, _MISS_PENALTY = 0.75, 6.0


class HybridProblem(NamedTuple):
    """What one search is given. A *path* is rows of nodes, of which the first is its start."""

    model: SearchModel
    query: Query
    field: DistanceField  # it knows the body's width, but is coarse on a large floor
    cost_to_go: CostToGo  # it knows the zones, and is as fine on any floor
    last: Move  # how the vehicle moves at the start
    tolerances: tuple[float, float]  # of the goal's place and heading
    fineness: int  # how many times the grid is halved for a move that is cut short by half
    known: Floats  # a path to the goal that is clear of obstacles, or its end; may be empty
    gateway: int  # direct curves aim at this node of that, and follow it from there


class HybridResult(NamedTuple):
    path: Floats  # to the goal; after a failure, to the node that came nearest
    failure: Failure | None
    nodes: int


class _State(NamedTuple):
    tree: SearchTree
    open_list: OpenList
    curves: Floats  # scratch for `price_curves`
    costs: Floats
    pieces: Floats  # scratch: the moves of a direct curve, as nodes
    best: Indices  # the cheapest node at the goal, or -1; and expansions until the next curves
    free_from: Floats  # (1,): when the goal is first free for long enough


def search(problem: HybridProblem, max_nodes: int) -> Sliced[HybridResult]:
    """Look for a path that ends with the query's stay at the goal, with at most `max_nodes`."""
    tree, best = SearchTree.empty(max_nodes + len(problem.known), problem.query), np.array([-1, 0])
    pieces = np.empty((2048, NODE))
    state = _State(tree, OpenList.empty(len(tree.nodes)), *scratch(), pieces, best, np.zeros(1))
    _begin(problem, state)
    slices, last_slice = 0, math.inf
    # What is to be hoped for: alone, the time to go from the start; in traffic, to lose no time.
    known = problem.known
    measure, hoped = (ARRIVAL, known[-1, ARRIVAL]) if len(known) else (COST, tree.nodes[0, TO_GO])
    while slices < last_slice and _advance(problem, state):
        slices += 1
        if best[0] >= 0:
            # The dearer it is than was to be hoped, the likelier there is a better one.
            excess = tree.nodes[best[0], measure] / (hoped + 1e-9) - 1
            more = _REFINING_SLICES + min(max(excess, 0.0), 1.0) ** 2 * _MOST_REFINING
            last_slice = min(last_slice, slices * (1 + _REFINING_SHARE) + more)
        yield
    used = int(tree.used[0])
    if best[0] >= 0:
        return HybridResult(tree.path_to(best[0]), None, used)
    failure = Failure.GAVE_UP if state.open_list.size[0] else Failure.CLOSED_IN
    return HybridResult(tree.path_to(int(tree.nodes[:used, TO_GO].argmin())), failure, used)


@lean_kernel
def _begin(problem: HybridProblem, state: _State) -> None:
    """Put the start on the open list, if it is free now and the goal in the end."""
    model, query, tree, root = problem.model, problem.query, state.tree, state.tree.nodes[0]
    start, goal, root[:] = query.start, query.goal, 0.0
    for axis in range(3):
        root[PX + axis], root[AHEAD + axis] = start[axis], problem.last[axis]
    root[ROOM], root[PARENT], root[CLOSES], tree.used[0] = model.end_rooms[0], -1.0, math.inf, 1
    root[LATEST] = math.inf
    for span in range(reserved_times(model, query, start, tree.spans)[0]):
        if tree.spans[span, 1] > 0:
            root[CLOSES] = min(root[CLOSES], tree.spans[span, 0])
    taken = 0 if math.isnan(goal[2]) else reserved_times(model, query, goal, tree.spans)[0]
    for span in range(taken):
        if tree.spans[span, 0] < state.free_from[0] + query.stay:
            state.free_from[0] = tree.spans[span, 1]
    if root[CLOSES] <= 0 or state.free_from[0] == math.inf:
        return
    _offer(problem, state, 0, 0)
    if len(problem.known) and pose_of(problem.known[0]) == start:
        ends = _follow(problem, state, 0, 1, problem.known[1:], True)
        _finish(problem, state, ends, 0.0)
    arc, away, turned = near_miss(model, start, goal)
    miss = max(away / problem.tolerances[0], turned / problem.tolerances[1])
    if miss <= _MOST_MISS:
        state.curves[0] = 0.0
        state.curves[0, 0, 0], state.curves[0, 0, 1], state.curves[0, 0, 2] = arc
        penalty = _MISS_PENALTY * miss**2
        _add_curve(problem, state, 0, state.curves[0], problem.known[:0], penalty)


@lean_kernel
def _advance(problem: HybridProblem, state: _State) -> bool:
    """Expand a slice of nodes. Return whether to go on."""
    tree, open_list, best = state.tree, state.open_list, state.best
    for _ in range(_EXPANSIONS_PER_SLICE):
        if not open_list.size[0] or tree.used[0] > len(tree.nodes) - 64:
            return False
        if best[0] >= 0 and tree.nodes[best[0], COST] <= open_list.keys[0]:
            return False
        node = pop(open_list)
        if not tree.nodes[node, DONE]:
            tree.nodes[node, DONE] = 1.0
            if not tree.nodes[node, WEDGED]:
                _expand_analytically(problem, state, node)
            _expand(problem, state, node)
    return True


@lean_kernel
def _expand(problem: HybridProblem, state: _State, node: int) -> None:
    model, query, tree, row = problem.model, problem.query, state.tree, state.tree.nodes[node]
    pose, reach = pose_of(row), 0.0
    for one in model.moves:
        reach = max(reach, sweep(model, (one[0], one[1], one[2])))
    near = look_round(model, query.obstacles, pose, reach + model.needed + model.comfort)
    leaving = distance_from(query.start, pose[0], pose[1]) < model.arm / 2 + model.pad
    # Beside a wall, it gets away by turns that are too small for the usual grid to tell apart.
    cramped = row[ROOM] < model.needed + model.comfort / 2
    peeling = cramped and at_start_room(model, query, pose) < model.needed
    leaving |= peeling
    for index in range(len(model.moves)):
        move = (model.moves[index, 0], model.moves[index, 1], model.moves[index, 2])
        fineness = 0
        # Wedged in, it gains nothing by going on the same way, or by a gentle arc.
        gentle = 0 < abs(move[1]) < _SHARP * min(model.step / model.bend, 0.4)
        if row[WEDGED] and (gentle or _is_onward(row, move)):
            continue
        if not (leaving or len(tree.spans)):
            slot = slot_of(model, tree, moved(pose, move, 1.0), math.inf, fineness)[0]
            if is_beaten(tree, slot, row[COST] + duration(model, move)):
                continue
        share, room = clear_share(model, query, near, pose, row[ROOM], move, leaving)
        if share < (_LEAST_SHARE if leaving else 1.0):
            continue
        if share < 1:
            move, fineness = scaled(move, share), problem.fineness + int(-math.log2(share))
        elif peeling:
            fineness = problem.fineness
        first = tree.used[0]
        grow(model, query, tree, node, node + 1, move, room)
        kept = False
        for fresh in range(first, tree.used[0]):
            tree.nodes[fresh, WEDGED] = share < 1
            kept |= _offer(problem, state, fresh, fineness)
        tree.used[0] = tree.used[0] if kept else first


@lean_kernel
def _is_onward(node: Floats, move: Move) -> bool:
    ahead, turn, left = move_of(node)
    return bool(ahead * move[0] + left * move[2] > 0 and turn * move[1] >= 0)


@lean_kernel
def _offer(problem: HybridProblem, state: _State, node: int, fineness: int) -> bool:
    """Put a node on the open list, if it is the best in its cell and may lead to the goal."""
    model, row = problem.model, state.tree.nodes[node]
    pose, speed = pose_of(row), max(model.speeds[0], model.speeds[1])
    x, y = out_of(frame_at(*pose), *model.inscribed)
    gridded = cost_from(problem.cost_to_go, x, y, distance_from(problem.query.start, x, y))
    metres = max(metres_from(problem.field, x, y), gridded)
    if metres == math.inf or not take_cell(model, state.tree, node, fineness):
        return False
    (x, y, yaw), beyond = _target(problem)
    to_go = max(metres, distance_from(problem.query.goal, pose[0], pose[1]) - 2 * model.arm) / speed
    if length(x - pose[0], y - pose[1]) < _NEAR_GOAL * max(model.bend, model.arm):
        direct = price_curves(model, pose, move_of(row), (x, y, yaw), state.curves, state.costs)
        to_go = max(to_go, direct + beyond)
    # While the goal is still reserved, hurrying gains nothing.
    idle = max(state.free_from[0] - row[ARRIVAL] - to_go, 0.0)
    row[TO_GO] = to_go
    push(state.open_list, row[COST] + idle + _HEURISTIC_WEIGHT * to_go, node)
    return True


@lean_kernel
def _target(problem: HybridProblem) -> tuple[Pose, float]:
    """Return what direct curves are aimed at, and the seconds from there to the goal."""
    if problem.gateway >= len(problem.known) - 1:
        return problem.query.goal, 0.0
    gateway = problem.known[problem.gateway]
    return pose_of(gateway), problem.known[-1, ARRIVAL] - gateway[ARRIVAL]


@lean_kernel
def _expand_analytically(problem: HybridProblem, state: _State, node: int) -> None:
    """Try the cheapest direct curves from a node. The further off the goal is, the more rarely."""
    model, nodes, best, costs = problem.model, state.tree.nodes, state.best, state.costs
    (target, beyond), pose = _target(problem), pose_of(nodes[node])
    steps = length(target[0] - pose[0], target[1] - pose[1]) / model.step
    best[1] = min(best[1] - 1, int(steps / 4))
    if best[1] > 0:
        return
    best[1] = len(nodes)
    price_curves(model, pose, move_of(nodes[node]), target, state.curves, costs)
    for _ in range(_CURVES_TRIED):
        curve = 0
        for other in range(len(costs)):
            curve = other if costs[other] < costs[curve] else curve
        to_beat = nodes[best[0], COST] if best[0] >= 0 else math.inf
        if nodes[node, COST] + costs[curve] + beyond >= to_beat:
            return
        costs[curve], tail = math.inf, problem.known[problem.gateway + 1 :]
        _add_curve(problem, state, node, state.curves[curve], tail, 0.0)


@lean_kernel
def _add_curve(
    problem: HybridProblem, state: _State, node: int, curve: Floats, tail: Floats, penalty: float
) -> None:
    """Make the nodes along some moves and then along a known tail, if all that is clear."""
    model, query, tree, pieces = problem.model, problem.query, state.tree, state.pieces
    pose, room, count = pose_of(tree.nodes[node]), tree.nodes[node, ROOM], 0
    for row in curve:
        whole = row[0], row[1], row[2]
        parts = math.ceil(sweep(model, whole) / (1.5 * model.step)) if is_move(whole) else 0
        if count + parts > len(pieces):
            return
        for _ in range(parts):
            move = scaled(whole, 1 / parts)
            reach = sweep(model, move) + model.needed + model.comfort
            near = look_round(model, query.obstacles, pose, reach)
            share, room = clear_share(model, query, near, pose, room, move, count < 0)
            if share < 1:
                return
            pose, piece = moved(pose, move, 1.0), pieces[count]
            (piece[AHEAD], piece[AHEAD + 1], piece[LEFT]), piece[ROOM] = move, room
            count += 1
    used, best = tree.used[0], state.best[0]
    first, last = _follow(problem, state, node, node + 1, pieces[:count], False)
    _finish(problem, state, _follow(problem, state, first, last, tail, False), penalty)
    tree.used[0] = used if state.best[0] == best else tree.used[0]


@lean_kernel
def _follow(
    problem: HybridProblem, state: _State, first: int, last: int, path: Floats, offered: bool
) -> tuple[int, int]:
    """Make a path's moves from some nodes at one pose, with waits. Return the nodes at its end."""
    tree = state.tree
    for step in range(len(path)):
        if first < last:
            fresh, move = tree.used[0], move_of(path[step])
            grow(problem.model, problem.query, tree, first, last, move, path[step, ROOM])
            first, last = fresh, tree.used[0]
            for node in range(first, last if offered else first):
                _offer(problem, state, node, problem.fineness)
    return first, last


@lean_kernel
def _finish(problem: HybridProblem, state: _State, ends: tuple[int, int], penalty: float) -> None:
    """Keep the first of some nodes at the goal that can stay there, if it is the cheapest yet."""
    nodes, best, end = state.tree.nodes, state.best, ends[0]
    while end < ends[1] and nodes[end, CLOSES] < nodes[end, ARRIVAL] + problem.query.stay:
        end += 1
    if end < ends[1]:
        if end == 0 and state.tree.used[0] < len(nodes):
            # The start keeps its own cost, for the moves that leave it.
            end, state.tree.used[0] = state.tree.used[0], state.tree.used[0] + 1
            for column in range(NODE):
                nodes[end, column] = nodes[0, column]
        nodes[end, COST] += penalty
        if best[0] < 0 or nodes[end, COST] < nodes[best[0], COST]:
            best[0] = end
