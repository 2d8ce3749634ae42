"""A Kalman filter on a localiser's poses, with their noise learnt from the poses themselves.

Each pose is set against the one before, carried on by the odometry. Wheels that slip make that
difference steady, and noise makes it change. So the noise is taken from its changes, and an exact
localiser is believed as it is, however the wheels slip.
"""

import math
from collections import deque

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.geometry.shapes import Pose, compose, invert

_SAMPLES, _FEWEST = 24, 3
_MEDIAN = 0.6745  # of the size of a normal error, in standard deviations
_EXACT = 2e-3  # metres and radians of noise that are not worth filtering
# The odometry's error in x, y and yaw: for each metre, and between any two poses.
_DRIFT, _LEAST_DRIFT = np.array([0.05, 0.05, 0.04]), 2e-3
_LEAP = 4.0  # standard deviations, beyond which a pose is news and no noise


class LocaliserFilter:
    def __init__(self) -> None:
        self.noise = np.zeros(3)  # the standard deviations of one pose
        self._variance = np.full(3, np.inf)  # of the estimate
        self._frame: Pose | None = None  # of the odometry, by the last pose alone
        self._surprise: Floats | None = None
        self._changes: deque[Floats] = deque(maxlen=_SAMPLES)

    def learn(self, measured: Pose, odometry: Pose) -> None:
        """Take in a localiser's pose, with the odometry's of the same time."""
        frame, self._frame = self._frame, compose(measured, invert(odometry))
        if frame is None:
            return
        last, self._surprise = self._surprise, _difference(measured, compose(frame, odometry))
        if last is not None:
            self._changes.append(np.abs(self._surprise - last))
        if len(self._changes) >= _FEWEST:
            sizes = np.array(self._changes)
            metres, radians = np.median(sizes[:, :2]), np.median(sizes[:, 2])
            # A second difference has six times the variance.
            self.noise = np.array([metres, metres, radians]) / _MEDIAN / math.sqrt(6)

    def fused(self, expected: Pose, measured: Pose, travelled: float, lost: bool) -> Pose:
        """Return the best pose, given the metres `travelled` since the last that was measured."""
        noise, error = np.maximum(self.noise, 1e-9) ** 2, _difference(measured, expected)
        prior = self._variance + (_DRIFT * travelled) ** 2 + _LEAST_DRIFT**2
        is_news = lost or np.isinf(prior).any() or (error**2 > _LEAP**2 * (prior + noise)).any()
        if is_news or self.noise.max() < _EXACT:
            self._variance = noise if len(self._changes) >= _FEWEST else self._variance
            return measured
        gain = prior / (prior + noise)
        self._variance = gain * noise
        x, y, yaw = (expected + gain * error).tolist()
        return x, y, yaw


def _difference(one: Pose, other: Pose) -> Floats:
    turn = math.remainder(one[2] - other[2], math.tau)
    return np.array([one[0] - other[0], one[1] - other[1], turn])
