"""Hybrid A* over safe intervals, in slices of bounded work.

It spreads by the drive's moves, and ends by one of the drive's shots at the goal. Near its start, a
move that would touch is cut short and kept on a finer grid. That is how it works its way out of a
tight bay, and so the way into one is searched backward.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.guidance.frontier import Frontier, pop, push
from ssqcqp_ros.guidance.poses.field import Field, metres_from
from ssqcqp_ros.guidance.poses.rig import (
    Move,
    Rig,
    at_start_room,
    clear_share,
    duration,
    look_round,
    moved,
    scaled,
    sweep,
)
from ssqcqp_ros.guidance.poses.shots import aim, is_move, near_miss, scratch
from ssqcqp_ros.guidance.poses.tree import (
    AHEAD,
    ARRIVAL,
    CLOSES,
    COST,
    DONE,
    LEFT,
    NODE,
    PARENT,
    PX,
    ROOM,
    TO_GO,
    WEDGED,
    Tree,
    booked_times,
    claim,
    grow,
    is_beaten,
    move_of,
    pose_of,
    slot_of,
)
from ssqcqp_ros.guidance.search import Failure
from ssqcqp_ros.guidance.terrain import Trip
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, out_of
from ssqcqp_ros.world.geometry import length
from ssqcqp_ros.world.shapes import Pose

_EXPANSIONS_PER_SLICE = 30
# Overstating the time to go trades some length for a far smaller search.
_GREED = 1.4
# With a route in hand, it looks for a better one in this many more slices, and this share more.
_SECOND_THOUGHTS, _SECOND_THOUGHTS_SHARE = 4, 0.3
_MOST_THOUGHTS = 100
_SHOTS_TRIED = 3
# Shots count in the time to go within this many bends of the goal.
_NEAR_GOAL = 4.0
_SHARP = 0.75  # of the tightest arc
_LEAST_SHARE = 1 / 40  # of a move that is cut short
# A start may be left by one arc that misses the goal by this share of the tolerances. A miss by all
# of them would cost these seconds.
_MOST_MISS, _MISS_TOLL = 0.75, 6.0


class Task(NamedTuple):
    """A search. A *path* is rows of nodes, of which the first is its start."""

    rig: Rig
    trip: Trip
    field: Field
    last: Move  # how the vehicle moves at the start
    tolerances: tuple[float, float]  # of the goal's place and heading
    fineness: int  # how many times the grid is halved for a move that is cut short by half
    known: Floats  # a path to the goal that is clear of obstacles, or its end; may be empty
    gateway: int  # shots are at this node of that, and follow it from there


class Outcome(NamedTuple):
    path: Floats  # to the goal; after a failure, to the node that came nearest
    failure: Failure | None
    nodes: int


class _State(NamedTuple):
    tree: Tree
    frontier: Frontier
    ways: Floats  # scratch for `aim`
    costs: Floats
    pieces: Floats  # scratch: the moves of a shot, as nodes
    best: Indices  # the cheapest node at the goal, or -1; and expansions until the next shots
    free_from: Floats  # (1,): when the goal is first free for long enough


def search(task: Task, room: int) -> Generator[None, None, Outcome]:
    """Look for a path that ends with the trip's stay at the goal, making at most `room` nodes."""
    tree, best = Tree.empty(room + len(task.known), task.trip), np.array([-1, 0])
    pieces = np.empty((2048, NODE))
    state = _State(tree, Frontier.empty(len(tree.nodes)), *scratch(), pieces, best, np.zeros(1))
    _begin(task, state)
    slices, last_slice = 0, math.inf
    # What is to be hoped for: alone, the time to go from the start; in traffic, to lose no time.
    measure, hoped = (
        (ARRIVAL, task.known[-1, ARRIVAL]) if len(task.known) else (COST, tree.nodes[0, TO_GO])
    )
    while slices < last_slice and _advance(task, state):
        slices += 1
        if best[0] >= 0:
            # The dearer it is than was to be hoped, the likelier there is a better one.
            excess = tree.nodes[best[0], measure] / (hoped + 1e-9) - 1
            more = _SECOND_THOUGHTS + min(max(excess, 0.0), 1.0) ** 2 * _MOST_THOUGHTS
            last_slice = min(last_slice, slices * (1 + _SECOND_THOUGHTS_SHARE) + more)
        yield
    used = int(tree.used[0])
    if best[0] >= 0:
        return Outcome(tree.path_to(best[0]), None, used)
    failure = Failure.GAVE_UP if state.frontier.size[0] else Failure.CLOSED_IN
    return Outcome(tree.path_to(int(tree.nodes[:used, TO_GO].argmin())), failure, used)


