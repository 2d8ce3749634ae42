"""The gap between two rigid shapes in motion, for the simulator's check for contact."""

from typing import NamedTuple, TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.sections.vehicle import Vehicle

Places: TypeAlias = NDArray[np.complex128]  # x + iy

# An overlap this shallow, in metres, is an error of sampling.
TOLERANCE = 1e-4
# Outlines that overlap are at no distance. So a footprint is shrunk by this and padded again,
# which makes an overlap a negative gap.
_RIND = 2 * TOLERANCE


class Solid(NamedTuple):
    """Everything within `padding` of a point, a wall or a polygon, in its own frame."""

    core: shapely.Geometry
    padding: float
    corners: Places

    @classmethod
    def of(cls, core: shapely.Geometry, padding: float) -> "Solid":
        return cls(core, padding, shapely.get_coordinates(core) @ np.array([1, 1j]))

    @classmethod
    def of_vehicle(cls, vehicle: Vehicle) -> "Solid":
        if vehicle.footprint is None:
            return cls.of(shapely.Point(0, 0), vehicle.radius)
        outline = shapely.Polygon(vehicle.footprint)
        core = outline.buffer(-_RIND, join_style="mitre")
        whole = core.geom_type == "Polygon" and not (core.is_empty or core.interiors)
        return cls.of(core if whole else outline, _RIND)

    def at(self, pose: Floats) -> shapely.Geometry:
        """Return a vehicle's core at a pose."""
        points = _points(carried(self.corners, pose))
        return shapely.points(points[0]) if len(points) == 1 else shapely.polygons(points)


def carried(places: Places, poses: Floats) -> Places:
    """Return places (..., n), given in the frames of poses (..., 3), in the world."""
    return places * np.exp(1j * poses[..., 2:]) + poses[..., :1] + 1j * poses[..., 1:2]


def swept_gap(vehicle: Solid, poses: Floats, other: Solid, others: Floats) -> float:
    """Return the least gap between two solids along their poses (times, 3).

    Shapes that are apart are nearest at a corner of one. So it is enough to follow the corners of
    each, as seen from the other, and to rule out that they overlap to begin with.
    """
    seen, seeing = relative(poses, others), relative(others, poses)
    metres = min(
        shapely.distance(vehicle.at(seen[0]), other.core),
        shapely.distance(_tracks(vehicle.corners, seen), other.core),
        shapely.distance(_tracks(other.corners, seeing), vehicle.core),
    )
    return float(metres - vehicle.padding - other.padding)


def relative(poses: Floats, frames: Floats) -> Floats:
    """Return poses (n, 3) as seen from as many others."""
    x, y, yaw = (poses - frames).T
    places = (x + 1j * y) * np.exp(-1j * frames[:, 2])
    return np.column_stack([places.real, places.imag, yaw])


def _tracks(corners: Places, poses: Floats) -> shapely.Geometry:
    return shapely.multilinestrings(shapely.linestrings(_points(carried(corners, poses).T)))


def _points(places: Places) -> Floats:
    return np.stack([places.real, places.imag], axis=-1)
