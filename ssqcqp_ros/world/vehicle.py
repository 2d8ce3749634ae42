"""A vehicle of a scenario."""

import math
import re
from typing import Annotated, Literal

from pydantic import Field, field_validator, model_validator

from ssqcqp_ros.world.schema import Coordinate, Count, Number, Section

PoseKey = tuple[Coordinate, Coordinate, Coordinate]
Goal = Annotated[tuple[Coordinate, ...], Field(min_length=2, max_length=3)]
_Small = Annotated[Number, Field(ge=0, le=100)]

# A field of view from this up is a full turn, however its digits were rounded.
FULL_CIRCLE = 6.28

_ROS_NAME = re.compile(r"(?!.*__)[A-Za-z_][A-Za-z0-9_]{0,99}")


class Scanner(Section):
    """A laser scanner on a vehicle. Naming one makes its scans a condition for driving."""

    pose: PoseKey = (0.0, 0.0, 0.0)  # in the vehicle's frame
    upside_down: bool = False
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

    @model_validator(mode="after")
    def _sees_something(self) -> "Scanner":
        if self.range_min >= self.range:
            raise ValueError(f"range_min leaves nothing to see; use less than {self.range:g}")
        return self


class Body(Section):
    """Size and limits: the keys of `vehicle_defaults`."""

    radius: Number = Field(0.2, ge=0.001, le=100, description="Radius of the body, in metres.")
    min_speed: Number = Field(-0.25, ge=-100, le=0, description="Fastest reverse, in m/s.")
    max_speed: Number = Field(0.5, ge=0.001, le=100, description="Fastest forward, in m/s.")
    max_yaw_rate: Number = Field(1.5, ge=0.001, le=100, description="Fastest turn, in rad/s.")
    max_accel: Number | None = Field(
        None, ge=0.001, le=1e4, description="Speeding up and braking, in m/s^2. Unset: no limit."
    )
    max_yaw_accel: Number | None = Field(
        None, ge=0.001, le=1e4, description="Change of turn rate, in rad/s^2. Unset: no limit."
    )
    deadband: tuple[_Small, _Small] = (0.0, 0.0)  # the base ignores a smaller v, or omega
    localiser: bool = False  # true: its corrections are a condition for driving
    scan: Scanner | None = None

    @property
    def top_speed(self) -> float:
        """The fastest it goes in either direction."""
        return max(self.max_speed, -self.min_speed)

    @property
    def accelerations(self) -> tuple[float, float]:
        """The limits on the change of v and omega; infinite where there is none."""
        return self.max_accel or math.inf, self.max_yaw_accel or math.inf


class Vehicle(Body):
    """A named body, with its defaults filled in."""

    name: str
    start: PoseKey | None = None
    goal: Goal | None = None
    odom_origin: PoseKey = (0.0, 0.0, 0.0)

    @field_validator("name")
    @classmethod
    def _ros_name(cls, name: str) -> str:
        if not _ROS_NAME.fullmatch(name):
            raise ValueError(
                f"{name[:40]!r} is not a valid ROS name; use up to 100 letters, digits and single "
                "underscores, and do not begin with a digit"
            )
        return name
