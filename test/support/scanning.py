"""A rig that feeds scans straight to a `Perception`."""

import math

import numpy as np

from ssqcqp_ros.knowledge.observations import LaserScan
from ssqcqp_ros.knowledge.odometry.actuator_model import ActuatorModel
from ssqcqp_ros.knowledge.perception.perception import KnownWorld, Perception
from ssqcqp_ros.knowledge.tf.mounts import Mount
from ssqcqp_ros.knowledge.warning_log import WarningLog
from ssqcqp_ros.mpc.track import FIELDS, POSE
from ssqcqp_ros.simulation.lidar import cast_from
from ssqcqp_ros.world.environment.floor import Floor
from ssqcqp_ros.world.geometry.shapes import Circle, Polygon

from support.fleets import fleet

INF, NAN = math.inf, math.nan
POST = Circle((2.0, 0.0), 0.05)
WALL = Polygon.box((2.1, 0.0), (0.2, 2.0), 0.0)


class Body:
    """Stands in for a vehicle's state estimator: the tests put it wherever they like."""

    def __init__(self, scenario):
        self.pose, self.twist, self.noise = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0)
        self.body, self.settings = scenario.vehicles[0], scenario.planner
        self.actuator = ActuatorModel()

    def pose_at(self, stamp):
        return self.pose(stamp) if callable(self.pose) else self.pose

    def age_of(self, stamp):
        return 0.0


def nobody_walks(segments, time):
    return np.zeros(len(segments.radii), bool)


class Rig:
    """Vehicles of radius 0.2 that scan a floor, ten times a second."""

    def __init__(self, count=1, mapped=(), body=None, **scanner):
        self.scenario = fleet(*[(None, None)] * count, body={"scan": scanner} | (body or {}))
        self.bodies, self.warnings = [Body(self.scenario) for _ in range(count)], WarningLog()
        self.perception, self.floor, self.now = (
            Perception(self.bodies, self.warnings),
            Floor(mapped),
            0.0,
        )
        for index, body in enumerate(self.bodies):
            body.pose = (0.0, 20.0 * index, 0.0)
        self.view()

    def make(self, shapes, index=0, view=359, near=0.1, far=8.0, too_near=-INF, too_far=INF):
        x, y, yaw = self.bodies[index].pose_at(self.now)
        angles = np.radians(np.linspace(-view / 2, view / 2, 360))
        true = cast_from(x, y, yaw + angles, far, Floor(shapes).capsules)
        ranges = np.select([true < near, true > far], [too_near, too_far], true)
        return LaserScan(f"r{index}", self.now, angles[0], angles[1] - angles[0], near, far, ranges)

    def send(self, scan, strangers=()):
        strangers = np.reshape(strangers, (-1, 3)).astype(float)
        index = int(scan.vehicle[1:])
        (sensor,) = self.scenario.vehicles[index].declared
        mount = Mount.stated(sensor)
        known = KnownWorld(self.scenario, self.floor, strangers, nobody_walks)
        self.perception.on_reading(index, scan, sensor, mount, known, self.now)
        return self.view().points

    def scan(self, shapes, at=None, index=0, **scanner):
        self.bodies[index].pose = at or self.bodies[index].pose
        return self.send(self.make(shapes, index, **scanner))

    def view(self, seconds=0.1):
        origins = np.zeros((len(self.bodies), FIELDS))
        origins[:, POSE] = [body.pose_at(self.now) or (0, 0, 0) for body in self.bodies]
        self.now += seconds
        self.perception.advance(self.scenario, origins, self.now)
        return self.perception.view(self.scenario, self.now)

    def hold(self):
        reason = self.perception.holds(self.scenario, self.now, 0.0)[0]
        return reason and str(reason)


def gap(points, place):
    return np.hypot(*(points - place).T).min(initial=INF)
