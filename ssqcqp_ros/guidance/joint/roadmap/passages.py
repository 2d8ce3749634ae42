"""The ways between a roadmap's places: straight where they can be, and else round the corner.

Each cell of the free space belongs to the place that is nearest by way of the floor. Two places
whose cells meet are joined, so the roadmap is connected wherever the floor is.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.joint.roadmap.free_space import FreeSpace, nearest_cell
from ssqcqp_ros.guidance.open_list import OpenList, pop, push
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.world.geometry.hash_grid import clearance
from ssqcqp_ros.world.geometry.plane import length

_CELLS_PER_SLICE = 3000
# The extra cost of a metre with no room to spare, which keeps ways in the middle.
_WALL_PENALTY = 3.0


class Regions(NamedTuple):
    """For each cell: whose it is, the next cell on the way there or -1, and that way's cost."""

    owners: Indices
    parents: Indices
    costs: Floats


def regions_of(query: Query, space: FreeSpace, places: Floats) -> Sliced[tuple[Regions, Indices]]:
    """Return the regions, and for each two that meet the pair of cells (n, 2) of the best way."""
    count = len(space.rooms)
    regions = Regions(np.full(count, -1), np.full(count, -1), np.full(count, np.inf))
    open_list, best = OpenList.empty(8 * count), dict[tuple[int, int], tuple[float, int, int]]()
    _begin(space, places, regions, open_list)
    while _grow(query, space, regions, open_list):
        yield
    for first in range(0, count, 4 * _CELLS_PER_SLICE):
        cells = _borders(space, regions, first, min(first + 4 * _CELLS_PER_SLICE, count))
        pairs, costs = regions.owners[cells], regions.costs[cells].sum(axis=1)
        order = np.argsort(costs, kind="stable")
        for row in order[np.unique(pairs[order] @ (len(places), 1), return_index=True)[1]].tolist():
            pair, crossing = tuple(pairs[row].tolist()), (costs[row], *cells[row].tolist())
            best[pair] = min(best.get(pair, crossing), crossing)
        yield
    return regions, np.array([crossing[1:] for crossing in best.values()], np.int64).reshape(-1, 2)


def way_to_place(space: FreeSpace, regions: Regions, places: Floats, cell: int) -> Floats:
    """Return the points from a cell to its place."""
    cells = [cell]
    while regions.parents[cells[-1]] >= 0:
        cells.append(int(regions.parents[cells[-1]]))
    return np.vstack([space.points[cells], places[regions.owners[cell]]])


@kernel
def pulled_taut(query: Query, points: Floats) -> Floats:
    """Return as few of a way's points as keep most of its room."""
    kept, rooms = [0], np.empty(len(points))
    most = query.needed + query.comfort / 2
    for point in range(len(points)):
        x, y = points[point, 0], points[point, 1]
        rooms[point] = clearance(query.obstacles, x, y, x, y, most)
    while kept[-1] < len(points) - 1:
        first, last = kept[-1], kept[-1] + 1
        least = min(rooms[first], rooms[last])
        for end in range(last + 1, len(points)):
            least, a, b = min(least, rooms[end]), points[first], points[end]
            wanted = min(least, (least + query.needed) / 2) - 1e-9
            if clearance(query.obstacles, a[0], a[1], b[0], b[1], most) < wanted:
                break
            last = end
        kept.append(last)
    return points[np.array(kept)]


@lean_kernel
def _begin(space: FreeSpace, places: Floats, regions: Regions, open_list: OpenList) -> None:
    for place in range(len(places)):
        row = nearest_cell(space, places[place, 0], places[place, 1])
        if row >= 0 and regions.owners[row] < 0:
            regions.owners[row], regions.costs[row] = place, 0.0
            push(open_list, 0.0, row)


@lean_kernel
def _grow(query: Query, space: FreeSpace, regions: Regions, open_list: OpenList) -> bool:
    """Settle a slice of cells by Dijkstra's algorithm. Return whether to go on."""
    (owners, parents, costs), points = regions, space.points
    for _ in range(_CELLS_PER_SLICE):
        if not open_list.size[0]:
            return False
        cost = open_list.keys[0]
        row = pop(open_list)
        for step in range(8 if cost <= costs[row] else 0):
            other = space.links[row, step]
            if other >= 0:
                size = length(points[other, 0] - points[row, 0], points[other, 1] - points[row, 1])
                cramped = (space.open_room - space.rooms[other]) / (space.open_room - query.needed)
                further = cost + size * (1 + _WALL_PENALTY * cramped**2)
                if further < costs[other]:
                    owners[other], parents[other], costs[other] = owners[row], row, further
                    push(open_list, further, other)
    return True


@kernel
def _borders(space: FreeSpace, regions: Regions, first: int, last: int) -> Indices:
    """Return the linked pairs of cells whose first is one of these, and has the lower owner."""
    pairs, count = np.empty((8 * (last - first), 2), np.int64), 0
    for row in range(first, last):
        for other in space.links[row]:
            if other >= 0 and regions.costs[row] < math.inf:
                pairs[count, 0], pairs[count, 1] = row, other
                count += regions.owners[row] < regions.owners[other]
    return pairs[:count]
