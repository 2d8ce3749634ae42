"""A point cloud as a depth image round the sensor: what it shows, and what its rays have passed."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.perception.beams import FAR, HIT, LONGEST_REACH, VOID, Fan
from ssqcqp_ros.knowledge.perception.clearing import blur
from ssqcqp_ros.knowledge.perception.filters.self_filter import OWN_NOISE, BodyShape, is_own
from ssqcqp_ros.knowledge.perception.obstacle_points import HIGH, LOW, X, Y, is_flat
from ssqcqp_ros.knowledge.tf.mounts import Mount
from ssqcqp_ros.world.geometry.plane import length
from ssqcqp_ros.world.sections.sensor import Sensor

MOST_POINTS = 5_000_000
# The image has columns of half a degree, and rows of about one near the horizon.
_COLUMNS, _ROWS = 720, 128
_STEP = math.tau / _COLUMNS
_WIDEST_GAP = 30  # empty columns that are still part of the view
_SPARSE = 3  # columns or rows between the rays of a sparse sensor
# Metres. From a sensor that is guessed too high, rays pass over low things and so clear none
# wrongly.
_HIGH_VIEWPOINT = 1.0

Image = NDArray[np.float32]


class Depths(NamedTuple):
    """Distances along the floor from the `viewpoint`, by slope and by bearing from the heading."""

    near: Image  # of the nearest point within `heights`; infinite for none
    heights: Image  # of that point
    far: Image  # of the furthest point at any height; zero for none
    viewpoint: tuple[float, float, float]
    on_floor: int  # how many points were below `heights`


def depth_image(
    points: object, mount: Mount, sensor: Sensor, body: BodyShape, reach: float
) -> Depths:
    """Sort points (n, 3) into an image. Raises ValueError, with the cause, if they are of no use.

    One that is further off than `reach` shows only that its ray went that far.
    """
    try:
        array = np.require(points, np.float32, ["C", "W"])
    except (TypeError, ValueError):
        raise ValueError("its points are not numbers") from None
    if array.size and (array.ndim != 2 or array.shape[1] != 3 or len(array) > MOST_POINTS):
        raise ValueError(f"its points must be up to {MOST_POINTS} rows of x, y and z")
    low, high = sensor.heights
    place = np.array(mount.frame[:3], float)
    viewpoint = place.copy() if mount.on_body else np.zeros(3)
    if math.isnan(mount.height) or not mount.on_body:
        viewpoint[2] = min(high, _HIGH_VIEWPOINT)
    band = np.array([low, high, min(reach, LONGEST_REACH)])
    rows, rotation = array.reshape(-1, 3), mount.frame.rotation()
    *images, on_floor, valid = _depth_image(rows, rotation, place, viewpoint, band, body)
    if array.size and not valid and sensor.no_return is None:
        raise ValueError("no point is finite and non-zero; if it so reports nothing, set no_return")
    x, y, z = viewpoint.tolist()
    return Depths(images[0], images[1], images[2], (x, y, z), on_floor)


def outline(depths: Depths, sees_floor: bool) -> tuple[Fan, Floats]:
    """Return the nearest obstacle on each bearing as a fan, and its lowest and highest point.

    The view of a sensor that `sees_floor` is where its points are. Any other cloud was filtered
    to obstacles, so a bearing with no point is taken to be open.
    """
    near, far = depths.near.min(axis=1).astype(float), depths.far.max(axis=1).astype(float)
    order, reach = np.arange(_COLUMNS), LONGEST_REACH
    kinds, ranges = np.where(near < np.inf, HIT, FAR), np.minimum(near, reach)
    if sees_floor and len(filled := np.flatnonzero(far)):
        reach, gaps = float(far.max()), np.diff(filled, append=filled[0] + _COLUMNS)
        ranges = np.minimum(near, np.interp(order, filled, far[filled], period=_COLUMNS))
        for begin, gap in zip(filled[gaps > _WIDEST_GAP], gaps[gaps > _WIDEST_GAP], strict=True):
            kinds[np.arange(begin + 1, begin + gap) % _COLUMNS] = VOID
        if gaps.max() > _WIDEST_GAP:
            order = filled[gaps.argmax()] + np.arange(gaps.max(), _COLUMNS + 1)
    elif sees_floor:
        kinds[:] = VOID
    angles, columns = (order + 0.5) * _STEP - math.pi, order % _COLUMNS
    closed = len(order) == _COLUMNS
    mount = depths.viewpoint[:2]
    fan = Fan(kinds[columns], ranges[columns], angles, mount, 0.0, reach, 0.0, closed)
    return fan, _extents(depths)[columns]


@kernel
def outdated(points: Floats, depths: Depths, x: float, y: float, yaw: float) -> Mask:
    """Return which marks a cloud clears or renews, for a sensor at (x, y) on a vehicle at `yaw`."""
    gone, nearest = np.zeros(len(points), np.bool_), np.full(_COLUMNS, np.inf)
    furthest, framed = np.zeros(_COLUMNS), np.zeros(_COLUMNS, np.bool_)
    for column in range(_COLUMNS):
        far, row = depths.far[column], depths.near[column].argmin()
        nearest[column], furthest[column] = depths.near[column, row], far.max()
        framed[column] = far[:row].any() and far[row + 1 :].any()
    cos, sin, reach = math.cos(yaw), math.sin(yaw), furthest.max()
    for index in range(len(points)):
        dx, dy = points[index, X] - x, points[index, Y] - y
        distance = length(dx, dy)
        if math.isnan(points[index, LOW]) or not 0 < distance < reach + blur(reach):
            continue
        column = _column(cos * dx + sin * dy, cos * dy - sin * dx)
        # At an edge of the view a mark is kept, or it would slide along with that edge.
        inside = furthest[column - 1] > 0 and furthest[(column + 1) % _COLUMNS] > 0
        if abs(nearest[column] - distance) <= blur(distance):
            gone[index] = inside and framed[column] and not is_flat(points[index])
        else:
            low, high = points[index, LOW], points[index, HIGH]
            gone[index] = _is_passed(depths, column, distance, low, high)
    return gone


@lean_kernel
def _is_passed(depths: Depths, column: int, distance: float, low: float, high: float) -> bool:
    """Whether no ray stops at a place, and rays pass it to the left and right, above and below.

    A ray that goes through the thing's own extent counts for both above and below.
    """
    slack, viewpoint = blur(distance), depths.viewpoint[2]
    width = _SPARSE + int(min(slack / (distance * _STEP), _COLUMNS / 16))
    under, over = _row(high - slack - viewpoint, distance), _row(low + slack - viewpoint, distance)
    first = max(_row(low - slack - viewpoint, distance) - _SPARSE, 0)
    last = min(_row(high + slack - viewpoint, distance) + _SPARSE, _ROWS - 1)
    left = right = above = below = False
    for offset in range(-width, width + 1):
        beside = (column + offset) % _COLUMNS
        for row in range(first, last + 1):
            if depths.near[beside, row] < distance + slack:
                return False
            if depths.far[beside, row] > distance - slack:
                left, right = left or offset > 0, right or offset < 0
                above, below = above or row >= over, below or row <= under
    return left and right and above and below


@kernel
def _depth_image(
    points: Image, rotation: Floats, place: Floats, viewpoint: Floats, band: Floats, body: BodyShape
) -> tuple[Image, Image, Image, int, int]:
    near = np.full((_COLUMNS, _ROWS), np.inf, np.float32)
    far, heights = np.zeros_like(near), np.zeros_like(near)
    on_floor = valid = 0
    low, high, reach, close = band[0], band[1], band[2], (body.radius + OWN_NOISE) ** 2
    for point in range(len(points)):
        px, py, pz = points[point, 0], points[point, 1], points[point, 2]
        # NaN fails this too. All zeros is how some lidars say that nothing came back.
        if not 0 < abs(px) + abs(py) + abs(pz) < 1e9:
            continue
        valid += 1
        x = rotation[0, 0] * px + rotation[0, 1] * py + rotation[0, 2] * pz + place[0]
        y = rotation[1, 0] * px + rotation[1, 1] * py + rotation[1, 2] * pz + place[1]
        z = rotation[2, 0] * px + rotation[2, 1] * py + rotation[2, 2] * pz + place[2]
        dx, dy, rise = x - viewpoint[0], y - viewpoint[1], z - viewpoint[2]
        distance = math.sqrt(dx * dx + dy * dy)
        is_close = x * x + y * y < close
        if distance == 0 or (is_close and is_own(body, x, y, dx / distance, dy / distance)):
            continue
        column, row = _column(dx, dy), _row(rise, distance)
        far[column, row] = max(far[column, row], min(distance, reach))
        on_floor += z < low
        measured = distance * distance + rise * rise < reach * reach
        if low <= z <= high and measured and distance < near[column, row]:
            near[column, row], heights[column, row] = distance, z
    return near, heights, far, on_floor, valid


@kernel
def _extents(depths: Depths) -> Floats:
    """Return the heights between which the nearest thing in each column has no gap."""
    extents = np.zeros((_COLUMNS, 2))
    for column in range(_COLUMNS):
        near = depths.near[column]
        low = high = near.argmin()
        behind = near[low] + blur(near[low])
        while low > 0 and near[low - 1] < behind:
            low -= 1
        while high < _ROWS - 1 and near[high + 1] < behind:
            high += 1
        extents[column, 0] = depths.heights[column, low]
        extents[column, 1] = max(depths.heights[column, high], extents[column, 0] + 1e-3)
    return extents


@lean_kernel
def _column(x: float, y: float) -> int:
    """Return the column of a bearing. This arctangent is good to a tenth of one, and quick."""
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y))
    squared = ratio * ratio
    angle = ratio * (0.995354 + squared * (-0.288679 + squared * 0.079331))
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    angle = math.pi - angle if x < 0 else angle
    return int((math.copysign(angle, y) + math.pi) / _STEP) % _COLUMNS


@lean_kernel
def _row(rise: float, distance: float) -> int:
    return min(int((1 + rise / (abs(rise) + distance)) * _ROWS / 2), _ROWS - 1)
