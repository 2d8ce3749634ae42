"""The obstacle heuristic of Hybrid A*: how far it is to the goal round the obstacles.

It is measured for the largest disc inside the body, by fast marching on a grid. That disc passes
wherever the body does, so this never overstates the distance by much.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.guidance.open_list import OpenList, pop, push
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, clearance
from ssqcqp_ros.world.geometry.plane import length

# The extra cost of a second with no room to spare. It falls to zero at the comfortable gap.
CRAMPED_PENALTY = 1.0

_MOST_CELLS = 40_000
_CELLS_PER_SLICE = 2500
_EVERYWHERE = HashGrid.of(np.zeros((0, 5)), 1.0)


class DistanceField(NamedTuple):
    left: float  # the first cell's centre
    bottom: float
    cell: float
    metres: Floats  # (columns, lines); infinite where the disc cannot be


def fast_marching(
    query: Query, spread: float, band: HashGrid = _EVERYWHERE
) -> Sliced[DistanceField]:
    """Measure from all that is within `spread` of a disc's goal, over its query's box.

    With a `band`, only the floor within one of that grid's cells of its rows is measured.
    """
    size = query.box[1] - query.box[0]
    cell = max(query.cell, math.sqrt(size.prod() / _MOST_CELLS), size.max() / _MOST_CELLS * 8)
    shape = (size / cell).astype(int) + 2
    left, bottom = query.box[0].tolist()
    field = DistanceField(left, bottom, float(cell), np.full(shape, np.inf))
    penalties, open_list = np.full(shape, np.nan), OpenList.empty(5 * field.metres.size)
    _seed(query, field, spread + 1.5 * field.cell, spread, open_list)
    while _march(query, band, field, penalties, open_list):
        yield
    return field


@lean_kernel
def metres_from(field: DistanceField, x: float, y: float) -> float:
    """Interpolate among those of the four nearest cells that are free. Outside the grid, zero."""
    u, v = (x - field.left) / field.cell, (y - field.bottom) / field.cell
    if not (0 <= u < field.metres.shape[0] - 1 and 0 <= v < field.metres.shape[1] - 1):
        return 0.0
    total = weights = 0.0
    for column in (int(u), int(u) + 1):
        for line in (int(v), int(v) + 1):
            if field.metres[column, line] < math.inf:
                weight = (1 - abs(u - column)) * (1 - abs(v - line)) + 1e-9
                total, weights = total + weight * field.metres[column, line], weights + weight
    return total / weights if weights else math.inf


@lean_kernel
def cramped_penalty(spare: float, comfort: float) -> float:
    return CRAMPED_PENALTY * min(max(1 - spare / comfort, 0.0), 1.0) ** 2


@lean_kernel
def _seed(
    query: Query, field: DistanceField, reach: float, spread: float, open_list: OpenList
) -> None:
    columns, lines = field.metres.shape
    for column in range(columns):
        dx = field.left + column * field.cell - query.goal[0]
        for line in range(lines if abs(dx) < reach else 0):
            distance = length(dx, field.bottom + line * field.cell - query.goal[1])
            if distance < reach:
                field.metres[column, line] = max(distance - spread, 0.0)
                push(open_list, field.metres[column, line], column * lines + line)


@lean_kernel
def _march(
    query: Query, band: HashGrid, field: DistanceField, penalties: Floats, open_list: OpenList
) -> bool:
    """Settle a slice of cells, whose penalties become negative. Return whether any are left."""
    metres, (columns, lines) = field.metres, field.metres.shape
    for _ in range(_CELLS_PER_SLICE):
        if not open_list.size[0]:
            return False
        here, there = divmod(pop(open_list), lines)
        if penalties[here, there] < 0:
            continue
        penalties[here, there] = -1.0
        for across, up in ((-1, 0), (1, 0), (0, -1), (0, 1)):
            column, line = here + across, there + up
            if not (0 <= column < columns and 0 <= line < lines):
                continue
            if math.isnan(penalties[column, line]):
                penalties[column, line] = _penalty(query, band, field, column, line)
            if 0 <= penalties[column, line] < math.inf:
                left, right = max(column - 1, 0), min(column + 1, columns - 1)
                a = min(metres[left, line], metres[right, line])
                b = min(metres[column, max(line - 1, 0)], metres[column, min(line + 1, lines - 1)])
                width = field.cell * (1 + penalties[column, line])
                way = min(a, b) + width
                if abs(a - b) < width:
                    way = (a + b + math.sqrt(2 * width**2 - (a - b) ** 2)) / 2
                if way < metres[column, line] - 1e-9:
                    metres[column, line] = way
                    push(open_list, way, column * lines + line)
    return True


@lean_kernel
def _penalty(query: Query, band: HashGrid, field: DistanceField, column: int, line: int) -> float:
    """Return the extra cost of a cell. A cell counts as free if any point of it may be."""
    x, y = field.left + column * field.cell, field.bottom + line * field.cell
    if len(band.rows) and clearance(band, x, y, x, y, band.size) >= band.size:
        return math.inf
    spare = clearance(query.obstacles, x, y, x, y, query.needed + query.comfort) - query.needed
    least = min(query.start_room, query.goal_room, query.needed) - query.needed - 0.71 * field.cell
    return cramped_penalty(spare + 0.25 * field.cell, query.comfort) if spare > least else math.inf
