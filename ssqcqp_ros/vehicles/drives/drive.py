"""What a drive must say of itself."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.mpc.terms import Constraints
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.twist import Twist


class Aim(NamedTuple):
    """A point to make for."""

    dx: float  # from the vehicle, in the world frame
    dy: float
    to_go: float  # metres left to a stop, by way of that point
    speed: float  # the most to go at
    heading: float  # to have at the stop; NaN for any


class Drive(Protocol):
    """A module with these names. All but `rows` and `veer_rate` are lean kernels.

    `extremes` is a vehicle's lowest and highest twist, as (2, AXES).
    """

    INPUTS: int  # how many fields of a twist it commands; the others stay zero

    def admit(self, extremes: Floats, wanted: Twist, low: Twist, high: Twist) -> Twist:
        """Return a twist near the one wanted: between two others and, if it can, its limits."""

    def rows(self, extremes: Floats, steps: int) -> Sequence[Constraints]:
        """Return, for a group's extremes, the limits that are more than a range for each field."""

    def station(self, fleet: Fleet, vehicle: int, yaw: float) -> tuple[float, float, float]:
        """Return the v, lateral and heading, nearest to `yaw`, with which it stays where it is."""

    def facing(self, fleet: Fleet, vehicle: int, sample: Floats, aim: Aim) -> float:
        """Return the heading with which it best makes for an aim."""

    def steer(self, fleet: Fleet, vehicle: int, sample: Floats, aim: Aim) -> Twist:
        """Return the twist with which a plain path follower would make for an aim."""

    def correct(self, sample: Floats, planned: Floats, twist: Twist, gain: float) -> Twist:
        """Add feedback to the twist that was planned from another sample."""

    def veer_rate(self, fleet: Fleet, vehicle: int) -> float:
        """Return how fast, in rad/s, a route may change its direction on the spot."""
