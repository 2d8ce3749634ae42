"""A coarse grid over the floor, from which a search learns how far it has yet to go.

It is made for a point, and its cells are no wider than a vehicle. So it has every passage that a
vehicle fits through, and some that none does: it guides a search, and decides nothing.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.guidance.frontier import Frontier, pop, push
from ssqcqp_ros.world.floor import capsule_boxes
from ssqcqp_ros.world.geometry import capsule_distance, length
from ssqcqp_ros.world.zones import Zones, speed_limit

# Step k + 4 undoes step k.
_STEPS = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)])
_ZIGZAG = 1.083  # the most by which a path of such steps is longer than a straight line
_MOST_CELLS = 300_000  # a larger floor gets wider cells
_BORDER = 3  # cells round the outermost obstacle
_CELLS_PER_SLICE = 6000
# Ways that are longer than the shortest by more than this share, and these cells, are not measured.
_SLACK_SHARE, _SLACK_CELLS = 0.05, 16
# The extra cost of a second's driving, for each route that comes the other way but the first.
_ONCOMING_TOLL = 0.1


class Chart(NamedTuple):
    """Arrays have an entry for each column and line of cells."""

    left: float  # the centre of the first cell
    bottom: float
    cell: float
    barred: Indices  # bit k is set if step k from there meets an obstacle, or the edge
    limits: Floats  # of the speed
    flows: Floats  # (..., 3): the sums of the booked routes' directions there, and their number

    @classmethod
    def of(cls, capsules: Floats, zones: Zones, width: float) -> "Chart":
        """Chart some obstacles and zones, for vehicles of at least some width."""
        boxes = np.concatenate([capsule_boxes(capsules), zones.rows[:, :4]])
        if not len(boxes):
            return NO_CHART
        low, size = boxes[:, :2].min(axis=0), np.ptp(boxes.reshape(-1, 2), axis=0)
        cell = max(width, math.sqrt(size.prod() / _MOST_CELLS), 2 * size.sum() / _MOST_CELLS)
        shape = tuple((size // cell + 2 * _BORDER + 1).astype(int))
        # Off any round number, since a wall through the centres of cells would bar them all.
        left, bottom = (low - (_BORDER - 0.37) * cell).tolist()
        barred, limits = np.zeros(shape, np.int64), np.empty(shape)
        chart = cls(left, bottom, float(cell), barred, limits, np.zeros((*shape, 3)))
        _draw(chart, capsules, zones)
        return chart


NO_CHART = Chart(0.0, 0.0, 1.0, np.zeros((0, 0), np.int64), np.zeros((0, 0)), np.zeros((0, 0, 3)))


class Prospect(NamedTuple):
    """The cost of reaching one goal from each cell, in metres at full speed."""

    chart: Chart
    costs: Floats  # infinite where it was not measured
    furthest: float  # the least cost of any trip from the start by way of those places


NO_PROSPECT = Prospect(NO_CHART, np.zeros((0, 0)), 0.0)


def prospect(
    chart: Chart, ends: Floats, speed: float, hasty: bool = False
) -> Generator[None, None, Prospect]:
    """Spread out from the second of two ends (2, 2), until past the first; in haste, only just."""
    if not chart.barred.size:
        return NO_PROSPECT
    costs, settled = np.full((2, *chart.barred.shape), np.inf)
    frontier, bound = Frontier.empty(8 * costs.size), np.array([np.inf])
    _seed(chart, ends, costs, frontier)
    while _spread(chart, ends, speed, costs, settled, frontier, bound, 0.25 if hasty else 1.0):
        yield
    return Prospect(chart, settled, float(bound[0])) if bound[0] < np.inf else NO_PROSPECT


@lean_kernel
def cost_from(prospect: Prospect, x: float, y: float, from_start: float) -> float:
    """Return about what the rest of a trip costs, from a point so far from its start."""
    chart, costs = prospect.chart, prospect.costs
    if not costs.size:
        return 0.0
    column, line = _nearest(chart, x, y)
    least = costs[column, line] + _away(chart, column, line, x, y)
    for step in range(8):
        if not chart.barred[column, line] >> step & 1:
            i, j = column + _STEPS[step, 0], line + _STEPS[step, 1]
            least = min(least, costs[i, j] + _away(chart, i, j, x, y))
    if not _is_on(chart, x, y):
        least -= 2 * _away(chart, column, line, x, y)
    least = least if least < math.inf else prospect.furthest - from_start
    return float(least / _ZIGZAG - chart.cell / 2)


@lean_kernel
def flow_at(chart: Chart, x: float, y: float) -> tuple[float, float, float]:
    if not _is_on(chart, x, y):
        return 0.0, 0.0, 0.0
    column, line = _nearest(chart, x, y)
    return chart.flows[column, line, 0], chart.flows[column, line, 1], chart.flows[column, line, 2]


@kernel
def oncoming_toll(flow: tuple[float, float, float], along_x: float, along_y: float) -> float:
    """Return the extra cost of a second against a flow. This is what makes lanes form."""
    oncoming = (flow[2] - flow[0] * along_x - flow[1] * along_y) / 2
    return _ONCOMING_TOLL * max(oncoming - 1, 0.0)


@lean_kernel
def add_flow(chart: Chart, ax: float, ay: float, bx: float, by: float) -> None:
    """Count a leg, which is no longer than about a cell."""
    x, y = (ax + bx) / 2, (ay + by) / 2
    if _is_on(chart, x, y):
        column, line = _nearest(chart, x, y)
        chart.flows[column, line, 0] += (bx - ax) / chart.cell
        chart.flows[column, line, 1] += (by - ay) / chart.cell
        chart.flows[column, line, 2] += length(bx - ax, by - ay) / chart.cell


@inlined_kernel
def _nearest(chart: Chart, x: float, y: float) -> tuple[int, int]:
    return _corner(chart, x + chart.cell / 2, y + chart.cell / 2)


@inlined_kernel
def _is_on(chart: Chart, x: float, y: float) -> bool:
    (columns, lines), cell = chart.barred.shape, chart.cell
    return bool(
        0 <= (x - chart.left) / cell <= columns - 1 and 0 <= (y - chart.bottom) / cell <= lines - 1
    )


@inlined_kernel
def _corner(chart: Chart, x: float, y: float) -> tuple[int, int]:
    """Return the first of the four cells round a point, or nearest to it."""
    (columns, lines), cell = chart.barred.shape, chart.cell
    column, line = (x - chart.left) / cell, (y - chart.bottom) / cell
    return int(min(max(column, 0.0), columns - 2)), int(min(max(line, 0.0), lines - 2))


@inlined_kernel
def _away(chart: Chart, column: int, line: int, x: float, y: float) -> float:
    return length(chart.left + column * chart.cell - x, chart.bottom + line * chart.cell - y)


@lean_kernel
def _draw(chart: Chart, capsules: Floats, zones: Zones) -> None:
    cell, barred = chart.cell, chart.barred
    for capsule in capsules:
        ax, ay, bx, by, radius = capsule
        left, bottom = _corner(chart, min(ax, bx) - radius, min(ay, by) - radius)
        right, top = _corner(chart, max(ax, bx) + radius, max(ay, by) + radius)
        for column in range(left, right + 2):
            for line in range(bottom, top + 2):
                x, y = chart.left + column * cell, chart.bottom + line * cell
                for step in range(4 if capsule_distance(x, y, x, y, capsule) < 1.5 * cell else 0):
                    i, j = _STEPS[step, 0], _STEPS[step, 1]
                    if capsule_distance(x, y, x + i * cell, y + j * cell, capsule) < 1e-9:
                        barred[column, line] |= 1 << step
                        barred[column + i, line + j] |= 16 << step
    for column in range(barred.shape[0]):
        for line in range(barred.shape[1]):
            x, y = chart.left + column * cell, chart.bottom + line * cell
            chart.limits[column, line] = speed_limit(zones, x, y, 0.0 * x)
            for step in range(8):
                i, j = column + _STEPS[step, 0], line + _STEPS[step, 1]
                if not (0 <= i < barred.shape[0] and 0 <= j < barred.shape[1]):
                    barred[column, line] |= 1 << step


@lean_kernel
def _seed(chart: Chart, ends: Floats, costs: Floats, frontier: Frontier) -> None:
    column, line = _nearest(chart, ends[1, 0], ends[1, 1])
    costs[column, line] = _away(chart, column, line, ends[1, 0], ends[1, 1])
    push(frontier, 0.0, column * costs.shape[1] + line)


@lean_kernel
def _spread(
    chart: Chart,
    ends: Floats,
    speed: float,
    costs: Floats,
    settled: Floats,
    frontier: Frontier,
    bound: Floats,
    slack: float,
) -> bool:
    """Settle a slice of cells, the cheapest trip first. Return whether to go on."""
    lines, start = costs.shape[1], _nearest(chart, ends[0, 0], ends[0, 1])
    for _ in range(_CELLS_PER_SLICE):
        if not frontier.size[0] or frontier.keys[0] > bound[0]:
            return False
        whole = frontier.keys[0]
        column, line = divmod(pop(frontier), lines)
        if settled[column, line] < math.inf:
            continue
        settled[column, line], flow = costs[column, line], chart.flows[column, line]
        if (column, line) == start:
            bound[0] = min(
                bound[0], whole + slack * (_SLACK_SHARE * whole + _SLACK_CELLS * chart.cell)
            )
        slowness = max(speed / chart.limits[column, line], 1.0)
        for step in range(8):
            i, j = column + _STEPS[step, 0], line + _STEPS[step, 1]
            if chart.barred[column, line] >> step & 1 or settled[i, j] < math.inf:
                continue
            size = math.sqrt(2) if step % 2 else 1.0
            toll = oncoming_toll(
                (flow[0], flow[1], flow[2]), (column - i) / size, (line - j) / size
            )
            cost = costs[column, line] + size * chart.cell * slowness * (1 + toll)
            if cost < costs[i, j] - 1e-9:
                costs[i, j] = cost
                push(frontier, cost + _away(chart, i, j, ends[0, 0], ends[0, 1]), i * lines + j)
    return True
