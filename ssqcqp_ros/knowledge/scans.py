"""One vehicle's laser scans, as points in the world."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.observations import Scan
from ssqcqp_ros.world.shapes import Pose, compose, invert, to_world
from ssqcqp_ros.world.vehicle import Scanner

# A point lasts this long unless a newer scan has looked its way.
_LIFETIME = 2.0
# Neighbouring returns closer together than this are thinned out.
_SPACING = 0.02
# A return this far outside a known body is still taken to be that body.
_BODY_SLACK = 0.08


class ScanMemory:
    """The newest scan's points, and older ones that have left the field of view."""

    def __init__(self) -> None:
        self.heard: float | None = None
        self._points = np.zeros((0, 3))  # x, y and when it was seen

    def on_scan(self, scan: Scan, scanner: Scanner, pose: Pose, bodies: Floats, now: float) -> None:
        """Take in a scan made from `pose`, less the returns from `bodies` (x, y, radius)."""
        frame = compose(pose, scanner.pose)
        angles = -scan.angles if scanner.upside_down else scan.angles
        hit = np.isfinite(scan.ranges)
        local = scan.ranges[hit, None] * np.column_stack([np.cos(angles[hit]), np.sin(angles[hit])])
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
