"""Ray casting for simulated scans."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel


@kernel
def cast_rays(x: float, y: float, angles: Floats, reach: float, capsules: Floats) -> Floats:
    """Return the distance to the first circle or wall along each ray; infinity beyond the reach."""
    ranges = np.full(len(angles), np.inf)
    for beam, angle in enumerate(angles):
        cos, sin = math.cos(angle), math.sin(angle)
        for row in range(len(capsules)):
            ax, ay, radius = capsules[row, 0] - x, capsules[row, 1] - y, capsules[row, 4]
            along, across, hit = ax * cos + ay * sin, ay * cos - ax * sin, -1.0
            if radius > 0:
                if abs(across) <= radius:
                    hit = along - math.sqrt(radius**2 - across**2)
            else:
                bx, by = capsules[row, 2] - x, capsules[row, 3] - y
                far_across = by * cos - bx * sin
                if across * far_across <= 0 and across != far_across:
                    hit = along + across / (across - far_across) * (bx * cos + by * sin - along)
            if 0 <= hit <= reach:
                ranges[beam] = min(ranges[beam], hit)
    return ranges
