"""What a drive must say of itself."""

from typing import NamedTuple, Protocol

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.vehicles.fleet import Fleet


class Aim(NamedTuple):
    """A point to make for."""

    dx: float  # from the vehicle, in the world frame
    dy: float
    to_go: float  # metres left to a stop, by way of that point
    speed: float  # the most to go at
    heading: float  # to have at the stop; NaN for any


class Drive(Protocol):
    """A module with these kernels."""

    def steer(self, fleet: Fleet, vehicle: int, sample: Floats, aim: Aim) -> tuple[float, float]:
        """Return the twist with which a plain path follower would make for an aim."""

    def station(self, fleet: Fleet, vehicle: int, yaw: float) -> tuple[float, float]:
        """Return the speed and the heading, nearest to `yaw`, at which it stays where it is."""
