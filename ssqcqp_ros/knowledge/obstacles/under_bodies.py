"""Unknown cells of a map under a vehicle's own body, which SLAM cannot see, are free."""

import math
from collections import deque

import numpy as np
import shapely

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.world.environment.occupancy import OccupancyMap
from ssqcqp_ros.world.geometry.shapes import compose, invert, to_world
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import Vehicle

# A body with no free cell within this many metres of it is more likely mislocalised.
_NEAR_FREE = 0.5
_MOST_PLACES = 256


class CellsUnderBodies:
    """Remembers where bodies stood on unknown cells, since each new map has those unknown again."""

    def __init__(self) -> None:
        self._places: deque[shapely.Polygon] = deque(maxlen=_MOST_PLACES)
        self._maps: tuple[OccupancyMap, OccupancyMap] | None = None  # as given, and as opened
        self._tried: dict[str, tuple[float, float]] = {}  # where each was last looked at

    def opened(
        self, given: OccupancyMap, scenario: Scenario, poses: Floats, at_rest: Mask
    ) -> OccupancyMap:
        """Return a map with those cells free, and as many round them as leave the margin."""
        if not (self._maps and self._maps[0] is given):
            self._maps, self._tried = (given, given), {}
            for place in self._places:
                self._maps = given, _with_free(self._maps[1], place)
        resting = np.flatnonzero(at_rest)
        for vehicle, (x, y, yaw) in zip(resting.tolist(), poses[resting].tolist(), strict=True):
            body, grid = scenario.vehicles[vehicle], self._maps[1]
            if math.dist((x, y), self._tried.get(body.name, (math.inf, 0))) < body.radius / 2:
                continue
            self._tried[body.name] = x, y
            if _is_all_mapped(grid, x, y, body.radius):
                continue
            outline = _outline(body, x, y, yaw)
            probes = np.vstack([shapely.get_coordinates(outline), [x, y]])
            if grid.is_unmapped(probes).any() and _is_near_free(grid, outline):
                self._places.append(outline.buffer(scenario.planner.margin + grid.resolution))
                self._maps = given, _with_free(grid, self._places[-1])
        return self._maps[1]


def _is_all_mapped(grid: OccupancyMap, x: float, y: float, radius: float) -> bool:
    """Whether the square round a disc is on the map, and has no unknown cell."""
    along, up, _ = compose(invert(grid.origin), (x, y, 0.0))
    left, bottom = (math.floor((middle - radius) / grid.resolution) for middle in (along, up))
    size, (rows, columns) = int(2 * radius / grid.resolution) + 2, grid.closed.shape
    if not (0 <= left <= columns - size and 0 <= bottom <= rows - size):
        return False
    return (
        grid.unknown is None or not grid.unknown[bottom : bottom + size, left : left + size].any()
    )


def _outline(body: Vehicle, x: float, y: float, yaw: float) -> shapely.Polygon:
    if body.footprint:
        return shapely.Polygon(to_world((x, y, yaw), np.array(body.footprint)))
    return shapely.Point(x, y).buffer(body.radius, quad_segs=4)


def _cells_in(grid: OccupancyMap, area: shapely.Polygon) -> Floats:
    """Return the (column, row) of each cell whose centre is in an area, also outside the map."""
    corners = to_world(invert(grid.origin), shapely.get_coordinates(area)) / grid.resolution
    low, high = np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))
    cells = np.indices((high - low).astype(int)).reshape(2, -1).T + low
    return cells[shapely.contains_xy(shapely.Polygon(corners), *(cells + 0.5).T)]


def _is_near_free(grid: OccupancyMap, outline: shapely.Polygon) -> bool:
    cells = _cells_in(grid, outline.buffer(_NEAR_FREE))
    return not grid.contains(to_world(grid.origin, (cells + 0.5) * grid.resolution)).all()


def _with_free(grid: OccupancyMap, area: shapely.Polygon) -> OccupancyMap:
    """Return a map in which the unknown cells of an area are free. It grows to hold them."""
    cells = _cells_in(grid, area)
    cells = cells[grid.is_unmapped(to_world(grid.origin, (cells + 0.5) * grid.resolution))]
    if not (len(cells) and _is_near_free(grid, area)):
        return grid
    cells = cells[:, ::-1].astype(int)
    before = np.maximum(-cells.min(axis=0), 0)
    widths = np.column_stack([before, np.maximum(cells.max(axis=0) + 1 - grid.closed.shape, 0)])
    values = np.pad(grid.cells, widths, constant_values=-1)
    values[tuple((cells + before).T)] = 0
    rows, columns = (-before * grid.resolution).tolist()
    return OccupancyMap.of(values, grid.resolution, compose(grid.origin, (columns, rows, 0.0)))
