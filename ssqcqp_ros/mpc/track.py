"""The layout of a *track*, an array of the shape (vehicles, steps + 1, FIELDS).

Sample k holds a pose in the world frame, with its yaw not wrapped, and the *controls* that led to
it: a twist, and a steering angle. Sample 0 is given. In the others, the controls that the drive
chooses are the *inputs*, the problem's variables. Flattened, a change of the track is the solver's
lifted step; a control that merely follows from the inputs has no part in that.
"""

import numpy as np

from ssqcqp_ros.arrays import Indices

FIELDS, CONTROLS, AXES = 7, 4, 3
Controls = tuple[float, float, float, float]
V, OMEGA, LATERAL, STEER, X, Y, YAW = range(FIELDS)
TWIST, POSITION, POSE = slice(V, AXES), slice(X, Y + 1), slice(X, YAW + 1)


def track_columns(vehicles: int, steps: int) -> Indices:
    """Return the index that each entry of a track has once it is flattened."""
    return np.arange(vehicles * (steps + 1) * FIELDS).reshape(vehicles, steps + 1, FIELDS)
