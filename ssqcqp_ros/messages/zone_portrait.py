"""What every picture of the zones and masks needs to know of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.environment.area import Area
from ssqcqp_ros.world.geometry.shapes import to_world
from ssqcqp_ros.world.site import World

VIOLET, CRIMSON = (0.5, 0.3, 0.75), (0.8, 0.15, 0.25)  # where one may drive, and where not
TINT = 0.13  # the opacity of a zone's floor
_ARROW = np.array([[tail, (0.9, 0.0)] for tail in ((-0.9, 0.0), (0.5, 0.3), (0.5, -0.3))])
_LEAST_LABELLED = 1.0  # square metres: a smaller patch of a mask goes without


class ZonePortrait(NamedTuple):
    area: Area
    color: tuple[float, float, float]
    label: str
    direction: float | None = None

    def arrow(self) -> Floats:
        """Return the segments (n, 2, 2) of an arrow inside it that shows its direction, if any."""
        if self.direction is None:
            return np.zeros((0, 2, 2))
        (x, y), depth = self.anchor()
        return to_world((x, y, self.direction), depth * _ARROW.reshape(-1, 2)).reshape(-1, 2, 2)

    def anchor(self) -> tuple[tuple[float, float], float]:
        """Return a place for the label that is deep inside, and how far that is from the edge."""
        polygon = self.area.polygon
        largest, middle = shapely.maximum_inscribed_circle(polygon), polygon.centroid
        deep = polygon.contains(middle) and polygon.boundary.distance(middle) > 0.9 * largest.length
        x, y = (middle if deep else largest).coords[0]
        return (x, y), largest.length


def zone_portraits(world: World) -> Iterator[ZonePortrait]:
    for zone, area in zip(world.zones, world.zone_areas, strict=True):
        rules = [f"{zone.max_speed:g} m/s"] if zone.max_speed else []
        rules += ["one way"] * (zone.direction is not None) + ["no waiting"] * zone.no_waiting
        rule = "closed" if zone.closed else ", ".join(rules) or "open"
        label = f"{zone.name}: {rule}" if zone.name else rule
        yield ZonePortrait(area, CRIMSON if zone.closed else VIOLET, label, zone.direction)


def mask_portraits(world: World) -> Iterator[ZonePortrait]:
    """Yield one for each patch of the masks."""
    for area, speed, share, *_ in world.mask_areas.slow:
        yield _patch(area, VIOLET, f"{100 * share:g}%" if share < 1 else f"{speed:g} m/s")
    for area in world.mask_areas.kept_out:
        yield _patch(area, CRIMSON, "")


def _patch(area: Area, color: tuple[float, float, float], label: str) -> ZonePortrait:
    return ZonePortrait(area, color, label if area.polygon.area >= _LEAST_LABELLED else "")
