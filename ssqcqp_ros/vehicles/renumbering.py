"""Carrying what is kept for each vehicle over to a fleet that others have joined or left."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ssqcqp_ros.arrays import Indices

_Item = TypeVar("_Item")
_Array = TypeVar("_Array", bound=np.ndarray[Any, Any])


class Renumbering:
    """The map between the places of two fleets, given a key for each vehicle, such as its name."""

    def __init__(self, before: Iterable[object], after: Iterable[object]) -> None:
        places = {key: place for place, key in enumerate(before)}
        # The place that each vehicle had, or -1 if it has joined.
        self.old_places = np.array([places.get(key, -1) for key in after])
        self._count = len(places)

    @property
    def new_places(self) -> Indices:
        """The place that each vehicle of the old fleet has now, or -1 if it has left."""
        places, stayed = np.full(self._count, -1), np.flatnonzero(self.old_places >= 0)
        places[self.old_places[stayed]] = stayed
        return places

    def rows(self, array: _Array, fill: float) -> _Array:
        """Return an array with a row for each vehicle. Those that have joined get `fill`."""
        rows: Any = array[self.old_places]
        rows[self.old_places < 0] = fill
        return rows

    def items(self, items: Sequence[_Item], make: Callable[[], _Item]) -> list[_Item]:
        return [items[old] if old >= 0 else make() for old in self.old_places]

    def keys(self, items: Mapping[int, _Item]) -> dict[int, _Item]:
        return {new: items[old] for new, old in enumerate(self.old_places) if old in items}
