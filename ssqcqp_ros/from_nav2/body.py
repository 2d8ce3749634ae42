"""A robot's footprint or radius, from its costmaps."""

import math
from typing import NamedTuple

import shapely

from ssqcqp_ros.from_nav2.draft import Entry
from ssqcqp_ros.from_nav2.parameters import Parameters, is_placeholder
from ssqcqp_ros.from_nav2.robot import Robot
from ssqcqp_ros.world.geometry.shapes import Vector
from ssqcqp_ros.world.parsing.yaml_text import parse_yaml
from ssqcqp_ros.world.sections.footprint import LEAST_AREA, MAX_CORNERS, MAX_RADIUS, radius_round

_NAV2_RADIUS = 0.1
# Padding a sharp corner moves it by at most this many times the padding.
_MITRE = 2.0
_DIGITS = 4  # of a corner that was worked out


class _Size(NamedTuple):
    radius: float  # of the disc about the origin that holds it
    origin: str
    outline: shapely.Polygon | None = None


def size_of(robot: Robot) -> Entry:
    """Return a footprint that covers those of both costmaps; with none, the larger radius."""
    sizes = [size for size in map(_size, robot.costmaps) if size]
    for costmap in robot.costmaps:
        for key in ("footprint", "robot_radius"):
            if is_placeholder(costmap.raw(key)):
                # No default is a safe guess at a body's size.
                if not sizes:
                    raise costmap.refusal(key, "is filled in at launch; write the robot's size")
                robot.notes.append(f"{costmap.place(key)} is filled in at launch: check the body.")
    if not sizes:
        robot.notes.append("No costmap gives the robot's size. Measure it, and set `radius`.")
        return Entry("radius", _NAV2_RADIUS, "CHECK: only Nav2's default")
    if any(size.outline for size in sizes):
        return _footprint(sizes, robot.notes)
    disc = max(sizes, key=lambda each: each.radius)
    if (least := min(each.radius for each in sizes)) < disc.radius:
        robot.notes.append(
            f"The costmaps disagree on the body, with radii of {least:g} and {disc.radius:g} m. "
            "The larger is taken."
        )
    return Entry("radius", disc.radius, disc.origin)


def _footprint(sizes: list[_Size], notes: list[str]) -> Entry:
    first, *others = (size for size in sizes if size.outline)
    outline, origin = first.outline, first.origin
    assert outline is not None
    for other in others:
        if not outline.equals(other.outline):
            notes.append("The costmaps disagree on the footprint. The one given here covers both.")
            outline, origin = _filled(outline.union(other.outline)), f"{origin}; {other.origin}"
    corners = _corners_of(outline)
    reach = radius_round(corners)
    for disc in (size for size in sizes if not size.outline):
        notes.append(
            f"The costmaps disagree on the body. The footprint, which reaches {reach:.3g} m, is "
            f"taken in place of the {disc.radius:g} m of {disc.origin}."
        )
        origin = "CHECK: " * (disc.radius > reach) + origin
    if len(corners) > MAX_CORNERS:
        notes.append(f"The footprint has over {MAX_CORNERS} corners, and became the disc round it.")
        return Entry("radius", _rounded_up(max(size.radius for size in sizes)), origin)
    return Entry("footprint", [list(corner) for corner in corners], origin)


def _size(costmap: Parameters) -> _Size | None:
    if is_placeholder(costmap.raw("footprint")):
        return None
    # Nav2's default padding of 1 cm is left to the margin.
    padding = max(costmap.number("footprint_padding") or 0.0, 0.0)
    if corners := _corners(costmap):
        key, radius = "footprint", radius_round(corners) + padding
    elif (stated := costmap.number(key := "robot_radius")) is not None:
        radius = stated + padding if stated > 0 else 0.0
    else:
        return None
    if not 0 < radius <= MAX_RADIUS:
        raise costmap.refusal(key, f"is no size; give metres, above 0 and up to {MAX_RADIUS:g}")
    origin = costmap.place(key) + ", padded" * (padding > 0)
    if not corners:
        return _Size(_rounded_up(radius), origin)
    outline = _outline(costmap, corners)
    if padding:
        # Nav2 moves each corner away from both axes, which would not widen the inside of a fork.
        outline = _filled(outline.buffer(padding, join_style="mitre", mitre_limit=_MITRE))
    return _Size(radius_round(_corners_of(outline)), origin, outline)


def _outline(costmap: Parameters, corners: tuple[Vector, ...]) -> shapely.Polygon:
    outline = shapely.Polygon(corners)
    if outline.convex_hull.area < LEAST_AREA:
        raise costmap.refusal("footprint", "has no area; give corners that are not on one line")
    if outline.is_valid:
        return outline
    costmap.notes.append(
        f"{costmap.place('footprint')} crosses itself, so its convex hull is taken. Check it."
    )
    return outline.convex_hull


def _filled(area: shapely.Geometry) -> shapely.Polygon:
    """Return one outline that holds an area, with no needless corner."""
    whole = area if area.geom_type == "Polygon" else area.convex_hull
    return shapely.Polygon(whole.exterior).simplify(10.0**-_DIGITS)


def _corners_of(outline: shapely.Geometry) -> tuple[Vector, ...]:
    corners = shapely.get_coordinates(outline).round(_DIGITS)[:-1].tolist()
    return tuple((x, y) for x, y in corners)


def _rounded_up(metres: float) -> float:
    return math.ceil(round(metres * 1000, 6)) / 1000


def _corners(costmap: Parameters) -> tuple[Vector, ...]:
    """Return a footprint's corners. With none, Nav2 takes the radius."""
    value = costmap.raw("footprint")
    try:
        points = (parse_yaml(value) if isinstance(value, str) else value) or []
        corners = tuple((float(x), float(y)) for x, y in points)
        lists = all(isinstance(point, list) for point in points)
        if lists and len(corners) not in (1, 2) and math.isfinite(sum(map(sum, corners))):
            return corners
    except (TypeError, ValueError):
        pass
    raise costmap.refusal("footprint", "is no polygon; write three or more corners: [[x, y], ...]")
