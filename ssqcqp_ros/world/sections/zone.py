"""The zones of a scenario, each with one or more rules."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ssqcqp_ros.world.parsing.names import checked_name
from ssqcqp_ros.world.parsing.schema import Number
from ssqcqp_ros.world.sections.outline import BoxOutline, CircleOutline, Outline, PolygonOutline
from ssqcqp_ros.world.sections.vehicle import Vehicle

MAX_ZONES = 1000

_SLOWEST = 0.001
_OBSTACLE_KEYS = "velocity", "when", "mapped"


class _Zone(Outline):
    max_speed: Number | None = Field(None, le=100)  # of a vehicle whose origin is inside
    direction: Number | None = None  # no vehicle whose origin is inside moves against this heading
    no_waiting: bool = False  # it is entered only to pass through
    closed: bool = False  # to every part of a body
    name: Annotated[str, AfterValidator(checked_name)] | None = None  # for the services

    @model_validator(mode="after")
    def _has_a_rule(self) -> "_Zone":
        switches = {"closed", "no_waiting"} & self.model_fields_set
        if self.max_speed is None and self.direction is None and not (self.name or switches):
            raise ValueError(
                "has no rule; give it a max_speed, a direction, `no_waiting: true`, "
                "`closed: true`, or a name"
            )
        return self

    @property
    def has_traffic_rules(self) -> bool:
        return self.no_waiting or self.direction is not None

    @property
    def along(self) -> tuple[float, float]:
        """The unit vector of the direction, or zero."""
        heading = self.direction
        return (0.0, 0.0) if heading is None else (math.cos(heading), math.sin(heading))

    @field_validator("max_speed")
    @classmethod
    def _passable(cls, speed: float) -> float:
        if speed < _SLOWEST:
            raise ValueError(
                f"{speed:g} is too low; use at least {_SLOWEST:g}, "
                "or write `closed: true` to keep vehicles out"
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


def check_zones(zones: Sequence[Zone], vehicles: Sequence[Vehicle], drift: float) -> None:
    """Refuse a name that is taken, and a rule that some vehicle could not keep."""
    stiffest, names = max(vehicles, key=_least_speed), set()
    for index, zone in enumerate(zones):
        if zone.name and zone.name in names:
            raise ValueError(
                f"world.zones[{index}].name: {zone.name!r} is a duplicate; give each zone its own"
            )
        names.add(zone.name)
        if zone.has_traffic_rules and drift:
            key = "no_waiting" if zone.no_waiting else "direction"
            raise ValueError(
                f"world.zones[{index}].{key}: under world.drift a vehicle cannot stand, "
                "and so cannot keep this rule; remove one of the two"
            )
        if zone.max_speed:
            check_passable(f"world.zones[{index}].max_speed", zone.max_speed, stiffest, drift)


def check_passable(key: str, limit: float, vehicle: Vehicle, drift: float) -> None:
    if limit <= drift:
        raise ValueError(
            f"{key}: no vehicle in it could hold station against world.drift; "
            f"use more than {drift:g}"
        )
    if limit <= _least_speed(vehicle):
        raise ValueError(
            f"{key}: {limit:g} is within the deadband of {vehicle.name}, whose base would ignore "
            f"the commands; use more than {_least_speed(vehicle):g}"
        )


def _least_speed(vehicle: Vehicle) -> float:
    """An omni's deadband holds for each of its two speeds."""
    return vehicle.deadband[0] * (math.sqrt(2) if vehicle.lateral_speed else 1.0)
