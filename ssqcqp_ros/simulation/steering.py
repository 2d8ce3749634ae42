"""The steering of simulated cars: their turn is their speed times the curvature that it sets."""

import math
from collections.abc import Sequence

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.world.sections.vehicle import Vehicle

# A command this near to a limit, in m/s or radians, counts as within it: it may have been rounded.
_PLAY = 1e-3
# Below this many m/s a twist says too little about the angle, which swings on unseen.
_ROLLING = 0.01
# A lagging angle this close to its command, in radians, has reached it.
_SETTLED = 1e-5


class Steering:
    """Like a steering controller that takes twists, it keeps its set angle while told no speed.

    A twist is held for a period, so each command may use a period's swing at once.
    """

    def __init__(self, vehicles: Sequence[Vehicle], period: float) -> None:
        self.cars, self._period = np.flatnonzero([v.turning_radius for v in vehicles]), period
        cars = [vehicle for vehicle in vehicles if vehicle.turning_radius]
        self._locks = np.array([1 / car.turning_radius for car in cars])
        self._wheelbases = np.array([car.wheelbase or car.turning_radius for car in cars])
        self._rates = np.array([car.max_steer_rate or math.inf for car in cars])
        self._curvatures: Floats = np.zeros(len(cars))
        self._told: Floats = np.zeros(len(cars))  # the last curvature that came with a speed
        # When each last rolled, and its angle then: as of now, and before its present command.
        self._rolled = np.tile([-math.inf, 0.0], (len(cars), 1))
        self._before = self._rolled.copy()
        self._commanded: Floats = np.full(len(cars), np.nan)

    def turn(
        self, twists: Floats, wanted: Floats, commanded: Floats, remains: float, now: float
    ) -> None:
        """Set the cars' omega in `twists`.

        Each was `commanded` its `wanted` twist at some time. A share of each error `remains`.
        """
        if not len(self.cars):
            return
        fresh = commanded[self.cars] != self._commanded
        self._before[fresh], self._commanded = self._rolled[fresh], commanded[self.cars]
        v, (told_v, told_omega, _) = twists[self.cars, 0], wanted[self.cars].T
        with np.errstate(over="ignore"):
            told = np.divide(told_omega, told_v, out=self._told, where=told_v != 0)
        allowed = np.abs(told_omega) <= (np.abs(told_v) + _PLAY) * self._locks
        locked = told.clip(-self._locks, self._locks)
        # A lagging body is faster than its command, and would magnify the play.
        aim = np.where(allowed & (v == told_v), told, locked)
        held, lengths = self._curvatures.clip(-self._locks, self._locks), self._wheelbases
        aimed = np.arctan(aim * lengths)
        left = (np.arctan(held * lengths) - aimed) * remains
        curvatures = np.where(np.abs(left) < _SETTLED, aim, np.tan(aimed + left) / lengths)
        self._curvatures = self._swung(curvatures, np.abs(v) >= _ROLLING, now)
        # One that does just as it is told must not show round-off in its trace.
        obeys = (v == told_v) & (v != 0) & (self._curvatures == told)
        twists[self.cars, 1] = np.where(obeys, told_omega, v * self._curvatures)

    def _swung(self, curvatures: Floats, rolling: Mask, now: float) -> Floats:
        """Return how near to some curvatures the steering gets at its rate."""
        (then, held), angles = self._before.T, np.arctan(curvatures * self._wheelbases)
        swing = self._rates * np.maximum(now - then, self._period)
        late = rolling & (np.abs(angles - held) > swing + _PLAY)
        angles = np.where(late, angles.clip(held - swing, held + swing), angles)
        self._rolled[rolling, 0], self._rolled[rolling, 1] = now, angles[rolling]
        return np.where(late, np.tan(angles) / self._wheelbases, curvatures)
