"""Each vehicle's status over time, for a picture with a row for each."""

from array import array
from collections.abc import Iterable, Sequence

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.history.changes import Change

# As in the browser view.
COLORS = {
    "driving": "#3b82c4",
    "dwelling": "#8fd0c4",
    "arrived": "#3f9d6b",
    "idle": "#b9bec7",
    "waiting": "#f0b429",
    "braking": "#e8702a",
    "blocked": "#c4233c",
}


class StatusRows:
    def __init__(self) -> None:
        # For each vehicle: a time, a status by its place in `COLORS`, a time, and so on.
        self._changes: dict[str, array[float]] = {}

    def add(self, changes: Iterable[Change]) -> None:
        for time, vehicle, (status, code, *_) in changes:
            shown = code if code in COLORS else status
            own = self._changes.setdefault(vehicle, array("d"))
            own.extend([time, list(COLORS).index(shown)])

    def at(self, names: Sequence[str], times: Floats) -> Floats:
        """Return the statuses (vehicles, times); NaN before a vehicle's first."""
        rows = np.full((len(names), len(times)), np.nan)
        for row, name in zip(rows, names, strict=True):
            since, statuses = np.reshape(self._changes.get(name, ()), (-1, 2)).T
            row[:] = np.append(np.nan, statuses)[since.searchsorted(times + 1e-9, "right")]
        return rows
