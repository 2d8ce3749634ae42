"""A timed path for one vehicle, and the reservations that it needs."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.vehicles.hulls import placed

# The columns of a reservation: a capsule; the times between which it is held; who holds it, or -1;
# the holder's mileage once it has left, on entering, and where it is to wait for it; and the least
# time between entering and leaving.
RESERVATION = 12
RADIUS, FROM, UNTIL, OWNER, PASSED, ENTERED, HOLD, LEAST = range(4, RESERVATION)
MILEAGES = slice(PASSED, HOLD + 1)
SOFT = -1.0  # in PASSED: the reservation only makes its room dearer
# Mileages and times this near count as equal. It allows for the round-off in years of driving.
TINY = 1e-6
_MOVED_OFF = 1e-3  # metres that a vehicle must have gone on to have left the last place of its way
_DOUBLING_BACK = 0.7  # the cosine between the way back and the way that a disc came

# The columns of a precedence constraint: the WAITER stops AT a mileage until the OTHER is PAST one.
PRECEDENCE = 4
WAITER, AT, OTHER, PAST = range(PRECEDENCE)


class Orientation(NamedTuple):
    """What a route says besides its points, unless its vehicle is a disc that pivots."""

    yaws: Floats  # at each point; not wrapped
    tubes: Floats  # at each point, how far from the route the vehicle may be
    lever: float  # a radian turned counts as this far along the route
    axis: Floats  # (4,): the axis of the capsule that the body reserves, in its own frame
    squeezes: bool = False  # to leave or reach a tight place, it goes inside the margin


@dataclass(frozen=True, eq=False)
class Route:
    """Points to pass, and when. The times only order vehicles: nobody keeps to the clock."""

    points: Floats  # (n, 2), with n >= 2
    times: Floats  # (n, 2): arrival and departure; the last departure is infinite
    clearances: Floats  # (n - 1,): each segment's distance from fixed obstacles when it was found
    # (n, 2): at each point, how far ahead to aim and the fastest to go
    pace: Floats = field(default_factory=lambda: np.zeros((2, 2)))
    # How far along it each goal is that is to be driven through.
    throughs: Floats = field(default_factory=lambda: np.zeros(0))
    orientation: Orientation | None = None
    pauses: Floats | float = 0.0  # at each point: the seconds of the stay there that go on turning
    has_cusps: bool = False  # a disc must really go to where this doubles back

    @classmethod
    def staying(cls, point: Floats, orientation: Orientation | None = None) -> "Route":
        """The route of a vehicle that remains where it is."""
        times = np.array([[0, 0], [0, np.inf]])
        return cls(np.array([point, point]), times, np.zeros(1), orientation=orientation)

    @cached_property
    def poses(self) -> Floats:
        """The points, each with its yaw or NaN."""
        yaws = self.orientation.yaws if self.orientation else np.full(len(self.points), np.nan)
        return np.column_stack([self.points, yaws])

    @cached_property
    def places(self) -> Floats:
        """The points (n, 3) in the space where the route is measured: turning is its third axis."""
        orientation = self.orientation
        turned = orientation.yaws * orientation.lever if orientation else np.zeros(len(self.points))
        return np.column_stack([self.points, turned])

    @cached_property
    def distances(self) -> Floats:
        """How far along the route each point is."""
        dx, dy, dz = np.diff(self.places, axis=0).T
        return np.concatenate([[0.0], np.cumsum(np.hypot(np.hypot(dx, dy), dz))])

    @cached_property
    def cusps(self) -> Floats:
        """How far along the route it doubles back, so that the vehicle must come to rest."""
        if not (self.orientation or self.has_cusps):
            return np.zeros(0)
        segments, sizes = np.diff(self.places, axis=0), np.diff(self.distances)
        least = 0.0 if self.orientation else _DOUBLING_BACK * sizes[:-1] * sizes[1:]
        return self.distances[1:-1][(segments[:-1] * segments[1:]).sum(axis=1) < -least - 1e-12]

    @cached_property
    def reverses_until(self) -> float:
        """How far along the route it last goes backward; below zero if it never does."""
        ahead = (np.diff(self.points, axis=0) @ (1, 1j) * np.exp(-1j * self.poses[1:, 2])).real
        return float(self.distances[1:][ahead < -TINY].max(initial=-1.0))

    @cached_property
    def sweeps(self) -> Floats:
        """For each segment, a capsule that holds the axis of the vehicle's capsule all the way."""
        if not self.orientation:
            return np.hstack([self.points[:-1], self.places[1:]])
        ends = self._spots[:, 0:4:2] + 1j * self._spots[:, 1:4:2]
        corners = np.hstack([ends[:-1], ends[1:]])
        # It lies along that axis, or along the segment where the axis is a point.
        along = (corners[:, 1::2] - corners[:, ::2]).sum(axis=1)
        along = np.exp(1j * np.angle(along + 1e-6 * (corners[:, 2] - corners[:, 0])))[:, None]
        local = (corners - corners[:, :1]) / along
        left, right = local.imag.max(axis=1), local.imag.min(axis=1)
        axis = np.sort(local.real)[:, [0, -1]] + 0.5j * (left + right)[:, None]
        a, b = (axis * along + corners[:, :1]).T
        return np.column_stack([a.real, a.imag, b.real, b.imag, (left - right) / 2])

    @cached_property
    def _spots(self) -> Floats:
        if self.orientation:
            return placed(np.append(self.orientation.axis, 0.0), self.poses)
        return self.places[:, [0, 1, 0, 1, 2]]

    @cached_property
    def sizes(self) -> tuple[int, int, int]:
        return len(self.points), len(self.throughs), len(self.cusps)

    @cached_property
    def length(self) -> float:
        return float(self.distances[-1])

    def segment_at(self, progress: float) -> int:
        """Return the segment on which a distance along the route falls."""
        after = int(np.searchsorted(self.distances, progress, "right"))
        return min(after, len(self.points) - 1) - 1

    def margin_at(self, progress: float, reach: float) -> float:
        """Return the least clearance within reach of a place, if it squeezes; or else infinity."""
        if not (self.orientation and self.orientation.squeezes):
            return math.inf
        first, last = self.segment_at(max(progress - reach, 0)), self.segment_at(progress + reach)
        return float(self.clearances[first : last + 1].min())

    def points_at(self, distances: Floats) -> Floats:
        """Return the points at some distances along the route."""
        return np.column_stack([np.interp(distances, self.distances, xy) for xy in self.points.T])

    def delayed(self, seconds: float) -> "Route":
        return replace(self, times=self.times + seconds)

    def rest_from(self, progress: float) -> "Route":
        """Return the points, times and yaws from a distance along it on."""
        first, orientation = self.segment_at(progress), self.orientation
        poses = self.poses[first:].copy()
        poses[0] = [np.interp(progress, self.distances, column) for column in self.poses.T]
        if orientation:
            orientation = orientation._replace(yaws=poses[:, 2], tubes=orientation.tubes[first:])
        points = poses[:, :2].copy()
        return Route(points, self.times[first:], self.clearances[first:], orientation=orientation)

    def setting_off_after(self, seconds: float) -> "Route":
        """Return this delayed, with the start held meanwhile."""
        times = self.times + seconds
        times[0, 0] = self.times[0, 0]
        return replace(self, times=times)

    def reservations(self, owner: int, half_width: float, stay: float = math.inf) -> Floats:
        """Return a row for the stay at each point, however short, and for each move between."""
        rows = np.empty((2 * len(self.points) - 1, RESERVATION))
        stays, moves, distances = rows[::2], rows[1::2], self.distances
        stays[:, :FROM], moves[:, :FROM] = self._spots, self.sweeps
        rows[:, FROM], rows[:, UNTIL] = self.times.ravel()[:-1], self.times.ravel()[1:]
        rows[:, RADIUS] += half_width
        rows[:, OWNER], rows[-1, UNTIL] = owner, rows[-1, FROM] + stay
        stays[:, PASSED], moves[:, PASSED] = distances, distances[1:]
        stays[:, ENTERED], moves[:, ENTERED] = distances, distances[:-1]
        rows[:, HOLD] = rows[:, ENTERED]
        stays[:, LEAST], moves[:, LEAST] = self.pauses, moves[:, UNTIL] - moves[:, FROM]
        rows[-1, PASSED], rows[-1, LEAST] = distances[-1] + _MOVED_OFF, stay
        return rows


def making_way(spots: Floats, owner: int, seconds: float) -> Floats:
    """Return the reservations of a vehicle that has no route yet, but some seconds to get away.

    `spots` are capsules: where it is, and any other place that it is likely to want.
    """
    soft = ([*spot, 0.0, math.inf, owner, SOFT, 0.0, 0.0, 0.0] for spot in spots)
    return np.array([[*spots[0], 0.0, seconds, owner, _MOVED_OFF, 0.0, 0.0, seconds], *soft])


def time_to_leave(capsule: Floats, speed: float, turn_rate: float) -> float:
    """Return the seconds in which a vehicle is expected to turn, and to clear the place it has."""
    size = 2 * capsule[RADIUS] + math.dist(capsule[:2], capsule[2:4])
    return math.pi / 2 / turn_rate + size / speed
