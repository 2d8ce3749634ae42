"""What seldom changes: the map, the rules, the fixed obstacles and the vehicles' shapes."""

import base64
import hashlib
import io
import json
import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from PIL import Image

from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.messages.portrait import portrait_of
from ssqcqp_ros.messages.zone_portrait import ZonePortrait, mask_portraits, zone_portraits
from ssqcqp_ros.world.environment.occupancy import OccupancyMap
from ssqcqp_ros.world.geometry.shapes import Circle, Shape
from ssqcqp_ros.world.sections.vehicle import Vehicle
from ssqcqp_ros.world.site import World

KINDS = "map", "rules", "obstacles", "bodies"  # in the order in which a part names them
# For a free cell, an occupied one and an unknown one: the colour, and the opacity.
_PALETTE, _OPACITY = [128] * 9, bytes([0, 255, 70])


class Layer(NamedTuple):
    key: str  # a digest of the text
    text: str

    @classmethod
    def of(cls, content: object) -> "Layer":
        text = as_json(content)
        return cls(hashlib.sha256(text.encode()).hexdigest()[:12], text)


def as_json(content: object) -> str:
    return json.dumps(content, separators=(",", ":"))


def millimetres(values: ArrayLike) -> Any:
    """Return an array as nested lists of thousandths."""
    return np.rint(np.nan_to_num(np.multiply(values, 1000.0))).astype(np.int64).tolist()


class Layers:
    """Each is made anew only when what it shows has changed."""

    def __init__(self) -> None:
        self._made: dict[Callable[[Any], object], tuple[object, Layer]] = {}

    def of(self, situation: Situation) -> tuple[Layer, ...]:
        scenario = situation.scenario
        return (
            self._layer(_map, situation.floor.occupancy),
            self._layer(_rules, scenario.world),
            self._layer(_obstacles, _without_people(situation), by_value=True),
            self._layer(_bodies, scenario.vehicles),
        )

    def _layer(self, draw: Callable[[Any], object], shown: object, by_value: bool = False) -> Layer:
        old = self._made.get(draw)
        if old is None or not (old[0] is shown or (by_value and old[0] == shown)):
            self._made[draw] = shown, Layer.of(draw(shown))
        return self._made[draw][1]


@lru_cache(1)  # the planners of a simulated onboard fleet all have the same
def _map(grid: OccupancyMap | None) -> object:
    if grid is None:
        return {}
    cells = grid.closed.astype(np.uint8)
    if grid.unknown is not None:
        cells += grid.unknown & grid.closed
    image, file = Image.fromarray(cells), io.BytesIO()
    image.putpalette(_PALETTE)
    image.save(file, "PNG", transparency=_OPACITY, bits=2)
    rows, columns = cells.shape
    corners = [grid.corner(x, y)[:2] for x in (0, columns) for y in (0, rows)]
    return {
        "extent": millimetres(np.ravel(corners)),
        "png": base64.b64encode(file.getvalue()).decode(),
        "cell": 1000 * grid.resolution,
        "origin": [*millimetres(grid.origin[:2]), 1000 * grid.origin[2]],
    }


def _rules(world: World) -> object:
    corners = world.bounds.corners
    return {
        "bounds": millimetres(corners) if np.isfinite(corners).all() else None,
        "zones": [_zone(zone) for zone in (*zone_portraits(world), *mask_portraits(world))],
    }


def _zone(zone: ZonePortrait) -> object:
    return {
        "rings": [millimetres(ring.ravel()) for ring in zone.area.rings],
        "color": [round(255 * share) for share in zone.color],
        "label": zone.label,
        "anchor": millimetres(zone.anchor()[0]) if zone.label else None,
        "arrow": millimetres(zone.arrow().reshape(-1, 4)),
    }


def _obstacles(shapes: Sequence[Shape]) -> object:
    return [_outline(shape) for shape in shapes]


def _bodies(vehicles: Sequence[Vehicle]) -> object:
    portraits = ((body, portrait_of(body)) for body in vehicles)
    return [
        {
            "name": body.name,
            "radius": millimetres(body.radius),
            "outline": _outline(portrait.outline),
            "nose": millimetres(portrait.nose.ravel()),
        }
        for body, portrait in portraits
    ]


def _outline(shape: Shape) -> Any:
    """Return a circle as three numbers, and a polygon as the x and y of each corner."""
    if isinstance(shape, Circle):
        return millimetres([*shape.center, shape.radius])
    # All run one way round, or where two overlap the page would leave a hole.
    corners = shape.corners if shapely.LinearRing(shape.corners).is_ccw else shape.corners[::-1]
    return millimetres(np.ravel(corners))


def _without_people(situation: Situation) -> Sequence[Shape]:
    """Those who stand are fixed obstacles to the planner, but come and go too often for a layer."""
    shapes, people = situation.floor.shapes, situation.bystanders.tolist()
    sizes = {radius for _, _, radius in people}

    def is_a_person(shape: Shape) -> bool:
        if not (isinstance(shape, Circle) and shape.radius in sizes):
            return False
        return any(math.dist(shape.center, (x, y)) < radius for x, y, radius in people)

    return tuple(shape for shape in shapes if not is_a_person(shape)) if people else shapes
