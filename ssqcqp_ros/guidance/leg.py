"""A leg: the reserved route to one goal."""

from typing import NamedTuple

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.knowledge.waypoints import Waypoints
from ssqcqp_ros.reasons import Reason


class Leg(NamedTuple):
    route: Route
    waypoints: Waypoints  # whose current goal it leads to
    target: Floats  # that goal, as in `RoutingInput.targets`
    start: float = 0.0  # the vehicle's mileage where it begins; see `reservation_table.py`
    blockage: Reason | None = None  # why the goal cannot be reached; the route ends elsewhere
    group: int = 0  # legs that were planned jointly share a number above zero

    @property
    def end(self) -> float:
        return self.start + self.route.length

    @property
    def is_last(self) -> bool:
        """Whether the vehicle means to stay where this ends."""
        return self.blockage is not None or self.waypoints.is_last

    def serves(self, waypoints: Waypoints, target: Floats) -> bool:
        """Whether this leads to a list's current goal. A last goal that is sent again does."""
        same = self.waypoints.key == waypoints.key or (self.waypoints.is_last and waypoints.is_last)
        return same and bool((self.target == target).all())
