"""A fleet, its world and its settings: the content of a scenario file."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.map_file import MapReading
from ssqcqp_ros.world.parsing.schema import Count, Section
from ssqcqp_ros.world.scenario_warnings import warnings_of_values
from ssqcqp_ros.world.sections.footprint import OTHER_SIZE, is_size
from ssqcqp_ros.world.sections.settings import PlannerSettings, SimulationSettings
from ssqcqp_ros.world.sections.vehicle import Traits, Vehicle
from ssqcqp_ros.world.sections.zone import check_passable, check_zones
from ssqcqp_ros.world.site import World

FORMAT_VERSION: Literal[1] = 1
MAX_VEHICLES = 1000

_USUAL_HORIZON, _LONGEST_DEFAULT_HORIZON = 30, 100
_OPTIONAL = [key for key, field in Traits.model_fields.items() if field.default is None]


class Scenario(Section):
    """One fleet, for simulation and real robots alike."""

    version: Count = Field(FORMAT_VERSION, ge=1)
    world: World = World()
    vehicle_defaults: Traits = Traits()
    vehicles: tuple[Vehicle, ...] = Field(min_length=1, max_length=MAX_VEHICLES)
    planner: PlannerSettings = PlannerSettings()
    simulation: SimulationSettings = SimulationSettings()

    @property
    def names(self) -> list[str]:
        return [vehicle.name for vehicle in self.vehicles]

    @property
    def slides(self) -> bool:
        """Whether any vehicle can move sideways."""
        return any(vehicle.lateral_speed for vehicle in self.vehicles)

    @cached_property
    def places(self) -> dict[str, int]:
        """Each vehicle's index, by name."""
        return {name: index for index, name in enumerate(self.names)}

    @cached_property
    def steps(self) -> int:
        """The horizon in force. By default it outlasts the longest stop by half."""
        if self.planner.horizon is not None:
            return self.planner.horizon
        stop = max(vehicle.top_speed / vehicle.accelerations[0] for vehicle in self.vehicles)
        needed = math.ceil(1.5 * stop / self.planner.period)
        return min(max(_USUAL_HORIZON, needed), _LONGEST_DEFAULT_HORIZON)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What is valid, but may not be what was meant."""
        of_map = self.world.reading.warnings if self.world.reading else ()
        shapes = {"obstacles": self.world.obstacles, "zones": self.world.zones}
        of_values = warnings_of_values(self.vehicle_defaults, self.vehicles, shapes)
        return (*self.text_warnings, *of_values, *of_map, *self.world.mask_warnings)

    @cached_property
    def text_warnings(self) -> tuple[str, ...]:
        """Those of the warnings that only the file's text shows."""
        return ()

    def with_text_warnings(self, warnings: Iterable[str]) -> "Scenario":
        return self.with_cached(text_warnings=tuple(warnings))

    def with_vehicles(self, vehicles: tuple[Vehicle, ...]) -> "Scenario":
        return self.with_text_warnings(self.text_warnings).model_copy(update={"vehicles": vehicles})

    def with_map(self, reading: MapReading | None) -> "Scenario":
        """Return the same scenario with its map read already, so that the file is not needed."""
        return self.with_world(self.world.with_read(reading=reading))

    def with_world(self, world: World) -> "Scenario":
        return self.with_text_warnings(self.text_warnings).model_copy(update={"world": world})

    def check_masks(self) -> None:
        """Read the masks. Refuse one with a limit that some vehicle could not drive at."""
        if slow := self.world.mask_areas.slow:
            speed, share = min(one.max_speed for one in slow), min(one.share for one in slow)
            for body in self.vehicles:
                limit, key = min(speed, share * body.max_speed), "world.speed_mask: its least limit"
                try:
                    check_passable(key, limit, body, self.world.drift_speed)
                except ValueError as error:
                    raise InputError(str(error)) from None

    @field_validator("version")
    @classmethod
    def _readable(cls, version: int) -> int:
        if version > FORMAT_VERSION:
            raise ValueError(f"this release reads format {FORMAT_VERSION}; upgrade ssqcqp_ros")
        return version

    @model_validator(mode="before")
    @classmethod
    def _fill_in_defaults(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        defaults, vehicles = data.get("vehicle_defaults"), data.get("vehicles")
        if not isinstance(vehicles, list | tuple):
            return data
        defaults = _over({}, defaults)
        shared = defaults if isinstance(defaults, dict) else {}
        vehicles = [_over(shared, item) for item in vehicles]
        return data | {"vehicle_defaults": defaults, "vehicles": vehicles}

    @model_validator(mode="after")
    def _consistent(self) -> "Scenario":
        seen: set[str] = set()
        owners: dict[str, str] = {}
        for index, vehicle in enumerate(self.vehicles):
            if vehicle.name in seen:
                raise ValueError(
                    f"vehicles[{index}].name: {vehicle.name!r} is a duplicate; "
                    "give each vehicle its own name"
                )
            if (owner := owners.setdefault(vehicle.prefix, vehicle.name)) != vehicle.name:
                raise ValueError(
                    f"vehicles[{index}].namespace: {vehicle.name} would share its topics with "
                    f"{owner}; give each vehicle its own namespace"
                )
            if vehicle.turning_radius and self.world.drift_speed:
                raise ValueError(
                    f"vehicles[{index}].drive: {vehicle.name} is a car, which cannot turn into "
                    "world.drift to hold station; remove the drift, or use another drive"
                )
            if vehicle.when_done == "release" and self.world.drift_speed:
                raise ValueError(
                    f"vehicles[{index}].when_done: world.drift would carry {vehicle.name} off "
                    "once it is released; remove the drift, or use hold"
                )
            if vehicle.max_speed <= self.world.drift_speed:
                raise ValueError(
                    f"vehicles[{index}].max_speed: {vehicle.name} cannot hold station against "
                    f"world.drift; use more than {self.world.drift_speed:g}"
                )
            for key, limit, band in (
                ("max_speed", vehicle.max_speed, vehicle.deadband[0]),
                ("max_yaw_rate", vehicle.max_yaw_rate, vehicle.deadband[1]),
                ("max_lateral_speed", vehicle.lateral_speed or math.inf, vehicle.deadband[0]),
            ):
                if band >= limit:
                    raise ValueError(
                        f"vehicles[{index}].deadband: {band:g} is not below the {key} of "
                        f"{vehicle.name}, so its base would ignore the commands; "
                        f"lower it, or raise {key}"
                    )
            seen.add(vehicle.name)
        check_zones(self.world.zones, self.vehicles, self.world.drift_speed)
        return self


def _over(defaults: dict[str, Any], body: Any) -> Any:
    """Return a body's keys laid over the defaults. `none` switches off one that may be absent."""
    if not isinstance(body, dict):
        return body
    if any(is_size(body.get(key)) for key in OTHER_SIZE):
        defaults = {key: value for key, value in defaults.items() if key not in OTHER_SIZE}
    elif is_size(defaults.get("footprint")) and body.keys() & OTHER_SIZE:
        # The built-in radius is no safe guess at a body that is known to have another shape.
        raise ValueError(
            f"vehicles: {body.get('name') or 'one'} has an empty radius or footprint; "
            "give one of them, or remove the key to take vehicle_defaults.footprint"
        )
    own_sensors = body.get("sensors") is not None or isinstance(body.get("scan"), dict)
    keys = defaults | ({"scan": None, "sensors": None} if own_sensors else {}) | body
    if isinstance(defaults.get("scan"), dict) and isinstance(body.get("scan"), dict):
        keys["scan"] = defaults["scan"] | body["scan"]
    return keys | {key: None for key in _OPTIONAL if keys.get(key) in ("none", "None")}
