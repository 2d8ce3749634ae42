"""A fleet, its world and its settings: the content of a scenario file."""

import math
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator, model_validator

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.environment.occupancy import OccupancyMap
from ssqcqp_ros.world.environment.zones import Zones, packed_zones
from ssqcqp_ros.world.geometry.shapes import Vector
from ssqcqp_ros.world.map_file import Grey, MapReading, read_map
from ssqcqp_ros.world.parsing.schema import Coordinate, Count, Section
from ssqcqp_ros.world.scenario_warnings import warnings_of_values
from ssqcqp_ros.world.sections.footprint import OTHER_SIZE, is_size
from ssqcqp_ros.world.sections.obstacle import MAX_OBSTACLES, Obstacle, Speed
from ssqcqp_ros.world.sections.settings import PlannerSettings, SimulationSettings
from ssqcqp_ros.world.sections.vehicle import Traits, Vehicle
from ssqcqp_ros.world.sections.zone import MAX_ZONES, Zone, check_passable

FORMAT_VERSION: Literal[1] = 1
MAX_VEHICLES = 1000

_USUAL_HORIZON, _LONGEST_DEFAULT_HORIZON = 30, 100
_OPTIONAL = [key for key, field in Traits.model_fields.items() if field.default is None]


class Bounds(Section):
    """A box for the vehicles' centres. An axis that is left out is not bounded."""

    x: tuple[Coordinate, Coordinate] | None = None
    y: tuple[Coordinate, Coordinate] | None = None

    @field_validator("x", "y")
    @classmethod
    def _ordered(cls, ends: Vector) -> Vector:
        if ends[0] >= ends[1]:
            raise ValueError(f"{list(ends)} is empty; write [low, high] with low below high")
        return ends

    @property
    def corners(self) -> Floats:
        """The lower and the upper corner, infinite where not bounded."""
        everything = (-math.inf, math.inf)
        return np.array([self.x or everything, self.y or everything]).T.copy()


class World(Section):
    """What the vehicles move in."""

    bounds: Bounds = Bounds()
    drift: tuple[Speed, Speed] = (0.0, 0.0)
    map: Path | None = None
    map_grey: Grey = "unknown"
    unknown_cells: Literal["closed", "free"] = "closed"  # of the map, from a file or from its topic
    obstacles: tuple[Obstacle, ...] = Field((), max_length=MAX_OBSTACLES)
    zones: tuple[Zone, ...] = Field((), max_length=MAX_ZONES)

    @property
    def drift_speed(self) -> float:
        return math.hypot(*self.drift)

    @cached_property
    def speed_zones(self) -> Zones:
        return packed_zones((zone.shape(), zone.max_speed) for zone in self.zones)

    @cached_property
    def reading(self) -> MapReading | None:
        """The map, read from its file at first use."""
        return read_map(self.map, self.map_grey) if self.map else None

    @property
    def occupancy(self) -> OccupancyMap | None:
        return self.as_read(self.reading.occupancy) if self.reading else None

    def as_read(self, occupancy: OccupancyMap) -> OccupancyMap:
        """Return a map with its unknown cells as this world takes them."""
        return occupancy.with_unknown_free if self.unknown_cells == "free" else occupancy

    def has_map_of(self, other: "World") -> bool:
        """Whether both name the same file, to be read in the same way."""
        return (self.map, self.map_grey) == (other.map, other.map_grey)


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
        return (*self.text_warnings, *of_values, *of_map)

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
        copy = self.with_text_warnings(self.text_warnings)
        return copy.model_copy(update={"world": self.world.with_cached(reading=reading)})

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
        check_passable(self.world.zones, self.vehicles, self.world.drift_speed)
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
