"""When a vehicle takes a new lease, and how large."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.knowledge.peers.commitment import Head
from ssqcqp_ros.knowledge.peers.messages import Lease
from ssqcqp_ros.onboard.leases import covers, enclosing

# Every lease costs each member a message. So a lease has room for this many seconds of driving for
# each member, and what a vehicle receives of them stays about the same in a fleet of any size.
_TERM_PER_MEMBER = 0.02
_ASIDE = 0.25  # the room to each side, as a share of that ahead
_RESEND = 0.25  # terms after which a lease that is not yet known is announced again
# A lease is renewed after this many terms even if it still fits, but not more often than every so
# many seconds. That shrinks it, and introduces the vehicle to those that have missed it.
_RENEWAL, _SHORTEST_RENEWAL = 3.0, 1.0
_REMEMBERED = 100


class Pace(NamedTuple):
    """What the size and the timing of a vehicle's leases follow from."""

    period: float
    speed: float
    interest: float
    discs: int = 1  # that cover its body, and so the capsules of its claim when it stands


class LeasePolicy:
    """A vehicle's own leases, oldest first. The newest covers all that it claims."""

    def __init__(self, name: str) -> None:
        self.leases: deque[Lease] = deque(maxlen=_REMEMBERED)
        self._name = name
        self._age = self._quiet = 0.0  # seconds since the newest was taken, and last announced

    def cover(self, head: Head, claim: Floats, pace: Pace, members: int, known: int) -> bool:
        """Lease the floor for this tick's claim. Return whether a notice is due.

        `known` is the sequence of the newest lease that the fleet is known to have.
        """
        term, last = _TERM_PER_MEMBER * members, self.leases[-1] if self.leases else None
        self._age, self._quiet = self._age + pace.period, self._quiet + pace.period
        expired = self._age > max(_RENEWAL * term, _SHORTEST_RENEWAL)
        if last is None or expired or not covers(last, claim).all():
            ahead = term * pace.speed
            if len(claim) > pace.discs:
                capsule = enclosing(claim, ahead, _ASIDE * ahead)
            else:  # it stands, and needs room only for the noise of its odometry
                capsule = enclosing(claim, 0.0, min(_ASIDE * ahead, head.radius))
            numbers = head.sequence, last.born if last else head.sequence
            lease = Lease(self._name, *numbers, head.x, head.y, capsule, head.radius, pace.interest)
            self.leases.append(lease)
            self._age = 0.0
        elif known >= last.sequence or self._quiet < _RESEND * term:
            return False
        self._quiet = 0.0
        return True

    def covered_since(self, sequence: int, capsules: Floats) -> Mask:
        """Return which capsules lie in the lease of some sequence, and in every later one."""
        leases = [lease for lease in self.leases if lease.sequence >= sequence]
        return np.logical_and.reduce([covers(lease, capsules) for lease in leases])
