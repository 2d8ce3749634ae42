"""What a planner gets to know of the simulated world."""

import math

import numpy as np

from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.simulation.bodies import Bodies
from ssqcqp_ros.simulation.crowd import Crowd
from ssqcqp_ros.simulation.lidar import Lidars
from ssqcqp_ros.simulation.schedule import INSTANT, Schedule
from ssqcqp_ros.simulation.solids import relative
from ssqcqp_ros.simulation.transit import Reading, Transit
from ssqcqp_ros.world.scenario import Scenario

# Seconds between a localiser's poses: about what AMCL gives at walking pace.
_LOCALISER_PERIOD = 0.5


class Sensors:
    """Odometry with seeded noise, localisers, scans, and obstacles as markers would give them."""

    def __init__(
        self, scenario: Scenario, bodies: Bodies, schedule: Schedule, crowd: Crowd
    ) -> None:
        self._scenario, self._bodies = scenario, bodies
        self._random = np.random.default_rng(scenario.simulation.seed)
        self._lidars, self._transit = Lidars(scenario, bodies, schedule, crowd), Transit(schedule)
        self._localisers = np.random.default_rng([scenario.simulation.seed, 3])
        self._localised = -math.inf

    def readings(self, time: float, stamp: float) -> list[Reading]:
        """Return what arrives from the vehicles' own sensors at a time of the run."""
        made: list[Reading] = [*self.odometry(stamp), *self.scans(time, stamp)]
        if stamp + INSTANT >= self._localised + _LOCALISER_PERIOD:
            made += self.localisations(stamp)
            self._localised = stamp
        return self._transit.carry(made, time, stamp)

    def odometry(self, stamp: float) -> list[seen.Odometry]:
        settings, bodies = self._scenario.simulation, self._bodies
        spread = settings.position_noise, settings.position_noise, settings.yaw_noise
        poses = bodies.poses + spread * self._random.standard_normal(bodies.poses.shape)
        rows = zip(
            self._scenario.places,
            relative(poses, bodies.odom_origins).tolist(),
            bodies.wheels.tolist(),
            strict=True,
        )
        return [
            seen.Odometry(name, stamp, (x, y, yaw), (v, lateral), omega)
            for name, (x, y, yaw), (v, omega, lateral) in rows
        ]

    def localisations(self, stamp: float) -> list[seen.Localisation]:
        """Return the poses of the vehicles that have a localiser, each with its noise."""
        vehicles, settings = self._scenario.vehicles, self._scenario.simulation
        true = self._bodies.poses
        spread = settings.localiser_noise, settings.localiser_noise, settings.localiser_yaw_noise
        poses = (true + spread * self._localisers.standard_normal(true.shape)).tolist()
        return [
            seen.Localisation(vehicle.name, stamp, (x, y, yaw))
            for vehicle, (x, y, yaw) in zip(vehicles, poses, strict=True)
            if vehicle.localiser
        ]

    def scans(self, time: float, stamp: float) -> list[seen.LaserScan | seen.PointCloud]:
        return self._lidars.scans(time, stamp)

    def obstacles(self, time: float, stamp: float, fixed_too: bool) -> seen.Obstacles:
        """Return the mapped obstacles as they are at a time of the run."""
        return seen.Obstacles(
            tuple(
                seen.Sighting(("obstacles", index), obstacle.shape_at(time), stamp)
                if obstacle.is_there(time + INSTANT)
                else seen.Removal("obstacles", index)
                for index, obstacle in enumerate(self._scenario.world.obstacles)
                if obstacle.mapped and (fixed_too or not obstacle.is_fixed)
            )
        )
