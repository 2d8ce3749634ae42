"""A vehicle's list of goals, and the legs that are booked to them."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.route import Route


class Errand(NamedTuple):
    """It is the same object for as long as the present goal is the same one of the same list."""

    goals: Floats  # (n, 3), with NaN for any heading; the same array for as long as the list lasts
    done: int  # the number of the present goal
    dwell: float  # seconds at each goal but the last
    onward: Floats  # (m, 2): the places after the present goal, if that is to be driven through

    def is_last(self, number: int) -> bool:
        return number >= len(self.goals) - 1


NO_ERRAND = Errand(np.zeros((0, 3)), 0, 0.0, np.zeros((0, 2)))


class Leg(NamedTuple):
    """The route to one goal."""

    route: Route
    errand: Errand  # as it was when this was booked
    number: int  # of its goal
    target: Floats  # that goal, as in `RoutingInput.targets`
    start: float = 0.0  # the vehicle's mileage where it begins; see `timetable.py`
    fault: str | None = None  # why the goal cannot be reached, in which case the route only stays

    @property
    def end(self) -> float:
        return self.start + self.route.length

    @property
    def is_last(self) -> bool:
        """Whether the vehicle means to stay where this ends."""
        return self.fault is not None or self.errand.is_last(self.number)

    def serves(self, errand: Errand, target: Floats) -> bool:
        """Whether this leads to the present goal."""
        same_place = self.errand.goals is errand.goals and self.number == errand.done
        both_last = self.errand.is_last(self.number) and errand.is_last(errand.done)
        return (same_place or both_last) and bool((self.target == target).all())
