"""The nearest place at which a vehicle is clear of the closed areas that it is in.

It is found by Dijkstra's algorithm on ever larger grids, for the largest disc inside the body. So
the way there goes round walls, and round the closed areas that the vehicle is not in.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.sipp.smoothing import segment_clearances
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.world.geometry.hash_grid import HashGrid

_CELL = 0.5  # of the disc's radius, so that no step passes through a wall
_REACHES = 16, 48, 144, 432  # cells to each side
_POINTS_PER_SLICE = 4000
_STEPS = (1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (1, 2), (2, -1), (1, -2)
_SQUEEZE = 0.75  # of that radius: the clearance that a grid's node needs, wherever the grid lies


def nearest_exit(routing: RoutingInput, vehicle: int, taken: Floats) -> Sliced[Floats | None]:
    """Return its (x, y), if any is found. It lies in none of the `taken` discs (x, y, radius)."""
    own, here = routing.as_for(vehicle), routing.positions[vehicle]
    inner, settings = float(routing.hulls.inscribed[vehicle, 2]), routing.scenario.planner
    cell, bounds = _CELL * inner, routing.scenario.world.bounds.corners
    # The vehicle is to be out, with its margin, before it has quite got there.
    beyond = float(routing.radii[vehicle]) + settings.margin + settings.goal_tolerance
    for reach in _REACHES:
        steps = cell * np.arange(-reach, reach + 1)
        points = here + np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=2).reshape(-1, 2)
        room = yield from _clearances(own.obstacles, points, inner + settings.margin)
        room[((points < bounds[0]) | (points > bounds[1])).any(axis=1)] = 0.0
        ways = cell * _distances((room >= _SQUEEZE * inner).reshape(len(steps), -1))
        rows = np.flatnonzero((ways <= cell * reach) & (room >= inner + settings.margin))
        rows = rows[np.argsort(ways[rows], kind="stable")]
        for first in range(0, len(rows), _POINTS_PER_SLICE):
            yield
            places = points[rows[first : first + _POINTS_PER_SLICE]]
            fit = (cdist(places, taken[:, :2]) > taken[:, 2]).all(axis=1)
            fit[routing.floor.near_closed(places, beyond)] = False
            if fit.any():
                return np.asarray(places[fit.argmax()])
        if not (np.isfinite(ways) & (ways > cell * (reach - 2))).any():
            break
    return None


def _clearances(obstacles: HashGrid, points: Floats, most: float) -> Sliced[Floats]:
    parts = []
    for first in range(0, len(points), _POINTS_PER_SLICE):
        twice = points[first : first + _POINTS_PER_SLICE].repeat(2, axis=0)
        parts.append(segment_clearances(obstacles, twice, most)[::2])
        yield
    return np.concatenate(parts)


def _distances(free: Mask) -> Floats:
    """Return the way over free cells from the middle of a square grid to each, in cells."""
    side, free = len(free), free.copy()
    free[side // 2, side // 2] = True
    ends, lengths, numbers = [], [], np.arange(free.size).reshape(free.shape)
    for across, up in _STEPS:
        here = slice(side - across), slice(max(-up, 0), side - max(up, 0))
        there = slice(across, side), slice(max(up, 0), side - max(-up, 0))
        both = free[here] & free[there]
        ends.append([numbers[here][both], numbers[there][both]])
        lengths.append(np.full(both.sum(), np.hypot(across, up)))
    graph = coo_array((np.concatenate(lengths), np.hstack(ends)), shape=(free.size,) * 2)
    return np.asarray(dijkstra(graph, directed=False, indices=free.size // 2))
