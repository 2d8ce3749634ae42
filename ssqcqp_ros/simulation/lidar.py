"""Simulated scans."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.knowledge.observations import LaserScan, PointCloud
from ssqcqp_ros.simulation.bodies import Bodies
from ssqcqp_ros.simulation.crowd import Crowd
from ssqcqp_ros.simulation.depth import cloud_of
from ssqcqp_ros.simulation.schedule import INSTANT, Kind, Schedule
from ssqcqp_ros.vehicles.bodies import body_of
from ssqcqp_ros.world.environment.floor import Floor, disc_capsules
from ssqcqp_ros.world.geometry.shapes import ORIGIN
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.faults import ScanDead, ScanMasked, ScanSpecks
from ssqcqp_ros.world.sections.sensor import FULL_CIRCLE, Scanner, Sensor, within

_CODES = {"zero": 0.0, "nan": math.nan, "inf": math.inf, "-inf": -math.inf}
_SPECKS = 0.3, 1.5  # metres, between which a false return lies
_SQUARELY = math.sin(math.radians(6))


class Lidars:
    """The fleet's scanners. They see the map, every obstacle, people's legs, and each other."""

    def __init__(
        self, scenario: Scenario, bodies: Bodies, schedule: Schedule, crowd: Crowd
    ) -> None:
        self._crowd = crowd
        self._vehicles, self._bodies, self._schedule = scenario.vehicles, bodies, schedule
        # Each body's capsules, in its own frame.
        own = [Floor([body_of(each).outline(each, ORIGIN)]).capsules for each in self._vehicles]
        self._owners = np.repeat(np.arange(len(own)), [len(rows) for rows in own])
        self._outlines = np.concatenate(own)
        plain = [item for item in scenario.world.obstacles if item.is_fixed and not item.glass]
        fixed = (item.shape_at(0.0) for item in plain)
        self._random = np.random.default_rng([scenario.simulation.seed, 4])
        self._floor = Floor(fixed, scenario.world.occupancy)
        self._changing = [
            (
                item,
                _moving(Floor([item.shape_at(0.0)]).capsules, np.array(item.velocity), item.glass),
            )
            for item in scenario.world.obstacles
            if item.glass or not item.is_fixed
        ]

    def scans(self, time: float, stamp: float) -> list[LaserScan | PointCloud]:
        """Return the sweeps that end at a time of the run."""
        dead = dict(self._schedule.active(ScanDead, time))
        return [
            self._reading(index, sensor, dead.get(index), time, stamp)
            for index, vehicle in enumerate(self._vehicles)
            for sensor in vehicle.declared
        ]

    def _reading(
        self, index: int, sensor: Sensor, dead: ScanDead | None, time: float, stamp: float
    ) -> LaserScan | PointCloud:
        name, (first, step) = self._vehicles[index].name, _fan(sensor)
        angles = first + step * np.arange(sensor.beams)
        true = self._measure(index, sensor, angles, time)
        for specks in self._faults(ScanSpecks, index, time):
            struck = self._random.integers(0, sensor.beams, specks.beams)
            true[struck] = np.minimum(true[struck], self._random.uniform(*_SPECKS, specks.beams))
        values = (
            cloud_of(sensor, angles, true) if sensor.type == "cloud" else _reported(true, sensor)
        )
        if dead:
            values[:] = _CODES[dead.reports]
        if sensor.type == "cloud":
            return PointCloud(name, stamp, values, sensor.topic)
        for mask in self._faults(ScanMasked, index, time):
            values[within(mask.sectors, angles)] = _CODES[mask.reports]
        limits, increment = (sensor.range_min, sensor.range), sensor.sweep_time / sensor.beams
        return LaserScan(
            name, stamp - sensor.sweep_time, first, step, *limits, values, increment, sensor.topic
        )

    def _faults(self, kind: type[Kind], index: int, time: float) -> list[Kind]:
        return [fault for vehicle, fault in self._schedule.active(kind, time) if vehicle == index]

    def _measure(self, index: int, scanner: Scanner, angles: Floats, time: float) -> Floats:
        poses, offsets = self._bodies.poses[index, None], np.zeros(1)
        if scanner.sweep_time:
            offsets = np.linspace(-scanner.sweep_time, 0, scanner.beams, endpoint=False)
            poses = self._bodies.poses_at(index, time + offsets)
        (x, y, yaw), (ahead, left, turn) = poses.T, scanner.pose or ORIGIN
        cos, sin = np.cos(yaw), np.sin(yaw)
        rays = np.empty((scanner.beams, 4))
        rays[:, 0], rays[:, 1] = x + cos * ahead - sin * left, y + sin * ahead + cos * left
        rays[:, 2], rays[:, 3] = yaw + turn + (-angles if scanner.upside_down else angles), offsets
        near = self._floor.near(rays[0, :2], scanner.range + np.ptp(rays[:, :2], axis=0).sum())
        others = self._fleet(time, scanner.sweep_time)[self._owners != index]
        things = np.concatenate([_moving(near, np.zeros(2)), others, *self._obstacles(time)])
        return cast_rays(rays, scanner.range, things)

    def _fleet(self, time: float, sweep: float) -> Floats:
        """During a sweep, each edge of a body moves as its middle does."""
        capsules, velocities = self._placed(self._bodies.poses), np.zeros(2)
        if sweep:
            before = self._bodies.poses_at(slice(None), np.array([time - sweep]))[0]
            moves = capsules - self._placed(before)
            velocities = (moves[:, :2] + moves[:, 2:4]) / (2 * sweep)
        return _moving(capsules, velocities)

    def _placed(self, poses: Floats) -> Floats:
        x, y, yaw = poses[self._owners].T[..., None]
        capsules, cos, sin = self._outlines.copy(), np.cos(yaw), np.sin(yaw)
        ahead, left = self._outlines[:, 0:4:2], self._outlines[:, 1:4:2]
        capsules[:, 0:4:2] = x + cos * ahead - sin * left
        capsules[:, 1:4:2] = y + sin * ahead + cos * left
        return capsules

    def _obstacles(self, time: float) -> list[Floats]:
        things = [
            rows + time * np.array([*item.velocity, *item.velocity, 0, 0, 0, 0])
            for item, rows in self._changing
            if item.is_there(time + INSTANT)
        ]
        if len(self._crowd.places):
            legs, velocities = self._crowd.legs()
            things.append(_moving(disc_capsules(legs), velocities))
        return things


def cast_from(x: float, y: float, angles: Floats, reach: float, capsules: Floats) -> Floats:
    """Return the true ranges from one point to things that stand still."""
    rays = np.zeros((len(angles), 4))
    rays[:, :2], rays[:, 2] = (x, y), angles
    return cast_rays(rays, reach, _moving(capsules, np.zeros(2)))


def _fan(scanner: Scanner) -> tuple[float, float]:
    """Return the first beam's angle, and the angle between beams."""
    if scanner.field_of_view >= FULL_CIRCLE:
        return -math.pi, math.tau / scanner.beams
    return -scanner.field_of_view / 2, scanner.field_of_view / (scanner.beams - 1)


