"""The layout of a *track*, an array of the shape (vehicles, steps + 1, FIELDS).

Sample k holds a pose in the world frame, with its yaw not wrapped, and the *controls* that led to
it: a twist, and a steering angle. Sample 0 is given. In the others, the controls that the drive
chooses are the *inputs*, the problem's variables. Flattened, a change of the track is the solver's
lifted step; a control that merely follows from the inputs has no part in that.
"""

from ssqcqp_ros.compiled import inlined_kernel

FIELDS, CONTROLS, AXES = 7, 4, 3
Controls = tuple[float, float, float, float]
V, OMEGA, LATERAL, STEER, X, Y, YAW = range(FIELDS)
TWIST, POSITION, POSE = slice(V, AXES), slice(X, Y + 1), slice(X, YAW + 1)


@inlined_kernel
def column_of(samples: int, vehicle: int, sample: int, field: int) -> int:
    """Return the index that an entry of a track has once that is flattened."""
    return (vehicle * samples + sample) * FIELDS + field