@lean_kernel
def _begin(task: Task, state: _State) -> None:
    """Put the start on the frontier, if it is free now and the goal in the end."""
    rig, trip, tree, root = task.rig, task.trip, state.tree, state.tree.nodes[0]
    start, goal = (
        (trip.start_x, trip.start_y, trip.start_yaw),
        (trip.goal_x, trip.goal_y, trip.goal_yaw),
    )
    root[:] = 0.0
    for axis in range(3):
        root[PX + axis], root[AHEAD + axis] = start[axis], task.last[axis]
    root[ROOM], root[PARENT], root[CLOSES], tree.used[0] = rig.end_rooms[0], -1.0, math.inf, 1
    for span in range(booked_times(rig, trip, start, tree.spans)[0]):
        if tree.spans[span, 1] > 0:
            root[CLOSES] = min(root[CLOSES], tree.spans[span, 0])
    for span in range(0 if math.isnan(goal[2]) else booked_times(rig, trip, goal, tree.spans)[0]):
        if tree.spans[span, 0] < state.free_from[0] + trip.stay:
            state.free_from[0] = tree.spans[span, 1]
    if root[CLOSES] <= 0 or state.free_from[0] == math.inf:
        return
    zero = 0 * len(root)  # a literal would have its own version of each kernel compiled
    _offer(task, state, zero, zero)
    if len(task.known) and pose_of(task.known[0]) == start:
        _finish(task, state, _follow(task, state, zero, zero + 1, task.known[1:], zero == 0), 0.0)
    arc, away, turned = near_miss(rig, start, goal)
    miss = max(away / task.tolerances[0], turned / task.tolerances[1])
    if miss <= _MOST_MISS:
        state.ways[0] = 0.0
        state.ways[0, 0, 0], state.ways[0, 0, 1], state.ways[0, 0, 2] = arc
        _shoot(task, state, zero, state.ways[0], task.known[:0], _MISS_TOLL * miss**2)


@lean_kernel
def _advance(task: Task, state: _State) -> bool:
    """Expand a slice of nodes. Return whether to go on."""
    tree, frontier, best = state.tree, state.frontier, state.best
    for _ in range(_EXPANSIONS_PER_SLICE):
        if not frontier.size[0] or tree.used[0] > len(tree.nodes) - 64:
            return False
        if best[0] >= 0 and tree.nodes[best[0], COST] <= frontier.keys[0]:
            return False
        node = pop(frontier)
        if not tree.nodes[node, DONE]:
            tree.nodes[node, DONE] = 1.0
            if not tree.nodes[node, WEDGED]:
                _try_shots(task, state, node)
            _expand(task, state, node)
    return True


@lean_kernel
def _expand(task: Task, state: _State, node: int) -> None:
    rig, trip, tree, row = task.rig, task.trip, state.tree, state.tree.nodes[node]
    pose, reach = pose_of(row), 0.0
    for index in range(len(rig.moves)):
        reach = max(
            reach, sweep(rig, (rig.moves[index, 0], rig.moves[index, 1], rig.moves[index, 2]))
        )
    near = look_round(rig, trip.obstacles, pose, reach + rig.needed + rig.comfort)
    leaving = length(pose[0] - trip.start_x, pose[1] - trip.start_y) < rig.arm / 2 + rig.pad
    # It peels off a wall by turns that are too small for the usual grid to tell apart.
    peeling = (
        at_start_room(rig, trip, pose) < rig.needed and row[ROOM] < rig.needed + rig.comfort / 2
    )
    leaving |= peeling
    for index in range(len(rig.moves)):
        move, fineness = (rig.moves[index, 0], rig.moves[index, 1], rig.moves[index, 2]), 0 * index
        # Wedged in, it gains nothing by going on the same way, or by a gentle arc.
        if row[WEDGED] and (
            0 < abs(move[1]) < _SHARP * min(rig.step / rig.bend, 0.4) or _is_onward(row, move)
        ):
            continue
        if not (leaving or len(tree.spans)):
            slot = slot_of(rig, tree, moved(pose, move, 1.0), math.inf, fineness)[0]
            if is_beaten(tree, slot, row[COST] + duration(rig, move)):
                continue
        share, room = clear_share(rig, trip, near, pose, row[ROOM], move, leaving)
        if share < (_LEAST_SHARE if leaving else 1.0):
            continue
        if share < 1:
            move, fineness = scaled(move, share), task.fineness + int(-math.log2(share))
        elif peeling:
            fineness = task.fineness
        first = tree.used[0]
        grow(rig, trip, tree, node, node + 1, move, room)
        kept = False
        for fresh in range(first, tree.used[0]):
            tree.nodes[fresh, WEDGED] = share < 1
            kept |= _offer(task, state, fresh, fineness)
        tree.used[0] = tree.used[0] if kept else first


@lean_kernel
def _is_onward(node: Floats, move: Move) -> bool:
    ahead, turn, left = move_of(node)
    return bool(ahead * move[0] + left * move[2] > 0 and turn * move[1] >= 0)


