"""The shape of a lease, and how leases lie to each other."""

from collections.abc import Mapping

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.knowledge.peers.messages import Lease
from ssqcqp_ros.world.geometry.plane import axis_gaps, segment_distance

# Metres. Capsules this near count as touching, so that all agree despite four-byte numbers.
TOUCHING = 1e-3


class Leases:
    """Some vehicles' leases, to be asked about all at once."""

    def __init__(self, leases: Mapping[str, Lease]) -> None:
        self.all = list(leases.values())
        self._capsules = np.reshape([lease.capsule for lease in self.all], (-1, 5))

    def gaps(self, capsules: Floats) -> Floats:
        """Return the distances (capsules, leases) between the surfaces."""
        return axis_gaps(capsules, self._capsules) - capsules[:, 4:]

    def near(self, capsule: tuple[float, ...], within: float = TOUCHING) -> list[Lease]:
        """Return those that come within some distance of a capsule."""
        return [self.all[i] for i in np.flatnonzero(self.gaps(np.array([capsule]))[0] < within)]


def enclosing(claim: Floats, ahead: float, aside: float) -> tuple[float, ...]:
    """Return a capsule round a claim that begins with the body, with room to spare."""
    ends = claim[:, :4].reshape(-1, 2)
    tip = ends[np.linalg.norm(ends - ends[0], axis=1).argmax()]
    tail = ends[np.linalg.norm(ends - tip, axis=1).argmax()]
    tip = tip + (tip - tail) * ahead / (np.linalg.norm(tip - tail) or 1.0)
    width = _excesses(np.array([*tail, *tip, 0.0]), claim).max() + aside + TOUCHING
    return *tail.tolist(), *tip.tolist(), float(width)


def covers(lease: Lease, capsules: Floats) -> Mask:
    """Return which capsules lie wholly within a lease."""
    return _excesses(np.array(lease.capsule), capsules) <= 0


@kernel
def _excesses(outer: Floats, capsules: Floats) -> Floats:
    """Return by how much each capsule sticks out of another."""
    ax, ay, bx, by = outer[0], outer[1], outer[2], outer[3]
    excesses = np.empty(len(capsules))
    for row, one in enumerate(capsules):
        first = segment_distance(one[0], one[1], ax, ay, bx, by)
        second = segment_distance(one[2], one[3], ax, ay, bx, by)
        excesses[row] = max(first, second) + one[4] - outer[4]
    return excesses
