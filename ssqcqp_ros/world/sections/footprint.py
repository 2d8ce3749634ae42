"""The key `footprint`, and how it and `radius` stand in for each other."""

import math
import reprlib
from typing import Annotated, Any

import shapely
from pydantic import AfterValidator, BeforeValidator

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.geometry.shapes import Vector
from ssqcqp_ros.world.parsing.schema import Coordinate
from ssqcqp_ros.world.parsing.yaml_text import parse_yaml

MAX_CORNERS = 64
MAX_RADIUS = 100.0
LEAST_AREA = 1e-6  # a square millimetre
# A body's size is given by one of these keys, which displaces the other.
OTHER_SIZE = {"radius": "footprint", "footprint": "radius"}

_FORM = "write its corners in order: [[x, y], [x, y], [x, y], ...]"


def is_size(value: Any) -> bool:
    """Whether a size key says anything. Nav2 writes "[]" where the radius is to serve."""
    if isinstance(value, str):
        return "".join(value.split()) not in ("", "[]", "none", "None")
    return len(value) > 0 if isinstance(value, list | tuple) else value is not None


def tidied(corners: tuple[Vector, ...]) -> tuple[Vector, ...]:
    """Return an outline anticlockwise, without repeats. Raises ValueError if it is no polygon."""
    kept = [new for old, new in zip((None, *corners), corners, strict=False) if new != old]
    if len(kept) > 1 and kept[0] == kept[-1]:
        kept.pop()
    if len(kept) < 3:
        raise ValueError(f"has fewer than three corners; {_FORM}, or give a radius")
    if len(kept) > MAX_CORNERS:
        raise ValueError(f"has {len(kept)} corners, and the limit is {MAX_CORNERS}; simplify it")
    if (reach := radius_round(tuple(kept))) > MAX_RADIUS:
        raise ValueError(
            f"reaches {reach:g} m from the vehicle's origin, and the limit is {MAX_RADIUS:g}; "
            "write metres, in the vehicle's own frame"
        )
    outline = shapely.Polygon(kept)
    if not outline.is_valid and outline.convex_hull.area >= LEAST_AREA:
        raise ValueError("crosses itself, or touches itself; list the corners in order round it")
    if outline.area < LEAST_AREA:
        raise ValueError("has no area; give corners that are not on one line, in metres")
    return tuple(kept) if outline.exterior.is_ccw else (kept[0], *kept[:0:-1])


def radius_round(corners: tuple[Vector, ...]) -> float:
    """Return the radius of the disc about the origin that holds an outline."""
    return max(math.hypot(*corner) for corner in corners)


def _listed(value: Any) -> Any:
    """Nav2 has the list in one string, since a ROS parameter cannot nest."""
    try:
        corners = parse_yaml(value) if isinstance(value, str) else value
    except InputError:
        corners = None
    if not isinstance(corners, list | tuple):
        raise ValueError(f"{reprlib.repr(value)} is not a list of corners; {_FORM}")
    for corner in corners:
        if not isinstance(corner, list | tuple) or len(corner) != 2:
            raise ValueError(f"the corner {reprlib.repr(corner)} is not [x, y]; {_FORM}")
    return corners


Footprint = Annotated[
    tuple[tuple[Coordinate, Coordinate], ...], BeforeValidator(_listed), AfterValidator(tidied)
]
