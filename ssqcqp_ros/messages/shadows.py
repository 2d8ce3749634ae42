"""What a marker covers of the floor."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
import shapely
from scipy.spatial.transform import Rotation

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.messages.marker_codes import Kind
from ssqcqp_ros.world.geometry.rigid import Rigid
from ssqcqp_ros.world.geometry.shapes import Circle, Polygon, Shape, is_sound
from ssqcqp_ros.world.sections.obstacle import MAX_OBSTACLES
from ssqcqp_ros.world.sections.outline import MAX_CORNERS

_CUBE = np.array([[x, y, z] for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)])
_THINNEST = 1e-3  # metres; what has no thickness is given this much


def shadows(marker: Any) -> list[Shape]:
    """Return a marker's shapes, or raise a ValueError that says why it has none.

    Of a list that is past the limit, just enough is read to show that it is.
    """
    if marker.type not in _READERS:
        name = "MESH_RESOURCE" if marker.type == Kind.MESH_RESOURCE else marker.type
        raise ValueError(
            f"its type, {name}, cannot be read; use CYLINDER, SPHERE, CUBE, POINTS, "
            "a list or a closed LINE_STRIP"
        )
    if not is_sound((*_center(marker), *_scale(marker), *quaternion(marker.pose))):
        raise ValueError("its pose or scale is not finite")
    return _READERS[marker.type](marker)


def shadows_from(marker: Any, frame: Rigid) -> list[Shape]:
    """Return the shapes of a marker whose frame is not the world's, and may be tilted."""
    at = marker.pose.position
    own = Rigid(at.x, at.y, at.z, *quaternion(marker.pose)).normalised() or Rigid(at.x, at.y, at.z)
    x, y, z, *turn = frame @ own
    orientation = SimpleNamespace(**dict(zip("xyzw", turn, strict=True)))
    pose = SimpleNamespace(position=SimpleNamespace(x=x, y=y, z=z), orientation=orientation)
    moved = SimpleNamespace(type=marker.type, pose=pose, scale=marker.scale, points=marker.points)
    return shadows(moved)


def quaternion(pose: Any) -> tuple[float, float, float, float]:
    q = pose.orientation
    return q.x, q.y, q.z, q.w


def _solid(marker: Any) -> list[Shape]:
    return [_body(marker, _center(marker))]


def _solids(marker: Any) -> list[Shape]:
    centers = _distinct(_placed(marker, _points(marker.points))).tolist()
    if not centers:
        return []
    body = _body(marker, (0.0, 0.0))
    return [body.moved(x, y) for x, y in centers]


def _strip(marker: Any) -> list[Shape]:
    points = _placed(marker, _points(marker.points[: MAX_CORNERS + 2]))
    if not 4 <= len(points) <= MAX_CORNERS + 1:
        raise ValueError(f"a LINE_STRIP needs from 3 to {MAX_CORNERS} finite corners")
    if math.dist(points[0], points[-1]) > _THINNEST:
        raise ValueError("a LINE_STRIP must end where it begins")
    return [Polygon.of(points[:-1])]


def _lines(marker: Any) -> list[Shape]:
    width = max(_scale(marker)[0], _THINNEST)
    return [
        Polygon.box(
            ((ax + bx) / 2, (ay + by) / 2),
            (math.hypot(bx - ax, by - ay) + width, width),
            math.atan2(by - ay, bx - ax),
        )
        for ax, ay, bx, by in _groups(marker, _points(marker.points), 2).tolist()
    ]


def _triangles(marker: Any) -> list[Shape]:
    scale = marker.scale.x, marker.scale.y, marker.scale.z
    if len(marker.points) and not any(scale[:2]):
        raise ValueError("its scale is zero")
    corners = _groups(marker, _points(marker.points) * scale, 3).reshape(-1, 3, 2)
    hulls = shapely.convex_hull(shapely.multipoints(corners)) if len(corners) else []
    # The shadow of an upright triangle is a line.
    return [_outline(h if h.area else h.buffer(_THINNEST / 2, cap_style="square")) for h in hulls]


def _body(marker: Any, center: tuple[float, float]) -> Shape:
    """Return the shadow of a solid, or of one item of a list of them."""
    scale, turn = _scale(marker), quaternion(marker.pose)
    if max(scale[:2]) == 0:
        raise ValueError("its scale is zero")
    upright = math.hypot(*turn[:2]) < 1e-3
    is_round = marker.type in (Kind.SPHERE, Kind.SPHERE_LIST, Kind.POINTS)
    if is_round or (marker.type == Kind.CYLINDER and upright):
        return Circle(center, max(scale[:2] if upright else scale) / 2)
    x, y, z = (max(side, _THINNEST) for side in scale)
    if upright:
        return Polygon.box(center, (x, y), 2 * math.atan2(*turn[2:]))
    return _outline(shapely.MultiPoint(_turned(marker, _CUBE * (x, y, z)) + center).convex_hull)


def _outline(area: shapely.Polygon) -> Polygon:
    return Polygon.of(shapely.get_coordinates(area)[:-1])


def _groups(marker: Any, points: Floats, size: int) -> Floats:
    """Return one row of placed points for each line or triangle."""
    if len(points) % size:
        raise ValueError(f"it has {len(points)} points, which is no multiple of {size}")
    return _distinct(_placed(marker, points).reshape(-1, 2 * size))


def _distinct(rows: Floats) -> Floats:
    """Stacked voxels share one shadow. The order is kept, since it tells which item is which."""
    firsts = np.unique(rows.round(6), axis=0, return_index=True)[1]
    return rows[np.sort(firsts)[: MAX_OBSTACLES + 1]]


def _points(points: Any) -> Floats:
    found = np.array([(p.x, p.y, p.z) for p in points], float).reshape(-1, 3)
    if not is_sound((np.abs(found).max(initial=0.0),)):
        raise ValueError("one of its points is not finite")
    return found


def _placed(marker: Any, points: Floats) -> Floats:
    return _turned(marker, points) + _center(marker)


def _turned(marker: Any, points: Floats) -> Floats:
    # RViz takes a zero quaternion for no rotation.
    turn = quaternion(marker.pose)
    rotation = Rotation.from_quat(turn if math.hypot(*turn) > 1e-6 else (0, 0, 0, 1))
    return (points @ rotation.as_matrix().T)[:, :2]


def _center(marker: Any) -> tuple[float, float]:
    return marker.pose.position.x, marker.pose.position.y


def _scale(marker: Any) -> tuple[float, float, float]:
    return abs(marker.scale.x), abs(marker.scale.y), abs(marker.scale.z)


_READERS: dict[int, Callable[[Any], list[Shape]]] = {
    **dict.fromkeys((Kind.CUBE, Kind.SPHERE, Kind.CYLINDER), _solid),
    **dict.fromkeys((Kind.CUBE_LIST, Kind.SPHERE_LIST, Kind.POINTS), _solids),
    Kind.LINE_STRIP: _strip,
    Kind.LINE_LIST: _lines,
    Kind.TRIANGLE_LIST: _triangles,
}
