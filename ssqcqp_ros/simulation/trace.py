"""The record of a run: `trace.csv`."""

import csv
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ssqcqp_ros.arrays import Floats

COLUMNS = ("time", "vehicle", "x", "y", "yaw", "v", "omega", "lateral")


@dataclass
class Trace:
    """At each time, every vehicle's true pose and the twist that it holds until the next."""

    names: list[str]
    times: list[float] = field(default_factory=list)
    states: list[Floats] = field(default_factory=list)  # (vehicles, 6): the pose and the twist
    slides: bool = False  # whether any vehicle can; only then has the file the last column

    def add(self, time: float, poses: Floats, twists: Floats) -> None:
        self.times.append(time)
        self.states.append(np.hstack([poses, twists]))

    def write(self, path: Path) -> None:
        width = len(COLUMNS) if self.slides else len(COLUMNS) - 1
        with path.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(COLUMNS[:width])
            for time, states in zip(self.times, self.states, strict=True):
                for name, state in zip(self.names, (states.round(7) + 0.0).tolist(), strict=True):
                    writer.writerow([round(time, 9), name, *state][:width])

    @classmethod
    def read(cls, path: Path) -> "Trace":
        """Read what `write` wrote."""
        with path.open(newline="") as file:
            head, *rows = csv.reader(file)
        names = list(dict.fromkeys(row[1] for row in rows))
        absent = [0.0] * (len(COLUMNS) - len(head))
        table = np.array([[row[0], *row[2:], *absent] for row in rows], float)
        table = table.reshape(-1, len(names), len(COLUMNS) - 1)
        return cls(names, table[:, 0, 0].tolist(), list(table[:, :, 1:]), slides=not absent)
