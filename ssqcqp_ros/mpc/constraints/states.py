"""Ranges for positions and headings."""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.mpc.constraints.linear import LinearRows, between
from ssqcqp_ros.mpc.track import YAW, X


@kernel
def position_bounds(corners: Floats, steps: int) -> LinearRows:
    """Keep each vehicle's centre in a box. The corners (vehicles, 2, 2) may be infinite."""
    limits = np.empty((2, len(corners), steps, 2))
    for corner in range(2):
        for vehicle in range(len(corners)):
            for step in range(steps):
                for axis in range(2):
                    limits[corner, vehicle, step, axis] = corners[vehicle, corner, axis]
    return between(X, limits[0], limits[1], True, 1.0)


@kernel
def final_heading(headings: Floats, tolerance: float, steps: int) -> LinearRows:
    """End each vehicle near a heading, or NaN for any: under a drift, one to hold station in."""
    limits = np.full((2, len(headings), steps, 1), np.inf)
    for vehicle, heading in enumerate(headings):
        limits[0, vehicle, -1, 0] = heading - tolerance
        limits[1, vehicle, -1, 0] = heading + tolerance
    return between(YAW, limits[0], limits[1], False, 1.0)
