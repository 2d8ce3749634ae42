"""The faults that a simulation can play. No planner is told of them."""

import math
from typing import Annotated, Literal

from pydantic import Field, model_validator

from ssqcqp_ros.world.parsing.schema import Coordinate, Count, Number, Section
from ssqcqp_ros.world.sections.sensor import Sectors

MAX_FAULTS = 1000

Moment = Annotated[Number, Field(ge=0, le=1e6)]  # seconds into a run
_Factor = Annotated[Number, Field(ge=-10, le=10)]
_Speed = Annotated[Number, Field(ge=-100, le=100)]
_Share = Annotated[Number, Field(ge=0, le=1)]
_Threshold = Annotated[Number, Field(ge=0, le=100)]
_Delay = Annotated[Number, Field(gt=0, le=60)]


class _Fault(Section):
    vehicle: str
    begin: Moment = 0.0


class Spell(_Fault):
    """A fault that lasts from `begin` to `end`, or for good."""

    end: Moment | None = None

    @property
    def until(self) -> float:
        return math.inf if self.end is None else self.end

    @model_validator(mode="after")
    def _ordered(self) -> "Spell":
        if self.until <= self.begin:
            raise ValueError(
                f"end {self.until:g} is not after begin {self.begin:g}; "
                "give the time at which it ends, or leave end out"
            )
        return self


class Stall(Spell):
    """The base stops dead, whatever it is told."""

    type: Literal["stall"]


class Gain(Spell):
    """The base drives at a multiple of its speeds and of omega. Its odometry shows that."""

    type: Literal["gain"]
    factors: tuple[_Factor, _Factor]


class Deadband(Spell):
    """The base ignores a smaller v or lateral, or omega."""

    type: Literal["deadband"]
    below: tuple[_Threshold, _Threshold]


class Slip(Spell):
    """The body moves otherwise than its wheels, which are what the odometry counts."""

    type: Literal["slip"]
    loss: tuple[_Share, _Share] = (0.0, 0.0)  # of v and lateral, and of omega
    veer: Number = Field(0.0, ge=-10, le=10)  # radians to the left for each metre ahead or left


class OdomReset(_Fault):
    """The odometry jumps to a pose, and counts on from there."""

    type: Literal["odom_reset"]
    to: tuple[Coordinate, Coordinate, Coordinate] = (0.0, 0.0, 0.0)


class Dropout(Spell):
    """A sensor's messages are lost."""

    type: Literal["odom_dropout", "localiser_dropout", "scan_dropout"]


class Delay(Spell):
    """A sensor's messages arrive late and in order, with their true stamps."""

    type: Literal["odom_delay", "localiser_delay", "scan_delay"]
    delay: _Delay


class ClockOffset(Spell):
    """All of a vehicle's sensors are stamped by a clock that is this far ahead."""

    type: Literal["clock_offset"]
    offset: Number = Field(ge=-1e9, le=1e9)


class ScanDead(Spell):
    """The scanner goes on sending, with one value on every beam."""

    type: Literal["scan_dead"]
    reports: Literal["zero", "nan"] = "zero"


class ScanMasked(Spell):
    """A filter, or dirt, writes one value on every beam of some sectors."""

    type: Literal["scan_masked"]
    sectors: Sectors
    reports: Literal["zero", "nan", "inf"] = "nan"


class ScanSpecks(Spell):
    """Some beams of each scan, drawn anew, report a near thing that is not there."""

    type: Literal["scan_specks"]
    beams: Count = Field(6, ge=1, le=10_000)


class Override(Spell):
    """Something else drives the base, as a joystick does through a mux."""

    type: Literal["override"]
    twist: tuple[_Speed, _Speed]  # v and omega


_OfBases = Stall | Gain | Deadband | Slip | Override
_OfSensors = OdomReset | Dropout | Delay | ClockOffset | ScanDead | ScanMasked | ScanSpecks
Fault = Annotated[_OfBases | _OfSensors, Field(discriminator="type")]
