"""Closing the parts of a map where no vehicle fits, such as a field of speckles.

Every border between a free cell and a closed one is a wall, and costs memory and time. Speckles can
have millions, and a vehicle can come near only those at their rim.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import shapely

from ssqcqp_ros.arrays import Mask
from ssqcqp_ros.world.environment.occupancy import OccupancyMap
from ssqcqp_ros.world.geometry.shapes import Vector
from ssqcqp_ros.world.sections.vehicle import Vehicle

_KEPT = 1.0  # metres round any place of a body, in which the map stays as it is


def without_narrow_gaps(grid: OccupancyMap, vehicles: Sequence[Vehicle]) -> OccupancyMap:
    """Return a map in which the free cells far from where any of these fits are unknown."""
    sizes = {(one.radius, one.footprint) for one in vehicles}
    inner = min(_inscribed_radius(corners) if corners else radius for radius, corners in sizes)
    reach = 2 * max(radius for radius, _ in sizes) + _KEPT
    # A body holds a square, which lies on at least so many cells each way.
    side = math.ceil(0.99 * math.sqrt(2) * inner / grid.resolution)
    return _closed_beyond(grid, side, math.ceil(reach / grid.resolution)) if side > 1 else grid


@lru_cache(64)
def _inscribed_radius(corners: tuple[Vector, ...]) -> float:
    return shapely.maximum_inscribed_circle(shapely.Polygon(corners)).length


@lru_cache(2)
def _closed_beyond(grid: OccupancyMap, side: int, reach: int) -> OccupancyMap:
    """Keep the cells within reach of a free square, both in cells, and some more to save time."""
    fits = _all_in_row(_all_in_row(~grid.closed, side).T, side).T
    tile, (rows, columns) = side + reach, grid.closed.shape
    tiles = np.logical_or.reduceat(fits, np.arange(0, columns, tile), axis=1)
    tiles = np.pad(np.logical_or.reduceat(tiles, np.arange(0, rows, tile), axis=0), 1)
    near = np.lib.stride_tricks.sliding_window_view(tiles, (3, 3)).any(axis=(2, 3))
    if near.all():
        return grid
    gaps = ~(near.repeat(tile, axis=1).repeat(tile, axis=0)[:rows, :columns] | grid.closed)
    if not gaps.any():
        return grid
    unknown = gaps if grid.unknown is None else gaps | grid.unknown
    return OccupancyMap(grid.closed | gaps, grid.resolution, grid.origin, unknown)


def _all_in_row(cells: Mask, count: int) -> Mask:
    """Return whether each cell is the first of so many in a row that are all set."""
    covered = 1
    while covered < count:
        step, longer = min(covered, count - covered), np.zeros_like(cells)
        longer[:, :-step] = cells[:, :-step] & cells[:, step:]
        cells, covered = longer, covered + step
    return cells