def _moving(capsules: Floats, velocities: Floats, glass: bool = False) -> Floats:
    rows = np.empty((len(capsules), 8))
    rows[:, :5], rows[:, 5:7], rows[:, 7] = capsules, velocities, _SQUARELY if glass else math.inf
    return rows


def _reported(ranges: Floats, scanner: Scanner) -> Floats:
    """Return true ranges as this scanner reports them."""
    codes = _CODES | {"range_min": scanner.range_min, "range_max": scanner.range}
    too_near, too_far = ranges < scanner.range_min, np.isinf(ranges)
    ranges[too_near] = codes[scanner.too_near or scanner.no_return or "-inf"]
    ranges[too_far] = codes[scanner.too_far or scanner.no_return or "inf"]
    return ranges


@kernel
def cast_rays(rays: Floats, reach: float, things: Floats) -> Floats:
    """Return the distance to the first circle or wall along each ray; infinity beyond the reach.

    A ray is (x, y, angle, time). A thing is a capsule at time zero, followed by its velocity, and
    by the sine of the largest angle from its normal at which it answers.
    """
    ranges = np.full(len(rays), np.inf)
    for beam in range(len(rays)):
        cos, sin, time = math.cos(rays[beam, 2]), math.sin(rays[beam, 2]), rays[beam, 3]
        for row in range(len(things)):
            x, y = rays[beam, 0] - time * things[row, 5], rays[beam, 1] - time * things[row, 6]
            ax, ay, radius = things[row, 0] - x, things[row, 1] - y, things[row, 4]
            along, across, hit = ax * cos + ay * sin, ay * cos - ax * sin, -1.0
            if radius > 0:
                if abs(across) <= radius * min(things[row, 7], 1.0):
                    hit = along - math.sqrt(radius**2 - across**2)
            else:
                bx, by = things[row, 2] - x, things[row, 3] - y
                far_across = by * cos - bx * sin
                slant = abs((bx - ax) * cos + (by - ay) * sin)
                answers = slant <= things[row, 7] * math.hypot(bx - ax, by - ay)
                if across * far_across <= 0 and across != far_across and answers:
                    hit = along + across / (across - far_across) * (bx * cos + by * sin - along)
            if 0 <= hit <= reach:
                ranges[beam] = min(ranges[beam], hit)
    return ranges