@lean_kernel
def _offer(task: Task, state: _State, node: int, fineness: int) -> bool:
    """Put a node on the frontier, if it is the best in its cell and may lead to the goal."""
    rig, row = task.rig, state.tree.nodes[node]
    pose, speed = pose_of(row), max(rig.speeds[0], rig.speeds[1])
    metres = metres_from(task.field, *out_of(frame_at(*pose), *rig.core))
    if metres == math.inf or not claim(rig, state.tree, node, fineness):
        return False
    (x, y, yaw), beyond = _target(task)
    to_go = (
        max(metres, length(pose[0] - task.trip.goal_x, pose[1] - task.trip.goal_y) - 2 * rig.arm)
        / speed
    )
    if length(x - pose[0], y - pose[1]) < _NEAR_GOAL * max(rig.bend, rig.arm):
        to_go = max(
            to_go, aim(rig, pose, move_of(row), (x, y, yaw), state.ways, state.costs) + beyond
        )
    # While the goal is still booked, hurrying gains nothing.
    idle = max(state.free_from[0] - row[ARRIVAL] - to_go, 0.0)
    row[TO_GO] = to_go
    push(state.frontier, row[COST] + idle + _GREED * to_go, node)
    return True


@lean_kernel
def _target(task: Task) -> tuple[Pose, float]:
    """Return what shots are aimed at, and the seconds from there to the goal."""
    if not len(task.known):
        return (task.trip.goal_x, task.trip.goal_y, task.trip.goal_yaw), 0.0
    gateway = task.known[task.gateway]
    if task.gateway == len(task.known) - 1:
        return (task.trip.goal_x, task.trip.goal_y, task.trip.goal_yaw), 0.0
    return pose_of(gateway), task.known[-1, ARRIVAL] - gateway[ARRIVAL]


@lean_kernel
def _try_shots(task: Task, state: _State, node: int) -> None:
    """The further off the goal is, the more rarely."""
    rig, nodes, best, costs = task.rig, state.tree.nodes, state.best, state.costs
    (target, beyond), pose = _target(task), pose_of(nodes[node])
    best[1] = min(best[1] - 1, int(length(target[0] - pose[0], target[1] - pose[1]) / rig.step / 4))
    if best[1] > 0:
        return
    best[1] = len(nodes)
    aim(rig, pose, move_of(nodes[node]), target, state.ways, costs)
    for _ in range(_SHOTS_TRIED):
        way = 0
        for other in range(len(costs)):
            way = other if costs[other] < costs[way] else way
        if nodes[node, COST] + costs[way] + beyond >= (
            nodes[best[0], COST] if best[0] >= 0 else math.inf
        ):
            return
        costs[way] = math.inf
        _shoot(task, state, node, state.ways[way], task.known[task.gateway + 1 :], 0.0)


@lean_kernel
def _shoot(task: Task, state: _State, node: int, way: Floats, tail: Floats, toll: float) -> None:
    """Make the nodes along some moves and then along a known tail, if all that is clear."""
    rig, trip, tree, pieces = task.rig, task.trip, state.tree, state.pieces
    pose, room, count = pose_of(tree.nodes[node]), tree.nodes[node, ROOM], 0
    for row in way:
        whole = row[0], row[1], row[2]
        parts = math.ceil(sweep(rig, whole) / (1.5 * rig.step)) if is_move(whole) else 0
        if count + parts > len(pieces):
            return
        for _ in range(parts):
            move = scaled(whole, 1 / parts)
            near = look_round(
                rig, trip.obstacles, pose, sweep(rig, move) + rig.needed + rig.comfort
            )
            share, room = clear_share(rig, trip, near, pose, room, move, count < 0)
            if share < 1:
                return
            pose, piece = moved(pose, move, 1.0), pieces[count]
            (piece[AHEAD], piece[AHEAD + 1], piece[LEFT]), piece[ROOM] = move, room
            count += 1
    used, best = tree.used[0], state.best[0]
    first, last = _follow(task, state, node, node + 1, pieces[:count], count < 0)
    _finish(task, state, _follow(task, state, first, last, tail, count < 0), toll)
    tree.used[0] = used if state.best[0] == best else tree.used[0]


@lean_kernel
def _follow(
    task: Task, state: _State, first: int, last: int, path: Floats, offered: bool
) -> tuple[int, int]:
    """Make a path's moves from some nodes at one pose, with waits. Return the nodes at its end."""
    tree = state.tree
    for step in range(len(path)):
        if first < last:
            fresh = tree.used[0]
            grow(task.rig, task.trip, tree, first, last, move_of(path[step]), path[step, ROOM])
            first, last = fresh, tree.used[0]
            for node in range(first, last if offered else first):
                _offer(task, state, node, task.fineness)
    return first, last


@lean_kernel
def _finish(task: Task, state: _State, ends: tuple[int, int], toll: float) -> None:
    """Keep the first of some nodes at the goal that can stay there, if it is the cheapest yet."""
    nodes, best, end = state.tree.nodes, state.best, ends[0]
    while end < ends[1] and nodes[end, CLOSES] < nodes[end, ARRIVAL] + task.trip.stay:
        end += 1
    if end < ends[1]:
        if end == 0 and state.tree.used[0] < len(nodes):
            # The start keeps its own cost, for the moves that leave it.
            end, state.tree.used[0] = state.tree.used[0], state.tree.used[0] + 1
            for column in range(NODE):
                nodes[end, column] = nodes[0, column]
        nodes[end, COST] += toll
        if best[0] < 0 or nodes[end, COST] < nodes[best[0], COST]:
            best[0] = end
