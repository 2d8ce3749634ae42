"""How near each vehicle is to anything that the planner knows of, for a replay's report."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import POSE, POSITION
from ssqcqp_ros.vehicles.bodies import body_of
from ssqcqp_ros.world.environment.floor import disc_capsules
from ssqcqp_ros.world.geometry.shapes import Circle, Shape

FAR = 2.0  # metres; more clearance is shown as this much


def clearances(situation: Situation) -> Floats:
    """Return the gap from each vehicle's outline. Between polygons it is never below zero."""
    vehicles, positions = situation.scenario.vehicles, situation.origins[:, POSITION]
    outlines = [
        _padded(body_of(vehicle).outline(vehicle, (x, y, yaw)))
        for vehicle, (x, y, yaw) in zip(vehicles, situation.origins[:, POSE].tolist(), strict=True)
    ]
    cores, pads = (np.array(column) for column in zip(*outlines, strict=True))
    radii = np.array([vehicle.radius for vehicle in vehicles])
    movers, points = disc_capsules(situation.movers.discs), KDTree(situation.points)
    # No point that is further from the origin than this can be the nearest to the outline.
    reach = np.minimum(points.query(positions)[0] + 2 * (radii - pads) + 1e-9, radii + FAR)
    gaps = np.empty(len(vehicles))
    for index, (position, radius) in enumerate(zip(positions, radii, strict=True)):
        capsules = np.concatenate([situation.floor.near(position, radius + FAR), movers])
        seen = situation.points[points.query_ball_point(position, reach[index])]
        others = np.hypot(*(positions - position).T) < radii + radius + FAR
        others[index] = False
        things = shapely.linestrings(capsules[:, :4].reshape(-1, 2, 2)), shapely.points(seen)
        metres = shapely.distance(cores[index], np.concatenate([*things, cores[others]]))
        metres -= np.concatenate([capsules[:, 4], np.zeros(len(seen)), pads[others]])
        gaps[index] = (metres - pads[index]).min(initial=FAR)
    return gaps


def _padded(shape: Shape) -> tuple[shapely.Geometry, float]:
    """Return a geometry and a distance: the shape is everything within that distance of it."""
    if isinstance(shape, Circle):
        return shapely.Point(shape.center), shape.radius
    return shapely.Polygon(shape.corners), 0.0
