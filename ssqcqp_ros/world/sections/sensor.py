"""A vehicle's scanners and depth sensors."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field, field_validator, model_validator

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.world.parsing.names import checked_path
from ssqcqp_ros.world.parsing.schema import Coordinate, Count, Number, PoseKey, Section

# A field of view from this up is a full turn, however its digits were rounded.
FULL_CIRCLE = 6.28
MAX_SENSORS = 8


def _in_order(sector: tuple[float, float]) -> tuple[float, float]:
    if sector[0] >= sector[1]:
        raise ValueError(f"{list(sector)} is empty; write [from, to] in radians, anticlockwise")
    return sector


_Bearing = Annotated[Number, Field(ge=-6.3, le=6.3)]
_Sector = Annotated[tuple[_Bearing, _Bearing], AfterValidator(_in_order)]
# Spans of a scan's own angles, in radians.
Sectors = Annotated[tuple[_Sector, ...], Field(min_length=1, max_length=32)]


def within(sectors: Sectors, angles: Floats) -> Mask:
    """Return which angles lie in any of some sectors."""
    begins, ends = np.array(sectors).T[..., None]
    return np.asarray(((angles - begins) % math.tau <= ends - begins).any(axis=0))


class Scanner(Section):
    """The keys of `scan`. Naming a sensor makes its messages a condition for driving."""

    pose: PoseKey | None = None  # in the vehicle's frame; unset: from tf, or else at its origin
    upside_down: bool = False
    height: Number | None = Field(None, ge=-100, le=100)  # above that frame; unset: from tf
    timeout: Number = Field(0.5, gt=0, le=60)
    no_return: Literal["zero", "nan"] | None = None  # what it reports where it sees nothing

    sectors: Sectors | None = None  # in which it really sees; unset: all that its scans span
    # The rest is for simulation only: a real scan says these things itself.
    range: Number = Field(6.0, gt=0, le=1000)
    range_min: Number = Field(0.0, ge=0, le=1000)
    beams: Count = Field(360, ge=4, le=10_000)
    field_of_view: Number = Field(math.tau, gt=0, le=6.3)  # centred on the scanner's x axis
    sweep_time: Number = Field(0.0, ge=0, le=2)
    # What a beam reports out of range. Unset: `no_return`, or else the infinities of REP 117.
    too_near: Literal["-inf", "zero", "nan", "range_min"] | None = None
    too_far: Literal["inf", "zero", "nan", "range_max"] | None = None

    @property
    def states_mount(self) -> bool:
        return self.pose is not None or self.upside_down

    @model_validator(mode="after")
    def _sees_something(self) -> "Scanner":
        if self.range_min >= self.range:
            raise ValueError(f"range_min leaves nothing to see; use less than {self.range:g}")
        return self


class Sensor(Scanner):
    """An entry of `sensors`."""

    topic: str
    type: Literal["scan", "cloud"] = "scan"
    # The points that are obstacles. It serves a cloud, and a scanner that is tilted.
    heights: tuple[Coordinate, Coordinate] = (0.05, 2.0)

    @field_validator("topic")
    @classmethod
    def _ros_topic(cls, topic: str) -> str:
        if not topic.strip("/"):
            raise ValueError("is empty; name a topic, such as scan")
        return checked_path(topic)

    @field_validator("heights")
    @classmethod
    def _ordered(cls, ends: tuple[float, float]) -> tuple[float, float]:
        if ends[0] >= ends[1]:
            raise ValueError(f"{list(ends)} is empty; write [low, high] with low below high")
        return ends


# A scanner on this topic is used even where the file names none.
USUAL_SCANNER = Sensor(topic="scan")
