"""A vehicle's scanners and depth sensors."""

import math
from typing import Literal

from pydantic import Field, field_validator, model_validator

from ssqcqp_ros.world.parsing.names import checked_path
from ssqcqp_ros.world.parsing.schema import Coordinate, Count, Number, PoseKey, Section

# A field of view from this up is a full turn, however its digits were rounded.
FULL_CIRCLE = 6.28
MAX_SENSORS = 8


class Scanner(Section):
    """The keys of `scan`. Naming a sensor makes its messages a condition for driving."""

    pose: PoseKey | None = None  # in the vehicle's frame; unset: from tf, or else at its origin
    upside_down: bool = False
    height: Number | None = Field(None, ge=-100, le=100)  # above that frame; unset: from tf
    timeout: Number = Field(0.5, gt=0, le=60)
    no_return: Literal["zero", "nan"] | None = None  # what it reports where it sees nothing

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
