"""What an onboard planner tells its neighbours at every tick, and its bytes.

They travel inside an `Update` (see `messages.py`). On their own they are a message of format 1.
"""

import hashlib
import struct
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices

FORMAT = 1
_HEAD = struct.Struct("<BQ9d?BHHH")
# Metres. A planner of format 2 passes over a claim that has the first for its extent, as a barrier.
# Any other claim of format 1 holds it still.
_EVERYWHERE, _BARRIER = 1e4, 2e4
# The bid of a vehicle that has left its claim, since something else may drive it. It has no route,
# and its goal is where its present velocity takes it in a second.
RELEASED = -1e12


class Head(NamedTuple):
    """The part that every receiver reads."""

    sequence: int  # rises with every message, also across restarts
    x: float
    y: float
    goal_x: float  # where it means to stay; with no goal, where it is
    goal_y: float
    radius: float
    extent: float  # the claim lies within this distance of (x, y)
    progress: float  # along the route
    schedule: float  # the route's time at that progress
    bid: float  # of two routes that clash, the one with the higher bid stands
    settled: bool  # the route clashes with none that the sender knows


@cache
def name_key(name: str) -> int:
    """Return the number that stands for a vehicle in a list of receipts."""
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), "little") >> 1


class Commitment:
    """One message. Only its head is parsed at once, since a newer one may replace it unread."""

    def __init__(self, data: bytes) -> None:
        """Raises ValueError for bytes that are not a commitment of this format."""
        if len(data) < _HEAD.size or data[0] != FORMAT:
            raise ValueError("it is damaged")
        _, *head, letters, receipts, capsules, points = _HEAD.unpack_from(data)
        self.data, self.head = data, Head(*head)
        self._counts = receipts, capsules, points
        self._begins = _HEAD.size + letters
        self.name = data[_HEAD.size : self._begins].decode()
        whole = len(data) == self._begins + 16 * receipts + 20 * capsules + 16 * points
        if not (whole and points != 1 and sum(map(abs, head[1:])) < 1e18 and head[0] < 2**63):
            raise ValueError("it is damaged")

    @classmethod
    def of(
        cls, name: str, head: Head, receipts: Indices, claim: Floats, route: Floats
    ) -> "Commitment":
        """Positions go as offsets from the head's, so that four bytes keep them to a micrometre."""
        letters, origin = name.encode(), (head.x, head.y)
        parts = [
            _HEAD.pack(FORMAT, *head, len(letters), receipts.shape[1], len(claim), len(route)),
            letters,
            receipts.astype("<i8").tobytes(),
            (claim - [*origin, *origin, 0]).astype("<f4").tobytes(),
            (route - [*origin, 0, 0]).astype("<f4").tobytes(),
        ]
        return cls(b"".join(parts))

    @classmethod
    def barrier(cls, name: str, head: Head) -> "Commitment":
        """Return a claim to all the floor, which holds still a planner of an older format."""
        claim = np.array([[head.x, head.y, head.x, head.y, _BARRIER]])
        nothing = np.zeros((2, 0), np.int64)
        return cls.of(name, head._replace(extent=_BARRIER), nothing, claim, np.zeros((0, 4)))

    @property
    def is_barrier(self) -> bool:
        return self.head.extent >= _EVERYWHERE

    @cached_property
    def receipts(self) -> Indices:
        """(2, n): the `name_key`s in order, and the newest sequence that the sender has of each."""
        return np.frombuffer(self.data, "<i8", 2 * self._counts[0], self._begins).reshape(2, -1)

    @cached_property
    def claim(self) -> Floats:
        """The capsules that the sender holds or asks for."""
        begins, origin = self._begins + 16 * self._counts[0], (self.head.x, self.head.y)
        offsets = np.frombuffer(self.data, "<f4", 5 * self._counts[1], begins).reshape(-1, 5)
        return offsets + np.array([*origin, *origin, 0.0])

    @cached_property
    def route(self) -> Floats:
        """Rows of (x, y, arrival, departure), timed from `head.schedule`. Empty with no goal."""
        count = self._counts[2]
        begins = len(self.data) - 16 * count
        offsets = np.frombuffer(self.data, "<f4", 4 * count, begins).reshape(-1, 4)
        return offsets + np.array([self.head.x, self.head.y, 0.0, 0.0])

    def receipt_for(self, key: int) -> int:
        """Return the newest sequence that the sender has from a vehicle, or zero."""
        keys, sequences = self.receipts
        place = keys.searchsorted(key)
        return int(sequences[place]) if place < len(keys) and keys[place] == key else 0
