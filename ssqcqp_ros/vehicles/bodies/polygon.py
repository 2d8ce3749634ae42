"""A body with a footprint. It is planned for as the disc round it."""

import numpy as np

from ssqcqp_ros.vehicles.bodies import disc
from ssqcqp_ros.world.shapes import Polygon, Pose, Shape, to_world
from ssqcqp_ros.world.vehicle import Traits

bulge, judge, rows = disc.bulge, disc.judge, disc.rows


def describes(traits: Traits) -> bool:
    return traits.footprint is not None


def outline(traits: Traits, pose: Pose) -> Shape:
    return Polygon.of(to_world(pose, np.array(traits.footprint)))
