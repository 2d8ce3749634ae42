"""A vehicle's recent poses, kept as plain numbers.

As objects, those of a large fleet would scatter all newer ones over the heap, and slow every tick.
"""

from array import array
from bisect import bisect_left
from typing import NamedTuple

from ssqcqp_ros.world.geometry.shapes import Pose

_WIDTH = 5  # the numbers of a fix after its time


class Fix(NamedTuple):
    """A pose at a time, and the way up to it."""

    time: float
    pose: Pose
    travelled: float  # in all, turns included; noise does not add to it
    driven: float = 0.0  # the same, without the turns


class FixLog:
    """Fixes, in the order of adding."""

    def __init__(self) -> None:
        self.times, self._rest = array("d"), array("d")

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, index: int) -> Fix:
        time, first = self.times[index], index % len(self.times) * _WIDTH
        x, y, yaw, travelled, driven = self._rest[first : first + _WIDTH]
        return Fix(time, (x, y, yaw), travelled, driven)

    def add(self, time: float, pose: Pose, travelled: float = 0.0, driven: float = 0.0) -> None:
        self.times.append(time)
        self._rest.extend((*pose, travelled, driven))

    def drop_newest(self) -> None:
        del self.times[-1], self._rest[-_WIDTH:]

    def drop_oldest(self, count: int) -> None:
        del self.times[:count], self._rest[: count * _WIDTH]

    def drop_before(self, time: float) -> None:
        """The times must be in order."""
        self.drop_oldest(bisect_left(self.times, time))
