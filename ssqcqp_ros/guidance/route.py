"""A timed path for one vehicle, and the room that it books."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.vehicles.hulls import placed

# The columns of a booking: a capsule, the times between which it is held, who holds it, and how far
# along its route the holder is once it has left. A soft booking only makes its room dearer.
BOOKING = 9
RADIUS, FROM, UNTIL, OWNER, PASSED = range(4, BOOKING)
SOFT = -1.0  # in PASSED

# The columns of a gate: stop AT this distance along the route until vehicle OTHER is PAST that one.
AT, OTHER, PAST = range(3)


class Posing(NamedTuple):
    """What a route says besides its points, unless its vehicle is a disc that pivots."""

    yaws: Floats  # at each point; not wrapped
    tubes: Floats  # at each point, how far from the route the vehicle may be
    lever: float  # a radian turned counts as this far along the route
    spine: Floats  # (4,): the axis of the capsule that the body books, in its own frame
    squeezes: bool = False  # to leave or reach a tight place, it goes inside the margin


@dataclass(frozen=True, eq=False)
class Route:
    """Points to pass, and when. The times only order vehicles: nobody keeps to the clock."""

    points: Floats  # (n, 2), with n >= 2
    times: Floats  # (n, 2): arrival and departure; the last departure is infinite
    clearances: Floats  # (n - 1,): each leg's distance from fixed obstacles when it was found
    # (n, 2): at each point, how far ahead to aim and the fastest to go
    pace: Floats = field(default_factory=lambda: np.zeros((2, 2)))
    # How far along it each goal is that is to be driven through.
    throughs: Floats = field(default_factory=lambda: np.zeros(0))
    posing: Posing | None = None

    @classmethod
    def staying(cls, point: Floats, posing: Posing | None = None) -> "Route":
        """The route of a vehicle that remains where it is."""
        times = np.array([[0, 0], [0, np.inf]])
        return cls(np.array([point, point]), times, np.zeros(1), posing=posing)

    @cached_property
    def poses(self) -> Floats:
        """The points, each with its yaw or NaN."""
        yaws = self.posing.yaws if self.posing else np.full(len(self.points), np.nan)
        return np.column_stack([self.points, yaws])

    @cached_property
    def places(self) -> Floats:
        """The points (n, 3) in the space where the route is measured: turning is its third axis."""
        return np.nan_to_num(self.poses) * (1, 1, self.posing.lever if self.posing else 0)

    @cached_property
    def distances(self) -> Floats:
        """How far along the route each point is."""
        dx, dy, dz = np.diff(self.places, axis=0).T
        return np.concatenate([[0.0], np.cumsum(np.hypot(np.hypot(dx, dy), dz))])

    @cached_property
    def cusps(self) -> Floats:
        """How far along the route it doubles back, so that the vehicle must come to rest."""
        if not self.posing:
            return np.zeros(0)
        legs = np.diff(self.places, axis=0)
        return self.distances[1:-1][(legs[:-1] * legs[1:]).sum(axis=1) < -1e-12]

    @cached_property
    def sweeps(self) -> Floats:
        """For each leg a capsule that holds the vehicle's spine all the way."""
        if not self.posing:
            return np.hstack(
                [self.points[:-1], self.points[1:], np.zeros((len(self.points) - 1, 1))]
            )
        ends = self._spots[:, 0:4:2] + 1j * self._spots[:, 1:4:2]
        corners = np.hstack([ends[:-1], ends[1:]])
        # It lies along the spine, or along the leg where the spine is a point.
        along = (corners[:, 1::2] - corners[:, ::2]).sum(axis=1)
        along = np.exp(1j * np.angle(along + 1e-6 * (corners[:, 2] - corners[:, 0])))[:, None]
        local = (corners - corners[:, :1]) / along
        left, right = local.imag.max(axis=1), local.imag.min(axis=1)
        axis = np.sort(local.real)[:, [0, -1]] + 0.5j * (left + right)[:, None]
        a, b = (axis * along + corners[:, :1]).T
        return np.column_stack([a.real, a.imag, b.real, b.imag, (left - right) / 2])

    @cached_property
    def _spots(self) -> Floats:
        return placed(np.append(self.posing.spine if self.posing else np.zeros(4), 0.0), self.poses)

    @property
    def length(self) -> float:
        return float(self.distances[-1])

    def leg_at(self, progress: float) -> int:
        """Return the leg on which a distance along the route falls."""
        return (
            min(int(np.searchsorted(self.distances, progress, "right")), len(self.points) - 1) - 1
        )

    def margin_at(self, progress: float, reach: float) -> float:
        """Return the least clearance within reach of a place, if it squeezes; or else infinity."""
        if not (self.posing and self.posing.squeezes):
            return math.inf
        return float(
            self.clearances[
                self.leg_at(max(progress - reach, 0)) : self.leg_at(progress + reach) + 1
            ].min()
        )

    def points_at(self, distances: Floats) -> Floats:
        """Return the points at some distances along the route."""
        return np.column_stack(
            [np.interp(distances, self.distances, axis) for axis in self.points.T]
        )

    def bookings(self, owner: int, girth: float, progress: float = 0.0) -> Floats:
        """Return a row for each leg still ahead, for each wait, and for the stay at the end."""
        first = self.leg_at(progress)
        times, distances = self.times[first:], self.distances[first:]
        waits, legs = np.flatnonzero(times[:, 1] > times[:, 0]), len(times) - 1
        rows = np.empty((legs + len(waits), BOOKING))
        rows[:legs, :FROM], rows[legs:, :FROM] = self.sweeps[first:], self._spots[first + waits]
        rows[:legs, FROM], rows[:legs, UNTIL] = times[:-1, 1], times[1:, 0]
        rows[:legs, PASSED] = distances[1:]
        rows[legs:, FROM : UNTIL + 1], rows[legs:, PASSED] = times[waits], distances[waits]
        rows[:, RADIUS] += girth
        rows[:, OWNER] = owner
        return rows


def making_way(start: Floats, end: Floats, owner: int, top: Floats, failures: int) -> Floats:
    """Return the bookings of a vehicle that has no route yet, but time to get out of the way.

    `start` and `end` are capsules. `top` is the speed and the turn rate at which it is expected to.
    """
    size = 2 * start[RADIUS] + math.dist(start[:2], start[2:4])
    patience = (math.pi / 2 / top[1] + size / top[0]) * (1 + failures)
    soft = ([*spot, 0.0, math.inf, owner, SOFT] for spot in (start, end))
    return np.array([[*start, 0.0, patience, owner, 0.0], *soft])
