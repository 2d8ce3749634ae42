"""A body with a footprint, convex or not, at its true shape.

Two outlines are as far apart as the nearest corner of either is from an edge of the other. So
there is no need to split a footprint into convex parts.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import compilable, kernel
from ssqcqp_ros.mpc.constraints.clearances import Clearances
from ssqcqp_ros.mpc.constraints.linear import LinearRows, between
from ssqcqp_ros.mpc.track import YAW, X
from ssqcqp_ros.vehicles.bodies import polygon_gaps, polygon_rows
from ssqcqp_ros.vehicles.bodies.body import Surroundings
from ssqcqp_ros.vehicles.bodies.polygon_rows import leeway_of, near_rows
from ssqcqp_ros.world.geometry.shapes import Polygon, Pose, Shape, Vector, to_world
from ssqcqp_ros.world.sections.vehicle import Traits

ROUND = False
judge, headway_rows = polygon_gaps.judge, polygon_rows.headway_rows


def describes(traits: Traits) -> bool:
    return traits.footprint is not None


def corners(traits: Traits) -> tuple[tuple[Vector, ...], float]:
    assert traits.footprint is not None
    return traits.footprint, 0.0


def outline(traits: Traits, pose: Pose) -> Shape:
    return Polygon.of(to_world(pose, np.array(traits.footprint)))


def bulge(traits: Traits, period: float) -> float:
    """On an arc the acceleration is the speed times omega. The furthest corner is fastest."""
    fastest = traits.top_speed + traits.max_yaw_rate * traits.radius
    return fastest * traits.max_yaw_rate * period**2 / 8


@compilable
def rows(around: Surroundings, tracks: Floats, group: Indices) -> tuple[Clearances, LinearRows]:
    """Only what is near the tracks is looked at, so further rows keep each sample near its own."""
    return near_rows(around, tracks, group), _within_leeway(around, tracks, group)


@kernel
def _within_leeway(around: Surroundings, tracks: Floats, group: Indices) -> LinearRows:
    limits = np.full((2, len(group), tracks.shape[1] - 1, 3), np.inf)
    for place, vehicle in enumerate(group):
        for step in range(limits.shape[2] if around.outlines.counts[vehicle] > 1 else 0):
            for axis in range(3):
                arm = around.outlines.radii[vehicle] if X + axis == YAW else 1.0
                here, leeway = tracks[vehicle, step + 1, X + axis], leeway_of(around, vehicle) / arm
                limits[0, place, step, axis] = here - leeway
                limits[1, place, step, axis] = here + leeway
    return between(X, limits[0], limits[1], True, 1.0)
