"""The velocity of a vehicle in its own frame, as commands and odometry carry it."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ssqcqp_ros.arrays import Floats

# v forward in m/s, omega to the left in rad/s, and lateral to the left in m/s.
Twist: TypeAlias = tuple[float, float, float]
STILL: Twist = (0.0, 0.0, 0.0)


def per_axis(pairs: ArrayLike) -> Floats:
    """Spread values (..., 2) for v and omega over a twist (..., 3): lateral takes that of v."""
    return np.asarray(pairs, dtype=float)[..., [0, 1, 0]]
