"""A body with a footprint, convex or not, at its true shape.

Two outlines are as far apart as the nearest corner of either is from an edge of the other. So
there is no need to split a footprint into convex parts.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.mpc.constraints.clearances import Clearances
from ssqcqp_ros.mpc.constraints.linear import LinearRows
from ssqcqp_ros.mpc.terms import Constraints
from ssqcqp_ros.mpc.track import POSE, track_columns
from ssqcqp_ros.vehicles.bodies import polygon_gaps
from ssqcqp_ros.vehicles.bodies.body import PastPoses, Surroundings
from ssqcqp_ros.vehicles.bodies.polygon_rows import headway_pairs, near_pairs
from ssqcqp_ros.world.geometry.shapes import Polygon, Pose, Shape, Vector, to_world
from ssqcqp_ros.world.sections.vehicle import Traits

ROUND = False
judge = polygon_gaps.judge

# A sample may move this share of the body's radius, and two strides, in one solve.
_LEEWAY_SHARE = 0.3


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


def rows(around: Surroundings, tracks: Floats, group: Indices) -> list[Constraints]:
    """Only what is near the tracks is looked at, so further rows keep each sample near its own."""
    leeways = _leeways(around)
    pairs, shapes, paths = near_pairs(around, tracks, group, leeways)
    columns = track_columns(len(group), tracks.shape[1] - 1)[:, 1:, POSE]
    poses, leeway = tracks[group, 1:, POSE], leeways[group, None, None] * np.ones(3)
    leeway[..., 2] /= around.outlines.radii[group, None]
    leeway[around.outlines.counts[group] == 1] = np.inf
    near = LinearRows.between(columns, poses - leeway, poses + leeway, curved=True, per_metre=1.0)
    return [Clearances(len(group), pairs, shapes, paths), near]


def headway_rows(
    around: Surroundings, tracks: Floats, group: Indices, past: PastPoses
) -> Constraints:
    pairs, shapes = headway_pairs(around.outlines, tracks, group, past, _leeways(around))
    return Clearances(len(group), pairs, shapes, np.nan_to_num(past.poses))


def _leeways(around: Surroundings) -> Floats:
    return _LEEWAY_SHARE * around.outlines.radii + 2 * around.strides
