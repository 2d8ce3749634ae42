"""The cost-to-go heuristic of both searches: a backward A* from the goal, on a coarse grid.

The grid is made for a point, and its cells are no wider than a vehicle. So it has every passage
that a vehicle fits through, and some that none does: it guides a search, and decides nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.guidance.open_list import OpenList, pop, push
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.world.environment.zones import Zones, speed_limit, wrong_way
from ssqcqp_ros.world.geometry.plane import capsule_distance, length

# Step k + 4 undoes step k.
STEPS = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)])
_ZIGZAG = 1.083  # the most by which a path of such steps is longer than a straight line
_MOST_CELLS = 300_000  # a larger floor gets wider cells
_BORDER = 3  # cells round the outermost obstacle
_CELLS_PER_SLICE, _CAPSULES_PER_SLICE = 6000, 10_000
# Ways that are longer than the shortest by more than this share, and these cells, are not measured.
_SLACK_SHARE, _SLACK_CELLS = 0.05, 16
# The extra cost of a second's driving, for each route that comes the other way but the first.
_ONCOMING_PENALTY = 0.1


class CostGrid(NamedTuple):
    """Arrays have an entry for each column and line of cells."""

    left: float  # the centre of the first cell
    bottom: float
    cell: float
    # Bit k is set if step k from there meets an obstacle or the edge, and bit k + 8 if a step in
    # that direction would run against a one-way zone.
    barred: Indices
    limits: Floats  # of the speed
    flows: Floats  # (..., 3): the sums of the reserved routes' directions there, and their number

    @classmethod
    def drawn(
        cls, capsules: Floats, zones: Zones, width: float, top: float = math.inf
    ) -> Sliced["CostGrid"]:
        """Make the grid for vehicles of at least some width, and at most some top speed."""
        if not len(capsules) + len(zones.rows):
            return NO_GRID
        low, high = _extent(capsules)
        low = np.minimum(low, zones.rows[:, :2].min(axis=0, initial=np.inf))
        size = np.maximum(high, zones.rows[:, 2:4].max(axis=0, initial=-np.inf)) - low
        cell = max(width, math.sqrt(size.prod() / _MOST_CELLS), 2 * size.sum() / _MOST_CELLS)
        shape = tuple((size // cell + 2 * _BORDER + 1).astype(int))
        # Off any round number, since a wall through the centres of cells would bar them all.
        left, bottom = (low - (_BORDER - 0.37) * cell).tolist()
        barred, limits = np.zeros(shape, np.int64), np.empty(shape)
        grid = cls(left, bottom, float(cell), barred, limits, np.zeros((*shape, 3)))
        for first in range(0, len(capsules), _CAPSULES_PER_SLICE):
            if first:
                yield
            _draw_obstacles(grid, capsules[first : first + _CAPSULES_PER_SLICE])
        _draw_rules(grid, zones, top)
        return grid


NO_GRID = CostGrid(0.0, 0.0, 1.0, np.zeros((0, 0), np.int64), np.zeros((0, 0)), np.zeros((0, 0, 3)))


class CostToGo(NamedTuple):
    """The cost of reaching one goal from each cell, in metres at full speed."""

    grid: CostGrid
    costs: Floats  # infinite where it was not measured
    furthest: float  # the least cost of any path from the start by way of the unmeasured cells


NO_HEURISTIC = CostToGo(NO_GRID, np.zeros((0, 0)), 0.0)


def backward_search(
    grid: CostGrid, ends: Floats, speed: float, greedy: bool = False, sense: float = 1.0
) -> Sliced[CostToGo]:
    """Spread out from the second of two ends (2, 2), until past the first; if greedy, only just.

    With a `sense` below zero, the way is to be driven from the second to the first.
    """
    if not grid.barred.size:
        return NO_HEURISTIC
    costs, settled = np.full((2, *grid.barred.shape), np.inf)
    open_list, bound = OpenList.empty(8 * costs.size), np.array([np.inf])
    _seed(grid, ends, costs, open_list)
    slack = 0.25 if greedy else 1.0
    while _spread(grid, ends, speed, costs, settled, open_list, bound, slack, sense):
        yield
    return CostToGo(grid, settled, float(bound[0])) if bound[0] < np.inf else NO_HEURISTIC


@lean_kernel
def cost_from(heuristic: CostToGo, x: float, y: float, from_start: float) -> float:
    """Return about what the rest of a path costs, from a point so far from its start."""
    grid, costs = heuristic.grid, heuristic.costs
    if not costs.size:
        return 0.0
    column, line = _nearest(grid, x, y)
    least = costs[column, line] + _away(grid, column, line, x, y)
    for step in range(8):
        if not grid.barred[column, line] >> step & 1:
            i, j = column + STEPS[step, 0], line + STEPS[step, 1]
            least = min(least, costs[i, j] + _away(grid, i, j, x, y))
    if not _is_on(grid, x, y):
        least -= 2 * _away(grid, column, line, x, y)
    least = least if least < math.inf else heuristic.furthest - from_start
    return float(least / _ZIGZAG - grid.cell / 2)


@lean_kernel
def flow_at(grid: CostGrid, x: float, y: float) -> tuple[float, float, float]:
    if not _is_on(grid, x, y):
        return 0.0, 0.0, 0.0
    column, line = _nearest(grid, x, y)
    return grid.flows[column, line, 0], grid.flows[column, line, 1], grid.flows[column, line, 2]


@kernel
def oncoming_penalty(flow: tuple[float, float, float], along_x: float, along_y: float) -> float:
    """Return the extra cost of a second against a flow. This is what makes lanes form."""
    oncoming = (flow[2] - flow[0] * along_x - flow[1] * along_y) / 2
    return _ONCOMING_PENALTY * max(oncoming - 1, 0.0)


@lean_kernel
def add_flow(grid: CostGrid, ax: float, ay: float, bx: float, by: float) -> None:
    """Count a route's segment, which is no longer than about a cell."""
    x, y = (ax + bx) / 2, (ay + by) / 2
    if _is_on(grid, x, y):
        column, line = _nearest(grid, x, y)
        grid.flows[column, line, 0] += (bx - ax) / grid.cell
        grid.flows[column, line, 1] += (by - ay) / grid.cell
        grid.flows[column, line, 2] += length(bx - ax, by - ay) / grid.cell


