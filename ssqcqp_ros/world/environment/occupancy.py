"""An occupancy map, reduced to which cells are closed, and which of those are unknown."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.world.geometry.shapes import Pose, compose, invert, to_world

MAX_CELLS = 64_000_000
# A grid cell is free up to this occupancy, in percent: map_server's usual threshold.
_FREE = 25
_TILE = 64  # cells


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells as nav_msgs/OccupancyGrid has them, placed as those of an `OccupancyMap`."""

    cells: NDArray[np.int8]
    resolution: float
    origin: Pose

    def same_as(self, other: "Grid") -> bool:
        placed_alike = (self.resolution, self.origin) == (other.resolution, other.origin)
        return placed_alike and np.array_equal(self.cells, other.cells)


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """Cell [row, column] spans one `resolution` from (column, row) times that, in `origin`.

    Unknown cells are closed, and so is everything outside the map.
    """

    closed: Mask
    resolution: float
    origin: Pose
    unknown: Mask | None = None  # the closed cells that nobody has seen

    @classmethod
    def of(cls, cells: NDArray[np.int8], resolution: float, origin: Pose) -> "OccupancyMap":
        """Take cells as nav_msgs/OccupancyGrid has them: in percent, and negative if unknown."""
        return cls((cells < 0) | (cells > _FREE), resolution, origin, cells < 0)

    @property
    def cells(self) -> NDArray[np.int8]:
        """The cells as nav_msgs/OccupancyGrid has them."""
        cells = self.closed * np.int8(100)
        if self.unknown is not None:
            cells[self.unknown] = -1
        return cells

    @property
    def grid(self) -> Grid:
        return Grid(self.cells, self.resolution, self.origin)

    @cached_property
    def with_unknown_free(self) -> "OccupancyMap":
        if self.unknown is None or not self.unknown.any():
            return self
        return OccupancyMap(self.closed & ~self.unknown, self.resolution, self.origin)

    def same_as(self, other: "OccupancyMap") -> bool:
        """Whether both have the same cells in the same place."""
        return self.grid.same_as(other.grid)

    def contains(self, points: Floats) -> Mask:
        """Return, for points (n, 2), whether each lies in a closed cell."""
        return self._look_up(self.closed, points)

    def is_unmapped(self, points: Floats) -> Mask:
        """Return, for points (n, 2), whether each lies in an unknown cell or outside the map."""
        nowhere = np.broadcast_to(False, self.closed.shape)
        return self._look_up(nowhere if self.unknown is None else self.unknown, points)

    @cached_property
    def walls(self) -> Floats:
        """The borders between free and closed cells, as rows of (ax, ay, bx, by) in the world."""
        framed = np.pad(self.closed, 1, constant_values=True)
        ends = np.concatenate([_borders(framed), _borders(framed.T)[..., ::-1]])
        # Those that are near each other are kept together in memory, which makes look-ups quicker.
        ends = ends[np.lexsort((ends[:, 0] // _TILE).T)]
        return to_world(self.origin, ends.reshape(-1, 2) * self.resolution).reshape(-1, 4)

    def corner(self, columns: float, rows: float) -> Pose:
        """Return the world pose of a point given in cells."""
        return compose(self.origin, (columns * self.resolution, rows * self.resolution, 0.0))

    def _look_up(self, marked: Mask, points: Floats) -> Mask:
        """Points outside the map count as marked."""
        cells = np.floor(to_world(invert(self.origin), points) / self.resolution)[:, ::-1]
        inside = ((cells >= 0) & (cells < marked.shape)).all(axis=1)
        found = np.ones(len(points), dtype=bool)
        found[inside] = marked[tuple(cells[inside].astype(int).T)]
        return found


def _borders(framed: Mask) -> Floats:
    """Return each unbroken run of border between two rows, as (runs, 2 ends, (column, row))."""
    border = framed[1:] != framed[:-1]
    rows, columns = np.nonzero(border[:, 1:] != border[:, :-1])
    return np.column_stack([columns, rows]).reshape(-1, 2, 2).astype(float)
