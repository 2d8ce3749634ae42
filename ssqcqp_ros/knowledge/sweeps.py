"""Any sensor's message as a fan of beams over the floor."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.beams import LONGEST_REACH, TOO_NEAR, Fan, as_points, read
from ssqcqp_ros.knowledge.clouds import Depths, outline, survey
from ssqcqp_ros.knowledge.eye import Eye
from ssqcqp_ros.knowledge.mounts import Mount
from ssqcqp_ros.knowledge.observations import LaserScan, PointCloud
from ssqcqp_ros.knowledge.silhouette import Silhouette
from ssqcqp_ros.world.sensor import Sensor

NO_RETURN = "if it reports 0 or NaN where it sees nothing, set scan.no_return"
_FLOOR_POINTS = 20  # so many returns below `heights` are the floor, and no noise


class Sweep(NamedTuple):
    fan: Fan
    heights: Floats  # (beams, 2): the lowest and the highest point of what each beam hit
    depths: Depths | None  # unless all its beams lie in one level plane


def sweep_of(
    reading: LaserScan | PointCloud, sensor: Sensor, mount: Mount, body: Silhouette, eye: Eye
) -> Sweep:
    """Raises ValueError, with the cause, for a message of no use. A tilted scan is a cloud."""
    if isinstance(reading, PointCloud):
        if reading.fault:
            raise ValueError(reading.fault)
        depths = survey(reading.points, mount, sensor, body, LONGEST_REACH)
    elif mount.is_level:
        fan = read(reading, sensor, mount.frame, body)
        if fan.kinds.min() > TOO_NEAR:
            raise ValueError(f"no beam hit anything or reached its end; {NO_RETURN}")
        return Sweep(fan, np.full((len(fan.kinds), 2), mount.height), None)
    else:
        points, reach = as_points(reading, sensor)
        depths = survey(points, mount, sensor, body, reach)
    eye.sees_floor |= depths.on_floor >= _FLOOR_POINTS or isinstance(reading, LaserScan)
    return Sweep(*outline(depths, eye.sees_floor), depths)