@inlined_kernel
def _nearest(grid: CostGrid, x: float, y: float) -> tuple[int, int]:
    return _corner(grid, x + grid.cell / 2, y + grid.cell / 2)


@inlined_kernel
def _is_on(grid: CostGrid, x: float, y: float) -> bool:
    (columns, lines), cell = grid.barred.shape, grid.cell
    column, line = (x - grid.left) / cell, (y - grid.bottom) / cell
    return bool(0 <= column <= columns - 1 and 0 <= line <= lines - 1)


@inlined_kernel
def _corner(grid: CostGrid, x: float, y: float) -> tuple[int, int]:
    """Return the first of the four cells round a point, or nearest to it."""
    (columns, lines), cell = grid.barred.shape, grid.cell
    column, line = (x - grid.left) / cell, (y - grid.bottom) / cell
    return int(min(max(column, 0.0), columns - 2)), int(min(max(line, 0.0), lines - 2))


@inlined_kernel
def _away(grid: CostGrid, column: int, line: int, x: float, y: float) -> float:
    return length(grid.left + column * grid.cell - x, grid.bottom + line * grid.cell - y)


@kernel
def _extent(capsules: Floats) -> tuple[Floats, Floats]:
    """Return the lowest corner of the box round all, and the highest."""
    low, high = np.full(2, np.inf), np.full(2, -np.inf)
    for row in range(len(capsules)):
        for column in range(4):
            value, radius, axis = capsules[row, column], capsules[row, 4], column % 2
            low[axis], high[axis] = min(low[axis], value - radius), max(high[axis], value + radius)
    return low, high


