"""A part of the floor in which a rule holds. It may have holes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.world.environment.occupancy import Grid
from ssqcqp_ros.world.geometry.shapes import Circle, Shape, to_world


@dataclass(frozen=True, eq=False)
class Area:
    polygon: shapely.Polygon
    circle: Circle | None = None  # if the polygon only stands for that

    @classmethod
    def of(cls, shape: Shape) -> "Area":
        if isinstance(shape, Circle):
            return cls(shapely.Point(shape.center).buffer(shape.radius), shape)
        return cls(shapely.Polygon(shape.corners))

    @cached_property
    def rings(self) -> list[Floats]:
        """The boundary, and then each hole, which runs the other way. Each ends where it begins."""
        rings = shapely.get_rings(shapely.orient_polygons(self.polygon))
        return list(map(shapely.get_coordinates, rings))

    @cached_property
    def capsules(self) -> Floats:
        """The edges, or the whole of a circle, as in `Floor`."""
        if circle := self.circle:
            return np.array([[*circle.center, *circle.center, circle.radius]], dtype=float)
        edges = np.concatenate([np.hstack([ring[:-1], ring[1:]]) for ring in self.rings])
        return np.pad(edges, ((0, 0), (0, 1)))


def areas_of_cells(marked: Mask, grid: Grid) -> list[Area]:
    """Return each connected set of marked cells of a grid."""
    rows, columns = np.nonzero(np.diff(marked, axis=1, prepend=False, append=False))
    runs = shapely.box(columns[::2], rows[::2], columns[1::2], rows[::2] + 1)
    joined = shapely.simplify(shapely.union_all(runs), 0)
    placed = shapely.transform(joined, lambda xy: to_world(grid.origin, xy * grid.resolution))
    return [Area(polygon) for polygon in shapely.get_parts(placed)]
