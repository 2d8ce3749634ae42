"""Everything that stands still, indexed for looking up what is near."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import shapely

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.world.environment.occupancy import OccupancyMap
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, pairs_within
from ssqcqp_ros.world.geometry.shapes import Circle, Polygon, Shape

_CELL = 0.5  # metres; it suits queries about points, such as a scan's returns


class Floor:
    """Fixed obstacles and a map. Immutable: a change makes a new floor.

    A *capsule* is a row of (ax, ay, bx, by, radius): all points within the radius of the segment
    ab. A circle is a capsule of no length, and a wall is one of no radius.
    """

    def __init__(
        self,
        shapes: Iterable[Shape] = (),
        occupancy: OccupancyMap | None = None,
        mapped: "Floor | None" = None,
    ) -> None:
        self.shapes, self.occupancy, self._mapped = tuple(shapes), occupancy, mapped
        self._indexes: dict[float, HashGrid] = {}

    @property
    def mapped(self) -> "Floor":
        """The part that is there to stay: the map and the scenario's obstacles, but no marker."""
        return self._mapped or self

    @cached_property
    def with_unknown_free(self) -> "Floor":
        opened = self.occupancy and self.occupancy.with_unknown_free
        return self if opened is self.occupancy else Floor(self.shapes, opened)

    @cached_property
    def walls(self) -> Floats:
        """The edges of the polygons and of the map's free space, as capsules."""
        edges = [shape.edges() for shape in self.shapes if isinstance(shape, Polygon)]
        edges.append(self.occupancy.walls if self.occupancy else np.zeros((0, 4)))
        return np.pad(np.concatenate(edges), ((0, 0), (0, 1)))

    @cached_property
    def capsules(self) -> Floats:
        """The circles, then the walls."""
        discs = self._discs[np.isfinite(self._discs[:, 2])]
        return np.concatenate([disc_capsules(discs), self.walls])

    def index(self, size: float = _CELL) -> HashGrid:
        """Return the capsules in cells of some size, for the queries of one thread."""
        return self.shared_index(size).for_one_thread()

    def shared_index(self, size: float) -> HashGrid:
        """Return the same each time. It is not to be queried, since queries write to it."""
        if size not in (indexes := self._indexes):
            # Only a few are kept: the size follows the fleet's radii, which may keep changing.
            kept = dict([*indexes.items()][-3:])
            indexes = self._indexes = kept | {size: HashGrid.of(self.capsules, size)}
        return indexes[size]

    def near(self, point: Floats, reach: float) -> Floats:
        """Return the capsules that may be within reach of a point."""
        return self.capsules[pairs_within(self.index(), np.array([point]), np.array([reach]))[1]]

    def encloses(self, points: Floats) -> Mask:
        """Return whether each point is inside an obstacle or in a closed cell of the map."""
        inside = self.occupancy.contains(points) if self.occupancy else np.zeros(len(points), bool)
        if self.shapes:
            owners, found = self._areas.query(shapely.points(points), predicate="within")
            discs = self._discs[found]
            inside[owners[np.hypot(*(points[owners] - discs[:, :2]).T) < discs[:, 2]]] = True
        return inside

    @cached_property
    def _discs(self) -> Floats:
        """For each shape (x, y, radius). A polygon's radius is infinite."""
        rows = [(*s.center, s.radius if isinstance(s, Circle) else np.inf) for s in self.shapes]
        return np.array(rows, dtype=float).reshape(-1, 3)

    @cached_property
    def _areas(self) -> shapely.STRtree:
        """Each polygon, and the square round each circle."""
        areas = [
            shapely.Polygon([*shape.corners, shape.corners[0]])
            if isinstance(shape, Polygon)
            else shapely.box(x - radius, y - radius, x + radius, y + radius)
            for shape, (x, y, radius) in zip(self.shapes, self._discs.tolist(), strict=True)
        ]
        return shapely.STRtree(shapely.make_valid(areas))


def disc_capsules(discs: Floats) -> Floats:
    """Return rows of (x, y, radius) as capsules."""
    return np.ascontiguousarray(discs[:, [0, 1, 0, 1, 2]])


def point_capsules(points: Floats) -> Floats:
    return np.column_stack([points, points, np.zeros(len(points))])


def capsule_boxes(capsules: Floats) -> Floats:
    """Return each capsule's bounding box as (least x, least y, most x, most y)."""
    a, b, radii = capsules[:, :2], capsules[:, 2:4], capsules[:, 4:]
    return np.hstack([np.minimum(a, b) - radii, np.maximum(a, b) + radii])
