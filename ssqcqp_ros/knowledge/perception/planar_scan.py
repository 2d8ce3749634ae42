"""Any sensor's message as a fan of beams over the floor."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.observations import LaserScan, PointCloud
from ssqcqp_ros.knowledge.perception.beams import LONGEST_REACH, TOO_NEAR, Fan, as_points, read
from ssqcqp_ros.knowledge.perception.clouds import Depths, depth_image, outline
from ssqcqp_ros.knowledge.perception.filters.self_filter import BodyShape
from ssqcqp_ros.knowledge.perception.sensor_state import SensorState
from ssqcqp_ros.knowledge.tf.mounts import Mount
from ssqcqp_ros.world.sections.sensor import Sensor

NO_RETURN = "if it reports 0 or NaN where it sees nothing, set scan.no_return"
_FLOOR_POINTS = 20  # so many returns below `heights` are the floor, and no noise


class PlanarScan(NamedTuple):
    fan: Fan
    heights: Floats  # (beams, 2): the lowest and the highest point of what each beam hit
    depths: Depths | None  # unless all its beams lie in one level plane


def planar_scan_of(
    reading: LaserScan | PointCloud,
    sensor: Sensor,
    mount: Mount,
    body: BodyShape,
    state: SensorState,
) -> PlanarScan:
    """Raises ValueError, with the cause, for a message of no use. A tilted scan is a cloud."""
    if isinstance(reading, PointCloud):
        if reading.fault:
            raise ValueError(reading.fault)
        depths = depth_image(reading.points, mount, sensor, body, LONGEST_REACH)
    elif mount.is_level:
        fan = read(reading, sensor, mount.frame, body)
        if fan.kinds.min() > TOO_NEAR:
            raise ValueError(f"no beam hit anything or reached its end; {NO_RETURN}")
        return PlanarScan(fan, np.full((len(fan.kinds), 2), mount.height), None)
    else:
        points, reach = as_points(reading, sensor)
        depths = depth_image(points, mount, sensor, body, reach)
    state.sees_floor |= depths.on_floor >= _FLOOR_POINTS or isinstance(reading, LaserScan)
    return PlanarScan(*outline(depths, state.sees_floor), depths)
