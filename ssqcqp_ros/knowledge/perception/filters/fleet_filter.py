"""The fleet filter: where the other vehicles were when a scan was made, to leave them out."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.odometry.state_estimator import StateEstimator
from ssqcqp_ros.knowledge.perception.filters.known_bodies import PLACE, RADIUS, KnownBodies, X
from ssqcqp_ros.knowledge.perception.filters.self_filter import BodyShape
from ssqcqp_ros.vehicles.bodies import body_of
from ssqcqp_ros.world.geometry.shapes import ORIGIN
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import Traits

# Scans that are made, and arrive, within this many seconds of each other share their look-ups.
_SAME_TIME = 0.01
# Metres by which a vehicle may be from the place at which it was last expected.
_LEEWAY = 2.0


def shape_of(body: Traits) -> BodyShape:
    return BodyShape.of(body_of(body).outline(body, ORIGIN))


class FleetFilter:
    """Looks up only those within a scan's range, since every vehicle scans every period."""

    def __init__(self, vehicles: list[StateEstimator]) -> None:
        self._vehicles = vehicles
        self.poses: Floats = np.full((len(vehicles), 3), np.nan)  # at which plans expect them
        self._fleet = KnownBodies.of([], np.zeros((0, 3)))
        self._described: Scenario | None = None  # whose shapes those are
        self._times = math.inf, math.inf

    @property
    def positions(self) -> Floats:
        return self.poses[:, :2]

    def around(
        self, index: int, point: Floats, reach: float, stamp: float, scenario: Scenario, now: float
    ) -> KnownBodies:
        """Return the others that may have been within reach of a point.

        One whose pose is not known is taken to be where plans keep clear of it.
        """
        if scenario is not self._described:
            self._fleet = KnownBodies.of([shape_of(body) for body in scenario.vehicles], self.poses)
            self._described, self._times = scenario, (math.inf, math.inf)
        rows = self._fleet.rows
        if math.dist((stamp, now), self._times) > _SAME_TIME:
            rows[:, X], self._times = np.nan, (stamp, now)
        near = ~(np.hypot(*(self.positions - point).T) > reach + _LEEWAY + rows[:, RADIUS])
        near[index] = False
        for other in np.flatnonzero(near & np.isnan(rows[:, X])).tolist():
            rows[other, PLACE] = self._vehicles[other].pose_at(stamp) or self.poses[other]
        return self._fleet._replace(rows=rows[near & ~np.isnan(rows[:, X])])
