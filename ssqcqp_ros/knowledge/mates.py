"""Where the fleet's vehicles were when a scan was made, so that it can leave them out."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.reckoning import Reckoning
from ssqcqp_ros.world.scenario import Scenario

# Scans that are made, and arrive, within this many seconds of each other share their look-ups.
_SAME_TIME = 0.01
# Metres by which a vehicle's outline may be from the place at which it was last expected.
_LEEWAY = 2.0


class Mates:
    """Looks up only those within a scan's range, since every vehicle scans every period."""

    def __init__(self, vehicles: list[Reckoning]) -> None:
        self._vehicles = vehicles
        self.positions = np.full((len(vehicles), 2), np.nan)  # at which plans expect them
        self._discs = np.full((len(vehicles), 3), np.nan)
        self._times = math.inf, math.inf

    def around(
        self, index: int, point: Floats, reach: float, stamp: float, scenario: Scenario, now: float
    ) -> Floats:
        """Return the others that may have been within reach of a point, as (x, y, radius).

        One whose pose is not known is taken to be where plans keep clear of it.
        """
        if math.dist((stamp, now), self._times) > _SAME_TIME:
            self._discs[:], self._times = np.nan, (stamp, now)
        near = ~(np.hypot(*(self.positions - point).T) > reach + _LEEWAY)
        near[index] = False
        for other in np.flatnonzero(near & np.isnan(self._discs[:, 0])).tolist():
            x, y, *_ = self._vehicles[other].pose_at(stamp) or self.positions[other]
            self._discs[other] = x, y, scenario.vehicles[other].radius
        return np.asarray(self._discs[near & ~np.isnan(self._discs[:, 0])])
