"""A vehicle's list of goals: the one record of it, from the request to the routes."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.geometry.plane import wrap

# A goal's heading can be met on the move if the next leg is within this share of the tolerance.
_ALIGNED = 0.5
_FORESEEN = 50  # goals; more than a vehicle needs to see to keep its speed


class Waypoints(NamedTuple):
    """Goals in the world frame, to be visited in order. Each is (x, y), or (x, y, yaw)."""

    goals: tuple[tuple[float, ...], ...] = ()
    dwell: float = 0.0  # seconds at rest at each but the last; with none, they are driven through
    serial: int = 0  # each list that is sent has its own, even if it repeats the last
    request_id: str = ""  # as in `Goals`
    current: int = 0  # the number of the goal that is next

    @property
    def key(self) -> tuple[int, int]:
        """It changes with the current goal."""
        return self.serial, self.current

    @property
    def goal(self) -> tuple[float, ...] | None:
        return self.goals[self.current] if self.goals else None

    @property
    def is_last(self) -> bool:
        return self.current >= len(self.goals) - 1

    def advanced(self) -> "Waypoints":
        return self._replace(current=self.current + 1)

    def onward(self, yaw_tolerance: float) -> Floats:
        """Return the places (n, 2) after the current goal, as far as no goal asks for a stop."""
        ahead, places = self.goals[self.current : self.current + _FORESEEN], []
        for goal, (x, y, *_) in itertools.pairwise(() if self.dwell else ahead):
            bearing = math.atan2(y - goal[1], x - goal[0])
            if len(goal) == 3 and abs(wrap(bearing - goal[2])) >= _ALIGNED * yaw_tolerance:
                break
            places.append((x, y))
        return np.reshape(places, (-1, 2))


NO_WAYPOINTS = Waypoints()


def as_pose(goal: Sequence[float] | None) -> tuple[float, ...]:
    """Return a goal as (x, y, yaw), with NaN for what it leaves open."""
    return (*(goal or ()), math.nan, math.nan, math.nan)[:3]
