"""What a body must say of itself, and the surroundings that it is asked about."""

from typing import NamedTuple, Protocol

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.terms import Constraints
from ssqcqp_ros.mpc.track import X, Y
from ssqcqp_ros.world.geometry.shapes import Pose, Shape, Vector
from ssqcqp_ros.world.sections.vehicle import Traits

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
    touching: Floats  # the distance between the outlines at which there is contact
    wanted: Floats  # the gap to keep on top of that


class Outlines(NamedTuple):
    """Each vehicle's body is all that is within its pad of an outline. A disc's is one point."""

    corners: Floats  # (vehicles, most corners, 2): anticlockwise, in its own frame
    counts: Indices
    pads: Floats
    radii: Floats  # as in `Fleet`


class PastPoses(NamedTuple):
    """Poses that other vehicles have just left, of which a group is to keep clear too."""

    pairs: Indices  # (pairs, 2): a place in the group, and the other vehicle
    distances: Floats  # to keep between their outlines
    poses: Floats  # (pairs, samples, 3); NaN where there is no need


class Surroundings(NamedTuple):
    """Everything to keep clear of for the whole of a plan. Bodies are the other vehicles."""

    outlines: Outlines
    strides: Floats  # the furthest that each vehicle goes in a step
    bodies: Links
    fixed: Links
    capsules: Floats
    bounds: Floats  # (vehicles, 2 corners, 2): for the centres
    wanted_bounds: Floats  # the same, drawn in by the wanted gap


class Body(Protocol):
    """A module with these functions, of which the last three are kernels or compilable.

    Its surroundings hold only the links that it measures.
    """

    @property
    def ROUND(self) -> bool:
        """Whether its heading makes no difference to the floor that it covers."""

    def describes(self, traits: Traits) -> bool:
        """Whether a vehicle's keys give it this shape."""

    def corners(self, traits: Traits) -> tuple[tuple[Vector, ...], float]:
        """Return its entries of `Outlines`: the corners, and the pad."""

    def outline(self, traits: Traits, pose: Pose) -> Shape:
        """Return the floor that it covers."""

    def bulge(self, traits: Traits, period: float) -> float:
        """Return the furthest that any point of it strays from its chord in one step."""

    def judge(
        self, around: Surroundings, tracks: Floats, vehicles: Indices
    ) -> tuple[Floats, Indices]:
        """Return a verdict for each of some vehicles, and what each encroaches on most."""

    def rows(self, around: Surroundings, tracks: Floats, group: Indices) -> tuple[Constraints, ...]:
        """Return the constraints that keep a group clear, with all other tracks held fixed."""

    def headway_rows(
        self, around: Surroundings, tracks: Floats, group: Indices, past: PastPoses
    ) -> Constraints:
        """Return the constraints that keep a group clear of some `PastPoses`."""


@lean_kernel
def count_links(links: Links, group: Indices) -> int:
    count = 0
    for vehicle in group:
        count += links.starts[vehicle + 1] - links.starts[vehicle]
    return count


@lean_kernel
def come_within(track: Floats, other: Floats, distance: float) -> bool:
    """Whether two tracks' origins are nearer than a distance at any one sample."""
    for sample in range(len(track)):
        dx, dy = track[sample, X] - other[sample, X], track[sample, Y] - other[sample, Y]
        if dx * dx + dy * dy < distance * distance:
            return True
    return False


@lean_kernel
def note(verdict: Floats, now: float, least: float, spare_now: float, least_spare: float) -> bool:
    """Take in a gap and what it has to spare, now and at worst. True if it is the worst yet."""
    contact, encroachment = min(now, 0.0) - least, min(spare_now, 0.0) - least_spare
    worst = contact > verdict[CONTACT] or (
        verdict[CONTACT] == 0 and encroachment > verdict[ENCROACHMENT]
    )
    verdict[CONTACT] = max(verdict[CONTACT], contact)
    verdict[ENCROACHMENT] = max(verdict[ENCROACHMENT], encroachment)
    verdict[INTRUSION] = max(verdict[INTRUSION], -least_spare)
    return bool(worst)
