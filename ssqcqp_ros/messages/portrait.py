"""What every picture of a vehicle needs to know of its shape."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.vehicles.bodies import body_of
from ssqcqp_ros.world.geometry.shapes import ORIGIN, Circle, Pose, Shape
from ssqcqp_ros.world.scenario import MAX_VEHICLES
from ssqcqp_ros.world.sections.vehicle import Traits


class Portrait(NamedTuple):
    """A body in its own frame."""

    outline: Shape
    nose: Floats  # (2, 2): the ends of the mark of its heading, which lies within the body
    thickness: float  # the radius of the largest disc within it, which sizes lines and text
    triangles: Floats  # (3 n, 2): they fill a polygon


def portrait_of(vehicle: Traits) -> Portrait:
    return _portrait(body_of(vehicle).outline(vehicle, ORIGIN))


def goal_outline(vehicle: Traits, goal: tuple[float, ...]) -> Shape:
    """Return the floor that a vehicle covers at a goal; with no heading, all that it may cover."""
    if len(goal) < 3 or math.isnan(goal[2]):
        return Circle((goal[0], goal[1]), vehicle.radius)
    pose: Pose = goal[0], goal[1], goal[2]
    return body_of(vehicle).outline(vehicle, pose)


def triangles_of(area: shapely.Polygon) -> Floats:
    """Return the corners (3 n, 2) of anticlockwise triangles that fill an area."""
    rings = shapely.orient_polygons(shapely.constrained_delaunay_triangles(area))
    return np.asarray(shapely.get_coordinates(rings).reshape(-1, 4, 2)[:, :3].reshape(-1, 2))


@lru_cache(MAX_VEHICLES)
def _portrait(outline: Shape) -> Portrait:
    if isinstance(outline, Circle):
        nose = np.array([[0.0, 0.0], [outline.radius, 0.0]])
        return Portrait(outline, nose, outline.radius, np.zeros((0, 2)))
    area = shapely.Polygon(outline.corners)
    largest = shapely.maximum_inscribed_circle(area)
    middle = area.centroid if area.contains(area.centroid) else shapely.Point(largest.coords[0])
    ahead = shapely.LineString([middle, (area.bounds[2] + 1, middle.y)])
    front = shapely.get_coordinates(ahead.intersection(area.exterior))[:, 0].min()
    nose = np.array([[middle.x, middle.y], [front, middle.y]])
    return Portrait(outline, nose, largest.length, triangles_of(area))
