"""A simulated depth sensor's points: its rays end on the floor, or on things that are all tall."""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.sections.sensor import Sensor

_USUAL_HEIGHT = 0.3  # metres, of a sensor that states none
_SLOPES = np.tan(np.radians(np.arange(-30, 10, 1.5)))


def cloud_of(sensor: Sensor, angles: Floats, ranges: Floats) -> Floats:
    """Return points (n, 3) in the sensor's frame, given the true range on each bearing."""
    height = sensor.height or _USUAL_HEIGHT
    to_floor = np.where(_SLOPES < 0, -height / np.minimum(_SLOPES, -1e-9), np.inf)
    distances = np.minimum(ranges[:, None], to_floor)
    distances[(distances < sensor.range_min) | (distances > sensor.range)] = np.nan
    up = distances * _SLOPES + height - (sensor.height or 0.0)
    ahead, left = (distances * part(angles)[:, None] for part in (np.cos, np.sin))
    return np.stack([ahead, left, -up if sensor.upside_down else up], axis=-1).reshape(-1, 3)
