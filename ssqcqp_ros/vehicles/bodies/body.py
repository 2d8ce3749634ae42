"""What a body must say of itself, and the surroundings that it is asked about."""

from typing import NamedTuple, Protocol

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.mpc.terms import Constraints
from ssqcqp_ros.world.shapes import Pose, Shape
from ssqcqp_ros.world.vehicle import Traits

# The columns of a verdict. Each is in metres, and zero where all is well.
CONTACT = 0  # how far into a body, or for one that touches already, how much further
ENCROACHMENT = 1  # how far into the wanted gap, or for one that starts inside, how much further
INTRUSION = 2  # how far into the wanted gap
# What a vehicle comes closest to, if not to another body.
OBSTACLE, BOUNDS = -1, -2
# Contact this shallow, in metres, is round-off.
ROUND_OFF = 1e-9


class Links(NamedTuple):
    """What each vehicle can reach within the horizon. Its rows begin at `starts[vehicle]`."""

    starts: Indices
    others: Indices  # a body, or a row of `Surroundings.capsules`
    touching: Floats  # the distance from the centre at which there is contact
    wanted: Floats  # the gap to keep on top of that


class Surroundings(NamedTuple):
    """Everything to keep clear of. Bodies are the vehicles, then discs on given paths."""

    radii: Floats  # as in `Fleet`
    strides: Floats  # the furthest that each vehicle goes in a step
    bodies: Links
    paths: Floats  # (discs, samples, 2)
    growth: Floats  # (discs, samples): more wanted gap, for doubt about the path
    fixed: Links
    capsules: Floats
    bounds: Floats  # (vehicles, 2 corners, 2): for the centres
    wanted_bounds: Floats  # the same, drawn in by the wanted gap


class Body(Protocol):
    """A module with these functions. The vehicles that it is asked about all have its shape."""

    def describes(self, traits: Traits) -> bool:
        """Whether a vehicle's keys give it this shape."""

    def outline(self, traits: Traits, pose: Pose) -> Shape:
        """Return the floor that it covers."""

    def bulge(self, traits: Traits, period: float) -> float:
        """Return the furthest that any point of it strays from its chord in one step."""

    def judge(
        self, around: Surroundings, tracks: Floats, vehicles: Indices
    ) -> tuple[Floats, Indices]:
        """Return a verdict for each of some vehicles, and what each encroaches on most."""

    def rows(self, around: Surroundings, tracks: Floats, group: Indices) -> list[Constraints]:
        """Return the constraints that keep a group clear, with all other tracks held fixed."""
