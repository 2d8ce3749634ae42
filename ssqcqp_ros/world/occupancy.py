"""An occupancy map, reduced to which cells are closed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.world.shapes import Pose, compose, invert, to_world

MAX_CELLS = 64_000_000


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """Cell [row, column] spans one `resolution` from (column, row) times that, in `origin`.

    Unknown cells are closed, and so is everything outside the map.
    """

    closed: Mask
    resolution: float
    origin: Pose

    def same_as(self, other: "OccupancyMap") -> bool:
        """Whether both close the same cells in the same place."""
        placed_alike = (self.resolution, self.origin) == (other.resolution, other.origin)
        return placed_alike and np.array_equal(self.closed, other.closed)

    def contains(self, points: Floats) -> Mask:
        """Return, for points (n, 2), whether each lies in a closed cell."""
        cells = np.floor(to_world(invert(self.origin), points) / self.resolution)[:, ::-1]
        inside = ((cells >= 0) & (cells < self.closed.shape)).all(axis=1)
        closed = np.ones(len(points), dtype=bool)
        closed[inside] = self.closed[tuple(cells[inside].astype(int).T)]
        return closed

    @cached_property
    def walls(self) -> Floats:
        """The borders between free and closed cells, as rows of (ax, ay, bx, by) in the world."""
        framed = np.pad(self.closed, 1, constant_values=True)
        ends = np.concatenate([_borders(framed), _borders(framed.T)[..., ::-1]])
        return to_world(self.origin, ends.reshape(-1, 2) * self.resolution).reshape(-1, 4)

    def corner(self, columns: float, rows: float) -> Pose:
        """Return the world pose of a point given in cells."""
        return compose(self.origin, (columns * self.resolution, rows * self.resolution, 0.0))


def _borders(framed: Mask) -> Floats:
    """Return each unbroken run of border between two rows, as (runs, 2 ends, (column, row))."""
    border = framed[1:] != framed[:-1]
    rows, columns = np.nonzero(border[:, 1:] != border[:, :-1])
    return np.column_stack([columns, rows]).reshape(-1, 2, 2).astype(float)
