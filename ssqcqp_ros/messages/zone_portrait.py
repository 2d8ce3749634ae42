"""What every picture of a speed zone needs to know of it."""

from typing import NamedTuple

import numpy as np
import shapely

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.messages.portrait import triangles_of
from ssqcqp_ros.world.geometry.shapes import Circle
from ssqcqp_ros.world.sections.zone import Zone

VIOLET, TINT = (0.5, 0.3, 0.75), 0.13  # its colour, and the opacity of its floor


class ZonePortrait(NamedTuple):
    """In the world frame."""

    ring: Floats  # (n, 2): the boundary, which ends where it begins
    triangles: Floats  # (3 n, 2): they fill it
    label: str
    anchor: tuple[float, float]  # for the label: as deep inside as can be
    depth: float  # how far that is from the boundary


def zone_portrait(zone: Zone) -> ZonePortrait:
    if isinstance(shape := zone.shape(), Circle):
        area = shapely.Point(shape.center).buffer(shape.radius)
    else:
        area = shapely.Polygon(shape.corners)
    largest = shapely.maximum_inscribed_circle(area)
    central = area.contains(area.centroid) and (
        area.exterior.distance(area.centroid) > 0.9 * largest.length
    )
    x, y = (area.centroid if central else largest).coords[0]
    ring, label = np.array(area.exterior.coords), f"{zone.max_speed:g} m/s"
    return ZonePortrait(ring, triangles_of(area), label, (x, y), largest.length)
