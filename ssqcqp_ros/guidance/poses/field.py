"""How far it is to a goal round the obstacles, for the largest disc inside a body.

That disc passes wherever the body does, so this never overstates the way by much. It is found by
fast marching on a grid.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.guidance.frontier import Frontier, pop, push
from ssqcqp_ros.guidance.terrain import Trip
from ssqcqp_ros.world.buckets import clearance
from ssqcqp_ros.world.geometry import length

CRAMPED_TOLL = 1.0  # on each second with no room to spare; it falls to zero at the comfortable gap

_MOST_CELLS = 40_000
_CELLS_PER_SLICE = 2500


class Field(NamedTuple):
    left: float  # the first cell's centre
    bottom: float
    cell: float
    metres: Floats  # (columns, lines); infinite where the disc cannot be


def flood(trip: Trip, spread: float) -> Generator[None, None, Field]:
    """Measure from all that is within `spread` of a disc's goal, over its trip's box."""
    size = trip.box[1] - trip.box[0]
    cell = max(trip.cell, math.sqrt(size.prod() / _MOST_CELLS), size.max() / _MOST_CELLS * 8)
    shape = (size / cell).astype(int) + 2
    left, bottom = trip.box[0].tolist()
    field = Field(left, bottom, float(cell), np.full(shape, np.inf))
    tolls, frontier = np.full(shape, np.nan), Frontier.empty(5 * field.metres.size)
    _seed(trip, field, spread + 1.5 * field.cell, spread, frontier)
    while _march(trip, field, tolls, frontier):
        yield
    return field


@lean_kernel
def metres_from(field: Field, x: float, y: float) -> float:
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
def cramped_toll(spare: float, comfort: float) -> float:
    return CRAMPED_TOLL * min(max(1 - spare / comfort, 0.0), 1.0) ** 2


@lean_kernel
def _seed(trip: Trip, field: Field, reach: float, spread: float, frontier: Frontier) -> None:
    columns, lines = field.metres.shape
    for column in range(columns):
        dx = field.left + column * field.cell - trip.goal_x
        for line in range(lines if abs(dx) < reach else 0):
            distance = length(dx, field.bottom + line * field.cell - trip.goal_y)
            if distance < reach:
                field.metres[column, line] = max(distance - spread, 0.0)
                push(frontier, field.metres[column, line], column * lines + line)


@lean_kernel
def _march(trip: Trip, field: Field, tolls: Floats, frontier: Frontier) -> bool:
    """Settle a slice of cells, whose tolls become negative. Return whether any are left."""
    metres, (columns, lines) = field.metres, field.metres.shape
    for _ in range(_CELLS_PER_SLICE):
        if not frontier.size[0]:
            return False
        here, there = divmod(pop(frontier), lines)
        if tolls[here, there] < 0:
            continue
        tolls[here, there] = -1.0
        for column, line in (
            (here - 1, there),
            (here + 1, there),
            (here, there - 1),
            (here, there + 1),
        ):
            if not (0 <= column < columns and 0 <= line < lines):
                continue
            if math.isnan(tolls[column, line]):
                tolls[column, line] = _toll(trip, field, column, line)
            if 0 <= tolls[column, line] < math.inf:
                a = min(
                    metres[max(column - 1, 0), line], metres[min(column + 1, columns - 1), line]
                )
                b = min(metres[column, max(line - 1, 0)], metres[column, min(line + 1, lines - 1)])
                width = field.cell * (1 + tolls[column, line])
                way = min(a, b) + width
                if abs(a - b) < width:
                    way = (a + b + math.sqrt(2 * width**2 - (a - b) ** 2)) / 2
                if way < metres[column, line] - 1e-9:
                    metres[column, line] = way
                    push(frontier, way, column * lines + line)
    return True


@lean_kernel
def _toll(trip: Trip, field: Field, column: int, line: int) -> float:
    """A cell is free if any point of it may be."""
    x, y = field.left + column * field.cell, field.bottom + line * field.cell
    spare = clearance(trip.obstacles, x, y, x, y, trip.needed + trip.comfort) - trip.needed
    least = min(trip.start_room, trip.goal_room, trip.needed) - trip.needed - 0.71 * field.cell
    return cramped_toll(spare + 0.25 * field.cell, trip.comfort) if spare > least else math.inf
