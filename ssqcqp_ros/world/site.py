"""The `world` of a scenario: its floor, and the rules that hold on it."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import Field, field_validator

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world import masks
from ssqcqp_ros.world.environment.area import Area
from ssqcqp_ros.world.environment.occupancy import OccupancyMap
from ssqcqp_ros.world.environment.restricted_floor import ClosedArea
from ssqcqp_ros.world.environment.zones import DrivingZone, Zones, packed_zones
from ssqcqp_ros.world.geometry.shapes import Vector
from ssqcqp_ros.world.map_file import Grey, MapReading, read_map, read_mask
from ssqcqp_ros.world.masks import MaskAreas, MaskKey, Masks, SpeedMaskKey
from ssqcqp_ros.world.parsing.schema import Coordinate, Section
from ssqcqp_ros.world.scenario_warnings import warnings_of_angles
from ssqcqp_ros.world.sections.obstacle import MAX_OBSTACLES, Obstacle, Speed
from ssqcqp_ros.world.sections.zone import MAX_ZONES, Zone

Result = TypeVar("Result")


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
    keepout: Path | None = None
    speed_mask: SpeedMaskKey | None = None

    @property
    def drift_speed(self) -> float:
        return math.hypot(*self.drift)

    @cached_property
    def driving_zones(self) -> Zones:
        zones = list(zip(self.zones, self.zone_areas, strict=True))
        slow = (DrivingZone(area, zone.max_speed) for zone, area in zones if zone.max_speed)
        ruled = (
            DrivingZone(area, no_waiting=zone.no_waiting, along=zone.along)
            for zone, area in zones
            if zone.has_traffic_rules
        )
        return packed_zones([*slow, *self.mask_areas.slow, *ruled])

    def zone_label(self, index: int, kind: str) -> str:
        """Return how a reason names a zone, as in "the closed zone north"."""
        return f"the {kind} zone {self.zones[index].name or f'world.zones[{index}]'}"

    @cached_property
    def closed_areas(self) -> tuple[ClosedArea, ...]:
        closed = [ClosedArea(area, "the keep-out mask", True) for area in self.mask_areas.kept_out]
        for index, zone in enumerate(self.zones):
            if zone.closed:
                area = self.zone_areas[index]
                closed.append(ClosedArea(area, self.zone_label(index, "closed"), False))
        return tuple(closed)

    @cached_property
    def zone_areas(self) -> tuple[Area, ...]:
        return tuple(Area.of(zone.shape()) for zone in self.zones)

    @property
    def mask_files(self) -> dict[MaskKey, Path]:
        files: dict[MaskKey, Path] = {"keepout": self.keepout} if self.keepout else {}
        return files | {"speed_mask": self.speed_mask.map} if self.speed_mask else files

    @cached_property
    def masks(self) -> Masks:
        """Read from their files at first use."""
        return {key: _naming(key, read_mask, path) for key, path in self.mask_files.items()}

    @cached_property
    def mask_areas(self) -> MaskAreas:
        grids, info = self.masks, self.speed_mask
        closed = _naming("keepout", masks.kept_out, grids["keepout"]) if self.keepout else ()
        slow = (
            _naming("speed_mask", masks.speed_zones_of, grids["speed_mask"], info) if info else ()
        )
        return MaskAreas(tuple(closed), tuple(slow))

    @property
    def mask_warnings(self) -> list[str]:
        yaws = {f"world.{key}: origin": grid.origin[2] for key, grid in self.masks.items()}
        return [*masks.warnings_of(self.masks, self.mask_areas), *warnings_of_angles(yaws)]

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

    def with_read(self, **read: Any) -> "World":
        """Return the same world with some cached values given. What it has read stays."""
        kept = {key: value for key, value in vars(self).items() if key in ("reading", "masks")}
        return self.with_cached(**kept | read)

    def with_closed(self, closed: Mapping[str, bool]) -> "World":
        """Return this with some zones, by name, closed or open. Other names are passed over."""
        zones = tuple(
            zone.model_copy(update={"closed": closed.get(zone.name or "", zone.closed)})
            for zone in self.zones
        )
        kept = "mask_areas", "zone_areas", "driving_zones"
        same = self.with_read(**{key: getattr(self, key) for key in kept})
        return same.model_copy(update={"zones": zones})


def _naming(key: MaskKey, work: Callable[..., Result], *arguments: Any) -> Result:
    try:
        return work(*arguments)
    except InputError as error:
        raise InputError(f"world.{key}: {error}") from None
