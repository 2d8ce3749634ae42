"""The layout of a *track*, an array of the shape (vehicles, steps + 1, FIELDS).

Sample k holds a pose in the world frame, with its yaw not wrapped, and the twist that led to it.
Sample 0 is given. In the others, the first two or all three fields of the twist are the *inputs*,
the problem's variables. Flattened, a change of the track is the solver's lifted step.
"""

import numpy as np

from ssqcqp_ros.arrays import Indices

FIELDS, AXES = 6, 3
V, OMEGA, LATERAL, X, Y, YAW = range(FIELDS)
TWIST, POSITION, POSE = slice(V, AXES), slice(X, Y + 1), slice(X, YAW + 1)


def track_columns(vehicles: int, steps: int) -> Indices:
    """Return the index that each entry of a track has once it is flattened."""
    return np.arange(vehicles * (steps + 1) * FIELDS).reshape(vehicles, steps + 1, FIELDS)
