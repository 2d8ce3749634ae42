"""What a planner gets to know of the simulated world."""

import math

import numpy as np

from ssqcqp_ros.knowledge.observations import LaserScan, Observation, Obstacles, Odometry, Sighting
from ssqcqp_ros.simulation.bodies import Bodies
from ssqcqp_ros.simulation.lidar import cast_rays
from ssqcqp_ros.world.floor import Floor, disc_capsules
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.shapes import compose, invert


class Sensors:
    """Odometry with seeded noise, obstacles as markers would give them, and scans."""

    def __init__(self, scenario: Scenario, bodies: Bodies) -> None:
        self._scenario, self._bodies = scenario, bodies
        self._random = np.random.default_rng(scenario.simulation.seed)
        fixed = (item.shape_at(0.0) for item in scenario.world.obstacles if not item.moves)
        self._floor = Floor(fixed, scenario.world.occupancy)

    def readings(self, time: float, stamp: float) -> list[Observation]:
        """Return what the vehicles' own sensors give at a time of the run."""
        return [*self.odometry(stamp), *self.scans(time, stamp)]

    def odometry(self, stamp: float) -> list[Odometry]:
        settings, bodies = self._scenario.simulation, self._bodies
        spread = settings.position_noise, settings.position_noise, settings.yaw_noise
        poses = bodies.poses + spread * self._random.standard_normal(bodies.poses.shape)
        return [
            Odometry(
                vehicle.name,
                stamp,
                compose(invert(vehicle.odom_origin), (x, y, yaw)),
                (v, 0.0),
                omega,
            )
            for vehicle, (x, y, yaw), (v, omega) in zip(
                self._scenario.vehicles, poses.tolist(), bodies.twists.tolist(), strict=True
            )
        ]

    def obstacles(self, time: float, stamp: float, fixed_too: bool) -> Obstacles:
        """Return the mapped obstacles as they are at a time of the run."""
        return Obstacles(
            tuple(
                Sighting(("obstacles", index), obstacle.shape_at(time), stamp)
                for index, obstacle in enumerate(self._scenario.world.obstacles)
                if obstacle.mapped and (fixed_too or obstacle.moves)
            )
        )

    def scans(self, time: float, stamp: float) -> list[LaserScan]:
        vehicles, poses, scans = self._scenario.vehicles, self._bodies.poses, []
        if not any(vehicle.scan for vehicle in vehicles):
            return []
        moving = Floor(item.shape_at(time) for item in self._scenario.world.obstacles if item.moves)
        bodies = disc_capsules(np.column_stack([poses[:, :2], [body.radius for body in vehicles]]))
        for index, vehicle in enumerate(vehicles):
            if (scanner := vehicle.scan) is None:
                continue
            x, y, yaw = compose(tuple(poses[index].tolist()), scanner.pose)
            near = self._floor.near(np.array([[x, y]]), np.array([scanner.range]))[0]
            things = [self._floor.capsules[near], moving.capsules, np.delete(bodies, index, axis=0)]
            angles = np.linspace(-math.pi, math.pi, scanner.beams, endpoint=False)
            rays = yaw - angles if scanner.upside_down else yaw + angles
            ranges = cast_rays(x, y, rays, scanner.range, np.concatenate(things))
            step = math.tau / scanner.beams
            scans.append(LaserScan(vehicle.name, stamp, -math.pi, step, 0.0, scanner.range, ranges))
        return scans
