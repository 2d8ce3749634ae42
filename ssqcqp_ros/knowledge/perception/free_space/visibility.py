"""What the scans add to a `Situation`."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.knowledge.perception.free_space.seen_floor import SeenFloor


class Visibility(NamedTuple):
    """How well one vehicle sees the floor round the pose that it will have."""

    ahead: float  # metres that it may drive straight on over seen floor; may be infinite
    behind: float  # the same in reverse
    sides: tuple[float, float]  # and to its left and right
    unseen: Floats  # (n, 2): the places that end the way ahead, if that is under a radius long
    facings: tuple[float, ...]  # the headings, one to a side, by turning to which it sees them
    all_round: bool  # its scanner looks in every direction
    blind_radius: float  # from its centre: nearer than this, it may be unable to measure
    seen: SeenFloor | None  # to try a bend against; None if it sees as far every way


class Sensed(NamedTuple):
    """What the fleet has seen."""

    points: Floats  # (n, 2): occupied places
    on_walls: Mask  # which of them are so near a known obstacle that routes should ignore them
    remembered: Mask  # which of them are not in sight
    visibilities: dict[int, Visibility]  # for each vehicle with a scanner that has seen anything
    corners: dict[int, Floats]  # for each of those, the places (n, 2) of its blind corners

    @property
    def partly_seen(self) -> dict[int, SeenFloor]:
        """The seen floor of each vehicle whose view has gaps."""
        return {vehicle: one.seen for vehicle, one in self.visibilities.items() if one.seen}

    def nearest_remembered(self, position: Floats, reach: float) -> Floats | None:
        """Return the nearest point within reach that is known only from memory."""
        points = self.points[self.remembered & ~self.on_walls]
        distances = np.hypot(*(points - position).T)
        return points[distances.argmin()] if distances.min(initial=math.inf) < reach else None
