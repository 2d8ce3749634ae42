"""The people of a simulation."""

from pathlib import Path
from typing import Literal

from pydantic import Field, model_validator

from ssqcqp_ros.world.parsing.schema import Coordinate, Number, Section
from ssqcqp_ros.world.sections.faults import Moment

MAX_PEDESTRIANS, MAX_PATH = 1000, 1000
_OF_A_PATH = "speed", "then", "reacts"


class Pedestrian(Section):
    """One person who walks a `path`, or all those of a file of `trajectories`."""

    path: tuple[tuple[Coordinate, Coordinate], ...] | None = Field(
        None, min_length=1, max_length=MAX_PATH
    )
    trajectories: Path | None = None
    radius: Number = Field(0.25, ge=0.05, le=2)
    begin: Moment = 0.0  # when they set off, or when the file's first row is
    speed: Number = Field(1.2, gt=0, le=10)
    then: Literal["stay", "leave", "turn"] = "stay"  # at the end of the path
    reacts: bool = False  # true: they step aside for a vehicle, and stop short of it
    detected: bool = False  # true: a detector reports them, wherever they are

    @model_validator(mode="after")
    def _one_source(self) -> "Pedestrian":
        if (self.path is None) == (self.trajectories is None):
            raise ValueError("give either a path, as [[x, y], ...], or trajectories, a CSV file")
        for key in _OF_A_PATH if self.trajectories else ():
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} is for a path, and trajectories are fixed; remove it")
        return self
