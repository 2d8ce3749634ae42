"""The floor on which a disc fits, as fine cells that are flooded outward from some points.

A cell whose centre has just too little room is moved out to where it has enough. So the cells find
every gap that the disc fits through, and lie along each wall, whatever its angle.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.guidance.cost_to_go import STEPS
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.world.geometry.hash_grid import cell_hash, clearance
from ssqcqp_ros.world.geometry.plane import length

CELL_SHARE = 0.29  # of the room that the disc needs
# A cell that is moved gets this share of a cell to spare, so that a step round a corner is clear.
SPARE = 0.12

_MOST_CELLS = 500_000
_CELLS_PER_SLICE = 400
_FURTHEST_MOVE = 0.8  # cells


class FreeSpace(NamedTuple):
    """Arrays have a row for each cell that was looked at, of which `used[0]` are made."""

    origin: tuple[float, float]
    cell: float
    open_room: float  # any more is not measured
    points: Floats
    rooms: Floats  # minus infinity where the disc does not fit
    cells: Indices  # column, line, and the steps from the nearest seed
    links: Indices  # the cell that each step leads to, or -1
    table: Indices  # open addressing: one more than a cell's row, or zero
    used: Indices  # and how many have been expanded, and whether any floor was left out

    @property
    def is_whole(self) -> bool:
        """Whether it has all the floor that can be reached."""
        return not self.used[2]


def flood(query: Query, seeds: Floats, reach: float, open_room: float) -> Sliced[FreeSpace]:
    """Return the free space within a way of some length from the seeds (n, 2)."""
    cell, most = CELL_SHARE * query.needed, _MOST_CELLS
    points, rooms = np.empty((most, 2)), np.empty(most)
    cells, links = np.empty((most, 3), np.int32), np.empty((most, len(STEPS)), np.int32)
    table, used = np.zeros(2 << most.bit_length(), np.int32), np.zeros(3, np.int64)
    space = FreeSpace(query.start[:2], cell, open_room, points, rooms, cells, links, table, used)
    for first in range(0, len(seeds), _CELLS_PER_SLICE // 4):
        _seed(query, space, seeds[first : first + _CELLS_PER_SLICE // 4].copy())
        yield
    while _spread(query, space, int(reach / cell)):
        yield
    made = slice(used[0])
    return space._replace(
        points=points[made], rooms=rooms[made], cells=cells[made], links=links[made]
    )


@lean_kernel
def room_of(query: Query, space: FreeSpace, x: float, y: float) -> float:
    """Return a point's clearance. The edge of the query's box counts as a wall."""
    box = query.box
    inside = min(x - box[0, 0], box[1, 0] - x, y - box[0, 1], box[1, 1] - y)
    most = min(space.open_room, query.needed + inside)
    return clearance(query.obstacles, x, y, x, y, most) if most > 0 else float(most)


@lean_kernel
def cell_at(space: FreeSpace, column: int, line: int) -> int:
    """Return the row of a cell, or -1."""
    return int(space.table[_slot(space, column, line)] - 1)


@lean_kernel
def nearest_cell(space: FreeSpace, x: float, y: float) -> int:
    """Return the row of the nearest free cell, if one is within two; or else -1."""
    (column, line), nearest, least = cell_of(space, x, y), -1, math.inf
    for i in range(column - 2, column + 3):
        for j in range(line - 2, line + 3):
            row = cell_at(space, i, j)
            if row >= 0 and space.rooms[row] > 0:
                distance = length(space.points[row, 0] - x, space.points[row, 1] - y)
                nearest, least = (row, distance) if distance < least else (nearest, least)
    return nearest


@lean_kernel
def cell_of(space: FreeSpace, x: float, y: float) -> tuple[int, int]:
    return round((x - space.origin[0]) / space.cell), round((y - space.origin[1]) / space.cell)


@lean_kernel
def _slot(space: FreeSpace, column: int, line: int) -> int:
    table, cells = space.table, space.cells
    slot = cell_hash(column, line, len(table))
    while table[slot] and (
        cells[table[slot] - 1, 0] != column or cells[table[slot] - 1, 1] != line
    ):
        slot = (slot + 1) & (len(table) - 1)
    return slot


@lean_kernel
def _seed(query: Query, space: FreeSpace, seeds: Floats) -> None:
    for seed in range(len(seeds)):
        column, line = cell_of(space, seeds[seed, 0], seeds[seed, 1])
        for step in range(len(STEPS)):
            _made(query, space, column + 2 * STEPS[step, 0], line + 2 * STEPS[step, 1], 0)
        _made(query, space, column, line, 0)


@lean_kernel
def _spread(query: Query, space: FreeSpace, most_steps: int) -> bool:
    """Expand a slice of cells, in the order in which they were made. Return whether to go on."""
    used, cells, points, rooms = space.used, space.cells, space.points, space.rooms
    for row in range(used[1], used[1] + _CELLS_PER_SLICE):
        if row == used[0]:
            return False
        used[1] += 1
        if cells[row, 2] >= most_steps and rooms[row] > 0:
            used[2] = 1
            continue
        for step in range(len(STEPS) if rooms[row] > 0 else 0):
            if space.links[row, step] >= 0:
                continue
            column, line = cells[row, 0] + STEPS[step, 0], cells[row, 1] + STEPS[step, 1]
            other = _made(query, space, column, line, cells[row, 2] + 1)
            if other < 0 or rooms[other] < 0:
                continue
            ax, ay, bx, by = points[row, 0], points[row, 1], points[other, 0], points[other, 1]
            roomy = min(rooms[row], rooms[other]) > query.needed + space.cell / 2
            if roomy or clearance(query.obstacles, ax, ay, bx, by, query.needed) >= query.needed:
                space.links[row, step], space.links[other, (step + 4) % 8] = other, row
    return True


@lean_kernel
def _made(query: Query, space: FreeSpace, column: int, line: int, steps: int) -> int:
    """Return a cell's row, making it on the first visit; or -1 if there is no more storage."""
    slot, row = _slot(space, column, line), space.used[0]
    if space.table[slot]:
        return int(space.table[slot] - 1)
    if row == len(space.rooms):
        space.used[2] = 1
        return -1
    x, y = space.origin[0] + column * space.cell, space.origin[1] + line * space.cell
    space.points[row, 0], space.points[row, 1], space.rooms[row] = _moved_out(query, space, x, y)
    space.cells[row, 0], space.cells[row, 1], space.cells[row, 2] = column, line, steps
    for step in range(len(STEPS)):
        space.links[row, step] = -1
    space.table[slot] = space.used[0] = row + 1
    return int(row)


@lean_kernel
def _moved_out(query: Query, space: FreeSpace, x: float, y: float) -> tuple[float, float, float]:
    """Climb the clearance from a cell's centre until there is room. Return that place and room."""
    u, v, room, share = x, y, room_of(query, space, x, y), 1.0
    cell = space.cell
    wanted, nudge = query.needed + SPARE * cell, 1e-3 * cell
    for _ in range(6):
        if not wanted - _FURTHEST_MOVE * cell < room < wanted - nudge:
            break
        dx = room_of(query, space, u + nudge, v) - room
        dy = room_of(query, space, u, v + nudge) - room
        stride = share * (wanted - room) / (length(dx, dy) + 1e-12)
        better = room_of(query, space, u + stride * dx, v + stride * dy)
        if better > room:
            u, v, room = u + stride * dx, v + stride * dy, better
        else:
            share /= 2
    return u, v, room if room >= query.needed and length(u - x, v - y) < 1.2 * cell else -math.inf
