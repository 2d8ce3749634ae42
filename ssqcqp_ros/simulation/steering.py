"""The steering of simulated cars: their turn is their speed times the curvature that it sets."""

from collections.abc import Sequence

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.vehicle import Vehicle

# The mechanical stop is at this many times the stated curvature, so that a trace still shows a
# command that breaks the limit.
_LOCK = 1.5
# A lagging curvature this close to its command, in 1/m, has reached it.
_SETTLED = 1e-5


class Steering:
    """Like a steering controller that takes twists, it holds its angle while told no speed."""

    def __init__(self, vehicles: Sequence[Vehicle]) -> None:
        radii = np.array([vehicle.turning_radius for vehicle in vehicles])
        self.cars = np.flatnonzero(radii)
        self._locks = _LOCK / radii[self.cars]
        self._curvatures: Floats = np.zeros(len(self.cars))

    def turn(self, twists: Floats, wanted: Floats, remains: float) -> None:
        """Set the cars' omega in `twists`. A share of each error of curvature `remains`."""
        if not len(self.cars):
            return
        v, (told_v, told_omega, _) = twists[self.cars, 0], wanted[self.cars].T
        with np.errstate(over="ignore"):
            told = np.divide(told_omega, told_v, out=self._curvatures.copy(), where=told_v != 0)
        aim = told.clip(-self._locks, self._locks)
        left = (self._curvatures - aim) * remains
        self._curvatures = aim + np.where(np.abs(left) < _SETTLED, 0.0, left)
        # One that does just as it is told must not show round-off in its trace.
        obeys = (v == told_v) & (v != 0) & (self._curvatures == told)
        twists[self.cars, 1] = np.where(obeys, told_omega, v * self._curvatures)
