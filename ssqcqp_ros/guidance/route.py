"""A timed path for one vehicle, and the room that it books."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ssqcqp_ros.arrays import Floats

# The columns of a booking: a capsule, the times between which it is held, who holds it, and how far
# along its route the holder is once it has left. A soft booking only makes its room dearer.
BOOKING = 9
RADIUS, FROM, UNTIL, OWNER, PASSED = range(4, BOOKING)
SOFT = -1.0  # in PASSED

# The columns of a gate: stop AT this distance along the route until vehicle OTHER is PAST that one.
AT, OTHER, PAST = range(3)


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

    @classmethod
    def staying(cls, point: Floats) -> "Route":
        """The route of a vehicle that remains where it is."""
        return cls(np.array([point, point]), np.array([[0, 0], [0, np.inf]]), np.zeros(1))

    @cached_property
    def distances(self) -> Floats:
        """How far along the route each point is."""
        legs = np.hypot(*np.diff(self.points, axis=0).T)
        return np.concatenate([[0.0], np.cumsum(legs)])

    @property
    def length(self) -> float:
        return float(self.distances[-1])

    def leg_at(self, progress: float) -> int:
        """Return the leg on which a distance along the route falls."""
        return (
            min(int(np.searchsorted(self.distances, progress, "right")), len(self.points) - 1) - 1
        )

    def points_at(self, distances: Floats) -> Floats:
        """Return the points at some distances along the route."""
        return np.column_stack(
            [np.interp(distances, self.distances, axis) for axis in self.points.T]
        )

    def bookings(self, owner: int, radius: float, progress: float = 0.0) -> Floats:
        """Return a row for each leg still ahead, for each wait, and for the stay at the end."""
        first = self.leg_at(progress)
        points, times, distances = self.points[first:], self.times[first:], self.distances[first:]
        waits = np.flatnonzero(times[:, 1] > times[:, 0])
        legs = len(points) - 1
        rows = np.empty((legs + len(waits), BOOKING))
        rows[:, RADIUS], rows[:, OWNER] = radius, owner
        rows[:legs, :2], rows[:legs, 2:4] = points[:-1], points[1:]
        rows[:legs, FROM], rows[:legs, UNTIL] = times[:-1, 1], times[1:, 0]
        rows[:legs, PASSED] = distances[1:]
        rows[legs:, :2] = rows[legs:, 2:4] = points[waits]
        rows[legs:, FROM : UNTIL + 1], rows[legs:, PASSED] = times[waits], distances[waits]
        return rows


def stay(point: Floats, radius: float, owner: int, until: float, soft: bool = False) -> Floats:
    """Return the booking of one spot, from now on."""
    return np.array([[*point, *point, radius, 0.0, until, owner, SOFT if soft else 0.0]])


def making_way(
    start: Floats, end: Floats, radius: float, owner: int, top: Floats, failures: int
) -> Floats:
    """Return the bookings of a vehicle that has no route yet, but time to get out of the way.

    `top` is the speed and the turn rate at which it is expected to.
    """
    patience = (math.pi / 2 / top[1] + 2 * radius / top[0]) * (1 + failures)
    soft = (stay(spot, radius, owner, math.inf, soft=True) for spot in (start, end))
    return np.concatenate([stay(start, radius, owner, patience), *soft])
