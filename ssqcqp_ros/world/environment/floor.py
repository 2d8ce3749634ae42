"""Everything that stands still, indexed for looking up what is near."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import shapely

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.world.environment.occupancy import OccupancyMap
from ssqcqp_ros.world.geometry.hash_grid import HashGrid
from ssqcqp_ros.world.geometry.shapes import Circle, Polygon, Shape


class Floor:
    """Fixed obstacles and a map. Immutable: a change makes a new floor.

    A *capsule* is a row of (ax, ay, bx, by, radius): all points within the radius of the segment
    ab. A circle is a capsule of no length, and a wall is one of no radius.
    """

    def __init__(self, shapes: Iterable[Shape] = (), occupancy: OccupancyMap | None = None) -> None:
        self.shapes, self.occupancy = tuple(shapes), occupancy
        self._buckets: HashGrid | None = None

    @cached_property
    def circles(self) -> Floats:
        """Rows of (x, y, radius)."""
        rows = [(*shape.center, shape.radius) for shape in self.shapes if isinstance(shape, Circle)]
        return np.array(rows, dtype=float).reshape(-1, 3)

    @cached_property
    def walls(self) -> Floats:
        """The edges of the polygons and of the map's free space, as capsules."""
        edges = [polygon.edges() for polygon in self._polygons]
        edges.append(self.occupancy.walls if self.occupancy else np.zeros((0, 4)))
        return np.pad(np.concatenate(edges), ((0, 0), (0, 1)))

    @cached_property
    def capsules(self) -> Floats:
        """The circles, then the walls."""
        return np.concatenate([disc_capsules(self.circles), self.walls])

    def buckets(self, size: float) -> HashGrid:
        """Return the capsules for compiled code to look up. They serve one thread."""
        if self._buckets is None or self._buckets.size != size:
            self._buckets = HashGrid.of(self.capsules, size)
        return self._buckets

    def near(self, points: Floats, reach: Floats) -> list[Indices]:
        """Return for each point the capsules, in order, that may be within its reach."""
        boxes = shapely.box(*(points - reach[:, None]).T, *(points + reach[:, None]).T)
        owners, found = self._index.query(boxes)
        order = np.lexsort((found, owners))
        return np.split(found[order], np.searchsorted(owners[order], np.arange(1, len(points))))

    def encloses(self, points: Floats) -> Mask:
        """Return whether each point is inside an obstacle or in a closed cell of the map."""
        inside = self.occupancy.contains(points) if self.occupancy else np.zeros(len(points), bool)
        if len(self.circles):
            owners, circles = self._index.query(shapely.points(points))
            owners = owners[circles < len(self.circles)]
            circles = self.circles[circles[circles < len(self.circles)]]
            inside[owners[np.hypot(*(points[owners] - circles[:, :2]).T) < circles[:, 2]]] = True
        if self._polygons:
            inside[self._areas.query(shapely.points(points), predicate="within")[0]] = True
        return inside

    @cached_property
    def _polygons(self) -> list[Polygon]:
        return [shape for shape in self.shapes if isinstance(shape, Polygon)]

    @cached_property
    def _areas(self) -> shapely.STRtree:
        outlines = [shapely.Polygon([*shape.corners, shape.corners[0]]) for shape in self._polygons]
        return shapely.STRtree(shapely.make_valid(outlines))

    @cached_property
    def _index(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.box(*capsule_boxes(self.capsules).T))


def disc_capsules(discs: Floats) -> Floats:
    """Return rows of (x, y, radius) as capsules."""
    return np.ascontiguousarray(discs[:, [0, 1, 0, 1, 2]])


def capsule_boxes(capsules: Floats) -> Floats:
    """Return each capsule's bounding box as (least x, least y, most x, most y)."""
    a, b, radii = capsules[:, :2], capsules[:, 2:4], capsules[:, 4:]
    return np.hstack([np.minimum(a, b) - radii, np.maximum(a, b) + radii])
