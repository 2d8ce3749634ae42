"""One vehicle's laser scans, as points in the world."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.notices import Notices
from ssqcqp_ros.knowledge.observations import LaserScan
from ssqcqp_ros.knowledge.reckoning import Reckoning, is_sound, is_stale
from ssqcqp_ros.world.floor import Floor
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.shapes import Pose, compose, invert, to_world
from ssqcqp_ros.world.vehicle import Scanner

# A point lasts this long unless a newer scan has looked its way.
_LIFETIME = 2.0
# Neighbouring returns closer together than this are thinned out.
_SPACING = 0.02
# A return this far outside a known body is still taken to be that body.
_BODY_SLACK = 0.08


class View(NamedTuple):
    """What the scans add to a `Situation`."""

    points: Floats
    room_behind: Floats


class Sight:
    """What the fleet's scanners have seen."""

    def __init__(self, vehicles: list[Reckoning], notices: Notices) -> None:
        self._vehicles, self._notices = vehicles, notices
        self._scans: dict[int, ScanMemory] = {}

    def on_scan(
        self, index: int, scan: LaserScan, scenario: Scenario, strangers: Floats, now: float
    ) -> None:
        """Take in a scan. `strangers` are known discs (x, y, radius) beside the scenario's own."""
        if np.isnan(scan.ranges).all() or not is_sound((scan.angle_min, scan.angle_increment)):
            self._notices.warn(f"{scan.vehicle}: a scan with no valid beam is dropped", now)
            return
        if (pose := self._vehicles[index].pose_at(scan.stamp)) is None:
            return
        bodies = [strangers]
        for vehicle, body in zip(self._vehicles, scenario.vehicles, strict=True):
            if place := vehicle.pose_at(scan.stamp):
                bodies.append(np.array([[*place[:2], body.radius]]))
        scanner = scenario.vehicles[index].scan or Scanner()
        memory = self._scans.setdefault(index, ScanMemory())
        memory.on_scan(scan, scanner, pose, np.concatenate(bodies), now)

    def hold(self, index: int, scenario: Scenario, now: float, ahead: float) -> str | None:
        """Say why a vehicle cannot drive by its scanner `ahead` seconds from now."""
        body, scans = scenario.vehicles[index], self._scans.get(index)
        if body.scan is None:
            return None
        if scans is None or scans.heard is None:
            return f"waiting for a scan on {body.name}/scan"
        if is_stale(now - scans.heard, body.scan.timeout, ahead):
            return f"its scan is stale: none for over {body.scan.timeout:g} s"
        return None

    def view(self, scenario: Scenario, origins: Floats, floor: Floor, now: float) -> View:
        """Return the evidence, for vehicles that will be at `origins`."""
        points = [np.zeros((0, 2)), *(scans.points(now) for scans in self._scans.values())]
        return View(np.concatenate(points), np.full(len(origins), np.inf))

    def forget(self, index: int) -> None:
        """Forget what a vehicle has seen."""
        self._scans.pop(index, None)

    def restart_clock(self, now: float) -> None:
        self._scans.clear()


class ScanMemory:
    """The newest scan's points, and older ones that have left the field of view."""

    def __init__(self) -> None:
        self.heard: float | None = None
        self._points = np.zeros((0, 3))  # x, y and when it was seen

    def on_scan(
        self, scan: LaserScan, scanner: Scanner, pose: Pose, bodies: Floats, now: float
    ) -> None:
        """Take in a scan made from `pose`, less the returns from `bodies` (x, y, radius)."""
        frame = compose(pose, scanner.pose)
        ranges = np.array(scan.ranges, dtype=float)
        angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
        angles = -angles if scanner.upside_down else angles
        ranges[np.isneginf(ranges)] = scan.range_min
        hit = (ranges > 0) & (ranges >= scan.range_min) & (ranges < scan.range_max)
        local = ranges[hit, None] * np.column_stack([np.cos(angles[hit]), np.sin(angles[hit])])
        points = _thinned(to_world(frame, local))
        for x, y, radius in bodies:
            points = points[np.hypot(points[:, 0] - x, points[:, 1] - y) > radius + _BODY_SLACK]

        old = to_world(invert(frame), self._points[:, :2])
        bearings = (np.arctan2(old[:, 1], old[:, 0]) - angles.min()) % math.tau
        unseen = bearings > np.ptp(angles) * (1 + 1.01 / max(len(angles) - 1, 1))
        unseen &= now - self._points[:, 2] <= _LIFETIME
        fresh = np.column_stack([points, np.full(len(points), now)])
        self._points, self.heard = np.concatenate([self._points[unseen], fresh]), now

    def points(self, now: float) -> Floats:
        """Return the points that have not expired."""
        return np.asarray(self._points[now - self._points[:, 2] <= _LIFETIME, :2])


def _thinned(points: Floats) -> Floats:
    walked = np.cumsum(np.hypot(*np.diff(points, axis=0, prepend=points[:1]).T))
    return np.asarray(points[np.diff(walked // _SPACING, prepend=-1) > 0])