@lean_kernel
def _draw_obstacles(grid: CostGrid, capsules: Floats) -> None:
    cell, barred = grid.cell, grid.barred
    for capsule in capsules:
        ax, ay, bx, by, radius = capsule
        left, bottom = _corner(grid, min(ax, bx) - radius, min(ay, by) - radius)
        right, top = _corner(grid, max(ax, bx) + radius, max(ay, by) + radius)
        for column in range(left, right + 2):
            for line in range(bottom, top + 2):
                x, y = grid.left + column * cell, grid.bottom + line * cell
                is_open = barred[column, line] & 15 != 15
                is_near = is_open and capsule_distance(x, y, x, y, capsule) < 1.5 * cell
                for step in range(4 if is_near else 0):
                    i, j = STEPS[step, 0], STEPS[step, 1]
                    if barred[column, line] >> step & 1:
                        continue
                    if capsule_distance(x, y, x + i * cell, y + j * cell, capsule) < 1e-9:
                        barred[column, line] |= 1 << step
                        barred[column + i, line + j] |= 16 << step


@lean_kernel
def _draw_rules(grid: CostGrid, zones: Zones, top_speed: float) -> None:
    cell, barred = grid.cell, grid.barred
    for column in range(barred.shape[0]):
        for line in range(barred.shape[1]):
            x, y = grid.left + column * cell, grid.bottom + line * cell
            grid.limits[column, line] = speed_limit(zones, x, y, 0.0, top_speed)
            for step in range(8):
                i, j = column + STEPS[step, 0], line + STEPS[step, 1]
                if not (0 <= i < barred.shape[0] and 0 <= j < barred.shape[1]):
                    barred[column, line] |= 1 << step
                if wrong_way(zones, x, y, x + 1e-3 * (i - column), y + 1e-3 * (j - line), 0.0, 0.0):
                    barred[column, line] |= 256 << step


@lean_kernel
def _seed(grid: CostGrid, ends: Floats, costs: Floats, open_list: OpenList) -> None:
    column, line = _nearest(grid, ends[1, 0], ends[1, 1])
    costs[column, line] = _away(grid, column, line, ends[1, 0], ends[1, 1])
    push(open_list, 0.0, column * costs.shape[1] + line)


@lean_kernel
def _spread(
    grid: CostGrid,
    ends: Floats,
    speed: float,
    costs: Floats,
    settled: Floats,
    open_list: OpenList,
    bound: Floats,
    slack: float,
    sense: float,
) -> bool:
    """Settle a slice of cells, the cheapest path first. Return whether to go on."""
    lines, start = costs.shape[1], _nearest(grid, ends[0, 0], ends[0, 1])
    for _ in range(_CELLS_PER_SLICE):
        if not open_list.size[0] or open_list.keys[0] > bound[0]:
            return False
        whole = open_list.keys[0]
        column, line = divmod(pop(open_list), lines)
        if settled[column, line] < math.inf:
            continue
        settled[column, line], flow = costs[column, line], grid.flows[column, line]
        if (column, line) == start:
            beyond = slack * (_SLACK_SHARE * whole + _SLACK_CELLS * grid.cell)
            bound[0] = min(bound[0], whole + beyond)
        slowness = max(speed / grid.limits[column, line], 1.0)
        for step in range(8):
            i, j = column + STEPS[step, 0], line + STEPS[step, 1]
            if grid.barred[column, line] >> step & 1 or settled[i, j] < math.inf:
                continue
            driven = step if sense < 0 else (step + 4) % 8
            if (grid.barred[column, line] & grid.barred[i, j]) >> (8 + driven) & 1:
                continue
            size = math.sqrt(2) if step % 2 else 1.0
            along = STEPS[driven, 0] / size, STEPS[driven, 1] / size
            penalty = oncoming_penalty((flow[0], flow[1], flow[2]), *along)
            cost = costs[column, line] + size * grid.cell * slowness * (1 + penalty)
            if cost < costs[i, j] - 1e-9:
                costs[i, j] = cost
                push(open_list, cost + _away(grid, i, j, ends[0, 0], ends[0, 1]), i * lines + j)
    return True
