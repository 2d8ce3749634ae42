"""The places of a roadmap: where a disc may stand, about a spacing apart.

Goals and the junctions of narrow passages come first. From those a front advances, which adds the
cell that best continues a square lattice along the walls, and keeps to the middle where it is
narrow. So a corridor gets as many lanes as fit, and a row of places in each.

Source of the front: Baudouin, Remacle, Marchandise, Henrotte and Geuzaine, "A frontal approach to
hex-dominant mesh generation", 2014.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.joint.roadmap.free_space import (
    SPARE,
    FreeSpace,
    cell_at,
    cell_of,
    room_of,
)
from ssqcqp_ros.guidance.open_list import OpenList, pop, push
from ssqcqp_ros.guidance.search.query import Query, may_wait
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.world.geometry.hash_grid import clearance
from ssqcqp_ros.world.geometry.plane import length

_OFFERED = 1.3  # spacings from a place, within which cells are considered for the next
_MIDDLE = 1.45  # of the room that is needed: with less, a place is better nearer the middle
_ROOM_WEIGHT = 2.0  # a metre too little room, against a metre off the lattice
_RAYS = 32  # from a junction, to count the ways that leave it
# Of the room that is needed: a goal so near to a junction serves for it; and peaks so near are one.
_AT_JUNCTION, _ONE_JUNCTION = 0.8, 2.1
_PLACES_PER_SLICE, _CELLS_PER_SLICE = 16, 3000
_AXIS_SAMPLES = 2000
_TAKEN = -math.inf  # the cost of a cell that is too near a place


class Packing(NamedTuple):
    spacing: float
    least: float  # between two places, unless they are goals or junctions
    # Places come first that have only this much room to spare, to let two pass where that is just
    # possible. With NaN they keep away from the walls.
    off_walls: float


class _Front(NamedTuple):
    costs: Floats  # of each cell, as the next place
    open_list: OpenList
    chosen: Indices  # the cells that became places
    counts: Indices  # of those; and of the cells that were looked at as new beginnings


def wall_axis(query: Query, space: FreeSpace) -> float:
    """Return the angle, up to a quarter turn, along which most of the walls run."""
    near = np.flatnonzero((space.rooms > 0) & (space.rooms < 0.9 * space.open_room))
    return _mean_axis(query, space, space.points[near[:: len(near) // _AXIS_SAMPLES + 1]])


def choose_places(
    query: Query, space: FreeSpace, goals: Floats, packing: Packing, axis: float
) -> Sliced[Floats]:
    """Return places (n, 2), of which the goals are the first."""
    places = yield from _with_junctions(query, space, goals)
    count = len(space.rooms)
    costs, chosen = np.where(space.rooms > 0, np.inf, _TAKEN), np.empty(count, np.int64)
    front = _Front(costs, OpenList.empty(8 * count), chosen, np.zeros(2, np.int64))
    for number, (x, y) in enumerate(places.tolist(), 1):
        _surround(query, space, front, packing, axis, x, y)
        if number % _PLACES_PER_SLICE == 0:
            yield
    while _advance(query, space, front, packing, axis):
        yield
    return np.concatenate([places, space.points[chosen[: front.counts[0]]]])


def _with_junctions(query: Query, space: FreeSpace, goals: Floats) -> Sliced[Floats]:
    """Ragged walls give one junction several peaks of room. The highest stands for it."""
    peaks = list[int]()
    for first in range(0, len(space.rooms), _CELLS_PER_SLICE):
        peaks += _junctions(query, space, first).tolist()
        yield
    junctions = np.zeros((0, 2))
    for number, peak in enumerate(sorted(peaks, key=lambda row: -space.rooms[row]), 1):
        if (np.hypot(*(junctions - space.points[peak]).T) > _ONE_JUNCTION * query.needed).all():
            junctions = np.vstack([junctions, space.points[peak]])
        if number % _PLACES_PER_SLICE == 0:
            yield
    apart = cdist(junctions, goals).min(axis=1, initial=np.inf)
    return np.concatenate([goals, junctions[apart > _AT_JUNCTION * query.needed]])


@lean_kernel
def _mean_axis(query: Query, space: FreeSpace, points: Floats) -> float:
    cos, sin, nudge = 0.0, 0.0, space.cell
    for point in range(len(points)):
        x, y = points[point, 0], points[point, 1]
        dx = room_of(query, space, x + nudge, y) - room_of(query, space, x - nudge, y)
        dy = room_of(query, space, x, y + nudge) - room_of(query, space, x, y - nudge)
        angle, weight = 4 * math.atan2(dy, dx), dx * dx + dy * dy
        cos, sin = cos + weight * math.cos(angle), sin + weight * math.sin(angle)
    return math.atan2(sin, cos) / 4


@kernel
def _junctions(query: Query, space: FreeSpace, first: int) -> Indices:
    """Return those of a slice of cells with more room than those around, and over two ways out."""
    found, count, rooms = np.empty(_CELLS_PER_SLICE, np.int64), 0, space.rooms
    for row in range(first, min(first + _CELLS_PER_SLICE, len(rooms))):
        peak, rises = 0 < rooms[row] < space.open_room, 0
        for other in space.links[row]:
            if peak and other >= 0:
                peak, rises = rooms[other] <= rooms[row], rises + (rooms[other] < rooms[row] - 1e-6)
        x, y = space.points[row, 0], space.points[row, 1]
        # Along the ridge of a corridor, two neighbours have as much room.
        if peak and rises > 6 and may_wait(query, x, y) and _ways_out(query, x, y, rooms[row]) >= 3:
            found[count] = row
            count += 1
    return found[:count]


@lean_kernel
def _ways_out(query: Query, x: float, y: float, room: float) -> int:
    ways, was_open, reach, width = 0, True, room + 1.2 * query.needed, 0.7 * query.needed
    for ray in range(_RAYS + 1):
        angle = math.tau * ray / _RAYS
        u, v = x + reach * math.cos(angle), y + reach * math.sin(angle)
        is_open = clearance(query.obstacles, x, y, u, v, width) >= width
        ways, was_open = ways + (is_open and not was_open), is_open
    return ways


@lean_kernel
def _advance(query: Query, space: FreeSpace, front: _Front, packing: Packing, axis: float) -> bool:
    """Add a slice of places. Where the front has ended, begin anew. Return whether to go on."""
    costs, counts, added = front.costs, front.counts, 0
    for _ in range(_CELLS_PER_SLICE):
        if front.open_list.size[0]:
            row = pop(front.open_list)
        elif counts[1] < len(costs):
            row, counts[1] = counts[1], counts[1] + 1
        else:
            return False
        x, y = space.points[row, 0], space.points[row, 1]
        if costs[row] != _TAKEN and may_wait(query, x, y):
            front.chosen[counts[0]], counts[0], added = row, counts[0] + 1, added + 1
            _surround(query, space, front, packing, axis, x, y)
            if added == _PLACES_PER_SLICE:
                break
    return True


@lean_kernel
def _surround(
    query: Query, space: FreeSpace, front: _Front, packing: Packing, axis: float, x: float, y: float
) -> None:
    """Take the cells that are too near a new place, and offer those beyond."""
    (column, line), cos, sin = cell_of(space, x, y), math.cos(axis), math.sin(axis)
    span = int(_OFFERED * packing.spacing / space.cell) + 1
    costs = front.costs
    open_list = front.open_list
    for i in range(column - span, column + span + 1):
        for j in range(line - span, line + span + 1):
            row = cell_at(space, i, j)
            if row < 0 or costs[row] == _TAKEN:
                continue
            dx, dy = space.points[row, 0] - x, space.points[row, 1] - y
            if length(dx, dy) < packing.least:
                costs[row] = _TAKEN
                continue
            along, across = abs(cos * dx + sin * dy), abs(cos * dy - sin * dx)
            cost = length(max(along, across) - packing.spacing, min(along, across))
            if math.isnan(packing.off_walls):
                cost += _ROOM_WEIGHT * max(_MIDDLE * query.needed - space.rooms[row], 0.0)
            else:
                off = abs(space.rooms[row] - query.needed - packing.off_walls)
                cost += packing.spacing * (off > 2 * SPARE * space.cell + packing.off_walls / 4)
            if cost < costs[row] and open_list.size[0] < len(open_list.keys):
                costs[row] = cost
                push(open_list, cost, row)
