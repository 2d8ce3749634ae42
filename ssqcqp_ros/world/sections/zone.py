"""The speed zones of a scenario."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from ssqcqp_ros.world.parsing.schema import Number
from ssqcqp_ros.world.sections.outline import BoxOutline, CircleOutline, Outline, PolygonOutline
from ssqcqp_ros.world.sections.vehicle import Vehicle

MAX_ZONES = 1000

_SLOWEST = 0.001
_OBSTACLE_KEYS = "velocity", "when", "mapped"


class _Zone(Outline):
    max_speed: Number = Field(le=100)  # of a vehicle whose origin is inside

    @field_validator("max_speed")
    @classmethod
    def _passable(cls, speed: float) -> float:
        if speed < _SLOWEST:
            raise ValueError(
                f"{speed:g} is too low; use at least {_SLOWEST:g}, "
                "or list the shape in world.obstacles to keep vehicles out"
            )
        return speed


class CircleZone(CircleOutline, _Zone):
    pass


class BoxZone(BoxOutline, _Zone):
    pass


class PolygonZone(PolygonOutline, _Zone):
    pass


def _no_obstacle(data: Any) -> Any:
    for key in _OBSTACLE_KEYS:
        if isinstance(data, dict) and key in data:
            raise ValueError(f"a zone is always known, and always in one place; remove {key!r}")
    return data


Zone = Annotated[
    CircleZone | BoxZone | PolygonZone, Field(discriminator="type"), BeforeValidator(_no_obstacle)
]


def check_passable(zones: Sequence[Zone], vehicles: Sequence[Vehicle], drift: float) -> None:
    """Refuse a limit that some vehicle could not drive at."""
    stiffest = max(vehicles, key=_least_speed)
    for index, zone in enumerate(zones):
        if zone.max_speed <= drift:
            raise ValueError(
                f"world.zones[{index}].max_speed: no vehicle in it could hold station against "
                f"world.drift; use more than {drift:g}"
            )
        if zone.max_speed <= _least_speed(stiffest):
            raise ValueError(
                f"world.zones[{index}].max_speed: {zone.max_speed:g} is within the deadband of "
                f"{stiffest.name}, whose base would ignore the commands; "
                f"use more than {_least_speed(stiffest):g}"
            )


def _least_speed(vehicle: Vehicle) -> float:
    """An omni's deadband holds for each of its two speeds."""
    return vehicle.deadband[0] * (math.sqrt(2) if vehicle.lateral_speed else 1.0)
