"""The layout of a *track*, an array of the shape (vehicles, steps + 1, FIELDS).

Sample k holds a pose in the world frame, with its yaw not wrapped, and the *controls* that led to
it: a twist, and a steering angle. Sample 0 is given. In the others, the controls that the drive
chooses are the *inputs*, the problem's variables. Flattened, a change of the track is the solver's
lifted step; a control that merely follows from the inputs has no part in that.
"""

import math

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import inlined_kernel, lean_kernel

FIELDS, CONTROLS, AXES = 7, 4, 3
Controls = tuple[float, float, float, float]
V, OMEGA, LATERAL, STEER, X, Y, YAW = range(FIELDS)
TWIST, POSITION, POSE = slice(V, AXES), slice(X, Y + 1), slice(X, YAW + 1)


@inlined_kernel
def column_of(samples: int, vehicle: int, sample: int, field: int) -> int:
    """Return the index that an entry of a track has once that is flattened."""
    return (vehicle * samples + sample) * FIELDS + field


@lean_kernel
def box_round(track: Floats) -> tuple[float, float, float, float]:
    """Return the least x and y of one vehicle's samples, and then the most."""
    left, bottom, right, top = math.inf, math.inf, -math.inf, -math.inf
    for sample in track:
        left, right = min(left, sample[X]), max(right, sample[X])
        bottom, top = min(bottom, sample[Y]), max(top, sample[Y])
    return left, bottom, right, top
