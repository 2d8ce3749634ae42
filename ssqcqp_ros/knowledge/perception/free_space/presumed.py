"""The floor round a body that counts as seen although no sensor has shown it."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.geometry.shapes import Pose, compose

# Seconds after which the collar is laid round the body anew, even if that has hardly moved.
_RENEWAL = 10.0
_LEFT = 2.0  # radii beyond its start's clearance, at which a vehicle has left that


class PresumedFloor:
    """Both parts stay where they were laid. If they went with the body, it could creep anywhere."""

    def __init__(self) -> None:
        self._collar: Floats | None = None  # the pose that it lies round
        self._start: Floats | None = None
        self._sets_off, self._laid = True, 0.0  # and when the collar was laid

    def set_off(self) -> None:
        """Have the next pose count as a start."""
        self._sets_off = True

    def follow(self, pose: Floats, radius: float, clearance: float, now: float) -> None:
        stayed = abs(now - self._laid) > _RENEWAL
        if self._start is not None and _apart(self._start, pose) > clearance + _LEFT * radius:
            self._start = None
        # One that has waited until it forgot the floor beside it sets off anew.
        if self._sets_off or (stayed and self._start is None):
            self._start = pose.copy()
        if self._sets_off or stayed or self._collar is None or _apart(self._collar, pose) > radius:
            self._collar, self._laid, self._sets_off = pose.copy(), now, False

    def shift(self, correction: Pose) -> None:
        for pose in (self._collar, self._start):
            if pose is not None:
                pose[:] = compose(correction, (pose[0], pose[1], pose[2]))

    def rows(self, collar: float, clearance: float) -> Floats:
        """Return `SeenFloor.presumed`, given the width of each part."""
        rows = [] if self._collar is None else [[*self._collar, collar]]
        if self._start is not None and clearance:
            rows.append([*self._start, clearance])
        return np.reshape(rows, (-1, 4)).astype(float)


def _apart(one: Floats, other: Floats) -> float:
    return math.dist(one[:2], other[:2])
