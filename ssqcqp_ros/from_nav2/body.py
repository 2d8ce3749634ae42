"""The disc that covers a robot, from its costmaps."""

import math
from typing import NamedTuple

from ssqcqp_ros.from_nav2.draft import Entry
from ssqcqp_ros.from_nav2.parameters import Parameters, is_placeholder
from ssqcqp_ros.from_nav2.robot import Robot
from ssqcqp_ros.world.yaml_text import parse_yaml

_NAV2_RADIUS = 0.1
_LARGEST = 100.0


class _Disc(NamedTuple):
    radius: float
    origin: str
    width: float | None = None  # of the footprint that it stands for


def radius_of(robot: Robot) -> Entry:
    """Return the larger of the two costmaps' bodies."""
    discs = [disc for disc in map(_disc, robot.costmaps) if disc]
    for costmap in robot.costmaps:
        for key in ("footprint", "robot_radius"):
            if is_placeholder(costmap.raw(key)):
                # No default is a safe guess at a body's size.
                if not discs:
                    raise costmap.refusal(key, "is filled in at launch; write the robot's size")
                robot.notes.append(f"{costmap.place(key)} is filled in at launch: check `radius`.")
    if not discs:
        robot.notes.append("No costmap gives the robot's size. Measure it, and set `radius`.")
        return Entry("radius", _NAV2_RADIUS, "CHECK: only Nav2's default")
    disc = max(discs, key=lambda each: each.radius)
    if (least := min(each.radius for each in discs)) < disc.radius:
        robot.notes.append(
            f"The costmaps disagree on the body, with radii of {least:g} and {disc.radius:g} m. "
            "The larger is taken."
        )
    if disc.width is not None:
        robot.notes.append(
            f"The footprint became the disc that encloses it, so the robot counts as "
            f"{2 * disc.radius:g} m wide in place of {disc.width:.3g} m. Check narrow doors."
        )
    return Entry("radius", disc.radius, disc.origin)


def _disc(costmap: Parameters) -> _Disc | None:
    if is_placeholder(costmap.raw("footprint")):
        return None
    # Nav2's default padding of 1 cm is left to the margin.
    padding = max(costmap.number("footprint_padding") or 0.0, 0.0)
    key, width = "footprint", None
    if corners := _corners(costmap):
        # Nav2 pads a corner along both axes.
        radius = max(math.hypot(abs(x) + padding, abs(y) + padding) for x, y in corners)
        width = max(y for _, y in corners) - min(y for _, y in corners) + 2 * padding
    elif (stated := costmap.number(key := "robot_radius")) is not None:
        radius = stated + padding if stated > 0 else 0.0
    else:
        return None
    if not 0 < radius <= _LARGEST:
        raise costmap.refusal(key, f"is no size; give metres, above 0 and up to {_LARGEST:g}")
    millimetres = math.ceil(round(radius * 1000, 6))
    return _Disc(millimetres / 1000, costmap.place(key) + ", padded" * (padding > 0), width)


def _corners(costmap: Parameters) -> list[tuple[float, float]]:
    """Return a footprint's corners. With none, Nav2 takes the radius."""
    value = costmap.raw("footprint")
    try:
        points = (parse_yaml(value) if isinstance(value, str) else value) or []
        corners = [(float(x), float(y)) for x, y in points]
        lists = all(isinstance(point, list) for point in points)
        if lists and len(corners) not in (1, 2) and math.isfinite(sum(map(sum, corners))):
            return corners
    except (TypeError, ValueError):
        pass
    raise costmap.refusal("footprint", "is no polygon; write three or more corners: [[x, y], ...]")
