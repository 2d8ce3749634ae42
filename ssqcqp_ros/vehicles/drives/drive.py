"""What a drive must say of itself."""

from typing import NamedTuple, Protocol, TypeAlias

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.mpc.track import Controls
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.geometry.shapes import Pose

MOST_CURVES, CURVE_MOVES = 16, 3
# A value to keep at or below zero, and its slopes by the inputs before a step and after it.
Measured: TypeAlias = tuple[float, Controls, Controls]
NO_SLOPES = 0.0, 0.0, 0.0, 0.0


class Aim(NamedTuple):
    """A point to make for."""

    dx: float  # from the vehicle, in the world frame
    dy: float
    to_go: float  # metres left to a stop, by way of that point
    speed: float  # the most to go at
    heading: float  # to have at the stop; NaN for any


class Drive(Protocol):
    """A module with these names. Those that `drives/__init__.py` lists are lean kernels.

    A *move* is a twist times the seconds for which it is held.
    """

    @property
    def INPUTS(self) -> tuple[int, ...]:
        """The controls that a problem chooses, in order."""

    @property
    def PIVOTS(self) -> bool:
        """Whether it can turn on the spot."""

    @property
    def OWN_LIMITS(self) -> int:
        """How many limits it has at each step, beyond a range and a rate for each input."""

    # For the MPC.

    def controls_from(self, fleet: Fleet, vehicle: int, inputs: Floats) -> Controls:
        """Return the controls that one step's inputs make."""

    def by_inputs(self, fleet: Fleet, vehicle: int, controls: Controls, slopes: Floats) -> None:
        """Turn one step of the motion's `sensitivities` into those by the yaw and the inputs."""

    def own_limit(
        self, fleet: Fleet, vehicle: int, which: int, before: Controls, after: Controls
    ) -> Measured:
        """Measure one of those limits for a step. Its value is -inf if it can never bind."""

    # Limits and rest.

    def admit(
        self,
        fleet: Fleet,
        vehicle: int,
        steered: float,
        wanted: Controls,
        low: Controls,
        high: Controls,
    ) -> Controls:
        """Return controls near those wanted: between two others and, if it can, in its limits.

        `steered` is the steering angle before.
        """

    def station(self, fleet: Fleet, vehicle: int, yaw: float) -> tuple[float, float, float]:
        """Return the v, lateral and heading, nearest to `yaw`, with which it stays where it is."""

    # For seeds and look-ahead points.

    def facing(self, fleet: Fleet, vehicle: int, sample: Floats, aim: Aim) -> float:
        """Return the heading with which it best makes for an aim."""

    def steer(self, fleet: Fleet, vehicle: int, sample: Floats, aim: Aim) -> Controls:
        """Return the controls with which a plain path follower would make for an aim."""

    def correct(
        self, fleet: Fleet, vehicle: int, error: Pose, planned: Controls, gain: float
    ) -> Controls:
        """Add feedback to controls that were planned from a pose, given in the body's frame."""

    # For route searches.

    def veer_rate(self, fleet: Fleet, vehicle: int) -> float:
        """Return how fast, in rad/s, a route of points may change its direction."""

    def bend(self, fleet: Fleet, vehicle: int) -> float:
        """Return the radius of the tightest arc that a route of poses should have."""

    def moves(self, step: float, bend: float) -> Floats:
        """Return the moves (n, 3), each about a step long, by which a search spreads."""

    def direct_curves(self, bend: float, gear: float, goal: Pose, out: Floats) -> int:
        """Write ways (MOST_CURVES, CURVE_MOVES, 3) to a pose in the body's frame, and count them.

        They ignore obstacles. A yaw of NaN is any. A `gear` of 1 or -1 is the only sign that v may
        have, and zero allows both; ways that break this may be among them.
        """
