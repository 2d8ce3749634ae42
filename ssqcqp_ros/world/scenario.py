"""A fleet, its world and its settings: the content of a scenario file."""

import math
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator, model_validator

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.map_file import read_map
from ssqcqp_ros.world.obstacle import MAX_OBSTACLES, Obstacle, Speed
from ssqcqp_ros.world.occupancy import OccupancyMap
from ssqcqp_ros.world.schema import Coordinate, Count, Section
from ssqcqp_ros.world.settings import PlannerSettings, SimulationSettings
from ssqcqp_ros.world.shapes import Vector
from ssqcqp_ros.world.vehicle import Body, Vehicle

FORMAT_VERSION: Literal[1] = 1
MAX_VEHICLES = 1000

_USUAL_HORIZON, _LONGEST_DEFAULT_HORIZON = 30, 100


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
    obstacles: tuple[Obstacle, ...] = Field((), max_length=MAX_OBSTACLES)

    @property
    def drift_speed(self) -> float:
        return math.hypot(*self.drift)

    @cached_property
    def occupancy(self) -> OccupancyMap | None:
        """The map, read from its file at first use."""
        return read_map(self.map) if self.map else None


class Scenario(Section):
    """One fleet, for simulation and real robots alike."""

    version: Count = Field(FORMAT_VERSION, ge=1)
    world: World = World()
    vehicle_defaults: Body = Body()
    vehicles: tuple[Vehicle, ...] = Field(min_length=1, max_length=MAX_VEHICLES)
    planner: PlannerSettings = PlannerSettings()
    simulation: SimulationSettings = SimulationSettings()

    @property
    def names(self) -> list[str]:
        return [vehicle.name for vehicle in self.vehicles]

    @cached_property
    def steps(self) -> int:
        """The horizon in force. By default it outlasts the longest stop by half."""
        if self.planner.horizon is not None:
            return self.planner.horizon
        stop = max(vehicle.top_speed / vehicle.accelerations[0] for vehicle in self.vehicles)
        needed = math.ceil(1.5 * stop / self.planner.period)
        return min(max(_USUAL_HORIZON, needed), _LONGEST_DEFAULT_HORIZON)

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
        if not (isinstance(defaults, dict) and isinstance(vehicles, list | tuple)):
            return data
        filled = [defaults | item if isinstance(item, dict) else item for item in vehicles]
        return data | {"vehicles": filled}

    @model_validator(mode="after")
    def _consistent(self) -> "Scenario":
        seen: set[str] = set()
        for index, vehicle in enumerate(self.vehicles):
            if vehicle.name in seen:
                raise ValueError(
                    f"vehicles[{index}].name: {vehicle.name!r} is a duplicate; "
                    "give each vehicle its own name"
                )
            if vehicle.max_speed <= self.world.drift_speed:
                raise ValueError(
                    f"vehicles[{index}].max_speed: {vehicle.name} cannot hold station against "
                    f"world.drift; use more than {self.world.drift_speed:g}"
                )
            seen.add(vehicle.name)
        return self
