"""The floor as routes and plans see it: with the areas that a site's rules close.

No sensor sees such an area, and a vehicle can be in one. So it is no part of the plain `Floor`.
"""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.world.environment.area import Area
from ssqcqp_ros.world.environment.floor import Floor

_MOST_KEPT = 8  # floors without some areas


class ClosedArea(NamedTuple):
    area: Area
    label: str  # for a sentence, such as "the closed zone north"
    lasting: bool  # no service can open it


class RestrictedFloor(Floor):
    """Its capsules are those of the `physical` floor, and then those of each closed area."""

    def __init__(
        self, physical: Floor, closed: Iterable[ClosedArea], mapped: "RestrictedFloor | None" = None
    ) -> None:
        super().__init__(physical.shapes, physical.occupancy)
        self.physical, self.closed, self._lasting = physical, tuple(closed), mapped
        self._without: dict[frozenset[ClosedArea], RestrictedFloor] = {}

    @property
    def mapped(self) -> "RestrictedFloor":
        """As for a `Floor`, with the lasting areas."""
        return self._lasting or self

    @cached_property
    def with_unknown_free(self) -> "RestrictedFloor":
        opened = self.physical.with_unknown_free
        return self if opened is self.physical else RestrictedFloor(opened, self.closed)

    @cached_property
    def capsules(self) -> Floats:
        own, more = self.physical.capsules, [one.area.capsules for one in self.closed]
        return np.concatenate([own, *more]) if more else own

    @cached_property
    def owners(self) -> Indices:
        """For each capsule the index of its closed area, or -1."""
        counts = [len(self.physical.capsules), *(len(one.area.capsules) for one in self.closed)]
        return np.repeat(np.arange(-1, len(self.closed)), counts)

    def indices_of(self, areas: Collection[ClosedArea]) -> list[int]:
        return [index for index, one in enumerate(self.closed) if one in areas]

    def without(self, areas: Iterable[ClosedArea]) -> "RestrictedFloor":
        """Return this floor as if some areas were open."""
        opened = frozenset(areas).intersection(self.closed)
        if opened and opened not in self._without:
            rest = (one for one in self.closed if one not in opened)
            mapped = self._lasting and self._lasting.without(opened)
            kept = dict([*self._without.items()][-_MOST_KEPT:])
            self._without = kept | {opened: RestrictedFloor(self.physical, rest, mapped)}
        return self._without[opened] if opened else self

    def encloses(self, points: Floats) -> Mask:
        inside = self.physical.encloses(points)
        inside[self.holding(points)[0]] = True
        return inside

    def holding(self, points: Floats) -> Indices:
        """Return the pairs (2, n) of a point and a closed area that it is in."""
        return self.meeting(shapely.points(points), 0.0)

    def near_closed(self, points: Floats, reach: float) -> Indices:
        """Return the points that are within reach of a closed area, some more than once."""
        return np.asarray(self.meeting(shapely.points(points), reach)[0])

    def meeting(self, geometries: np.ndarray, reach: float) -> Indices:
        """Return the pairs (2, n) of a Shapely geometry and a closed area within reach of it."""
        return np.asarray(self._tree.query(geometries, predicate="dwithin", distance=reach))

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree([one.area.polygon for one in self.closed])
