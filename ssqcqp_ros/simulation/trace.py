"""The record of a run: `trace.csv`."""

import csv
import io
import tempfile
import weakref
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ssqcqp_ros.arrays import Floats

COLUMNS = ("time", "vehicle", "x", "y", "yaw", "v", "omega", "lateral")
_MOST_IN_MEMORY = 4 * 2**20  # bytes


class Trace:
    """At each time, every vehicle's true pose and the twist that it holds until the next.

    A long run's is kept in a temporary file, so that memory does not grow until it is looked at.
    """

    def __init__(
        self,
        names: list[str],
        times: Iterable[float] = (),
        states: Iterable[Floats] = (),
        slides: bool = False,
    ) -> None:
        self.names = names
        self.slides = slides  # whether any vehicle can; only then has the file the last column
        self._record = np.dtype([("time", float), ("states", float, (len(names), 6))])
        self._store = tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY)  # noqa: SIM115
        self._loaded: tuple[list[float], Floats] | None = None
        weakref.finalize(self, self._store.close)
        for time, state in zip(times, states, strict=True):
            self.add(time, state[:, :3], state[:, 3:])

    @property
    def times(self) -> list[float]:
        return self._load()[0]

    @property
    def states(self) -> Floats:
        """The poses and twists (times, vehicles, 6)."""
        return self._load()[1]

    def add(self, time: float, poses: Floats, twists: Floats) -> None:
        self._store.seek(0, io.SEEK_END)
        self._store.write(np.array((time, np.hstack([poses, twists])), self._record).tobytes())
        self._loaded = None

    def write(self, path: Path) -> None:
        width = len(COLUMNS) if self.slides else len(COLUMNS) - 1
        with path.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(COLUMNS[:width])
            self._store.seek(0)
            while data := self._store.read(self._record.itemsize):
                record = np.frombuffer(data, self._record)[0]
                time, states = round(float(record["time"]), 9), record["states"].round(7) + 0.0
                rows = zip(self.names, states[:, : width - 2].tolist(), strict=True)
                writer.writerows([time, name, *state] for name, state in rows)

    @classmethod
    def read(cls, path: Path) -> "Trace":
        """Read what `write` wrote."""
        with path.open(newline="") as file:
            head, *rows = csv.reader(file)
        names = list(dict.fromkeys(row[1] for row in rows))
        absent = [0.0] * (len(COLUMNS) - len(head))
        table = np.array([[row[0], *row[2:], *absent] for row in rows], float)
        table = table.reshape(-1, len(names), len(COLUMNS) - 1)
        return cls(names, table[:, 0, 0].tolist(), table[:, :, 1:], slides=not absent)

    def _load(self) -> tuple[list[float], Floats]:
        if self._loaded is None:
            self._store.seek(0)
            records = np.frombuffer(self._store.read(), self._record)
            self._loaded = records["time"].tolist(), records["states"]
        return self._loaded
