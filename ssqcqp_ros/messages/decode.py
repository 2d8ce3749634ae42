"""Messages to observations."""

import math
from typing import Any

import numpy as np
import shapely
from scipy.spatial.transform import Rotation

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.knowledge.reckoning import is_sound
from ssqcqp_ros.messages.marker_codes import Action, Kind
from ssqcqp_ros.world.obstacle import MAX_CORNERS
from ssqcqp_ros.world.occupancy import MAX_CELLS, OccupancyMap
from ssqcqp_ros.world.shapes import Circle, Polygon, Pose, Shape

_CUBE = np.array([[x, y, z] for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)])


def seconds(stamp: Any) -> float:
    """Return a time or a duration."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def planar(pose: Any) -> Pose:
    """Return (x, y, yaw). The yaw is NaN for a zero quaternion."""
    x, y, z, w = _quaternion(pose)
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return pose.position.x, pose.position.y, yaw if math.hypot(x, y, z, w) > 1e-6 else math.nan


def odometry(vehicle: str, message: Any) -> seen.Odometry:
    linear = message.twist.twist.linear
    return seen.Odometry(
        vehicle,
        seconds(message.header.stamp),
        planar(message.pose.pose),
        (linear.x, linear.y),
        message.twist.twist.angular.z,
    )


def localisation(vehicle: str, message: Any) -> seen.Localisation:
    header = message.header
    return seen.Localisation(
        vehicle, seconds(header.stamp), planar(message.pose.pose), header.frame_id
    )


def goal(vehicle: str, message: Any) -> seen.Goal:
    """A zero quaternion asks for any heading."""
    pose = planar(message.pose)
    return seen.Goal(
        vehicle, pose if any(_quaternion(message.pose)) else pose[:2], message.header.frame_id
    )


def broadcast(message: Any) -> seen.Broadcast:
    return seen.Broadcast(bytes(message.data))


def twist(message: Any) -> tuple[float, float]:
    """Return (v, omega) of a Twist or a TwistStamped."""
    plain = getattr(message, "twist", message)
    return plain.linear.x, plain.angular.z


def scan(vehicle: str, message: Any) -> seen.LaserScan:
    return seen.LaserScan(
        vehicle,
        seconds(message.header.stamp),
        message.angle_min,
        message.angle_increment,
        message.range_min,
        message.range_max,
        np.array(message.ranges, dtype=float),
        message.time_increment,
    )


def grid(message: Any) -> seen.MapUpdate | seen.Unusable:
    info, cells = message.info, np.asarray(message.data, dtype=np.int8)
    x, y, yaw = planar(info.origin)
    origin = x, y, yaw if any(_quaternion(info.origin)) else 0.0
    if cells.size > MAX_CELLS:
        return seen.Unusable(f"a map with more than the limit of {MAX_CELLS} cells is ignored")
    if not (
        0 < cells.size == info.width * info.height
        and 0 < info.resolution < 1e3
        and is_sound(origin)
    ):
        return seen.Unusable("a map whose size, resolution or origin makes no sense is ignored")
    # The message holds a float32; its shortest decimal is what was meant.
    resolution = float(str(np.float32(info.resolution)))
    occupancy = OccupancyMap.of(cells.reshape(info.height, info.width), resolution, origin)
    return seen.MapUpdate(occupancy, message.header.frame_id)


def obstacles(message: Any) -> seen.Obstacles:
    labels = (Kind.TEXT, Kind.ARROW)
    markers = (m for m in message.markers if m.action != Action.ADD or m.type not in labels)
    return seen.Obstacles(tuple(map(_change, markers)))


def _change(marker: Any) -> seen.Sighting | seen.Removal | seen.Unusable:
    if marker.action == Action.DELETE:
        return seen.Removal(marker.ns, marker.id)
    if marker.action == Action.DELETE_ALL:
        return seen.Removal(marker.ns)
    try:
        shape = _shape(marker)
    except ValueError as error:
        return seen.Unusable(f"a marker in namespace {marker.ns[:80]!r} is ignored: {error}")
    stamp, frame = seconds(marker.header.stamp), marker.header.frame_id
    return seen.Sighting((marker.ns, marker.id), shape, stamp, seconds(marker.lifetime), frame)


def _shape(marker: Any) -> Shape:
    """Return a marker's shadow on the floor."""
    center, quaternion = (marker.pose.position.x, marker.pose.position.y), _quaternion(marker.pose)
    scale = abs(marker.scale.x), abs(marker.scale.y), abs(marker.scale.z)
    if not is_sound((*center, *scale, *quaternion)):
        raise ValueError("its pose or scale is not finite")
    if marker.type == Kind.LINE_STRIP:
        return _outline(
            _placed(marker, np.array([(p.x, p.y, p.z) for p in marker.points[: MAX_CORNERS + 2]]))
        )
    if marker.type not in (Kind.CYLINDER, Kind.SPHERE, Kind.CUBE):
        raise ValueError("use CYLINDER, SPHERE, CUBE or a closed LINE_STRIP")
    if max(scale[:2]) == 0:
        raise ValueError("its scale is zero")
    upright = math.hypot(*quaternion[:2]) < 1e-3
    if marker.type == Kind.SPHERE or (marker.type == Kind.CYLINDER and upright):
        return Circle(center, max(scale[:2] if upright else scale) / 2)
    size = max(scale[0], 1e-3), max(scale[1], 1e-3)
    if upright:
        return Polygon.box(center, size, 2 * math.atan2(*quaternion[2:]))
    shadow = shapely.MultiPoint(_placed(marker, _CUBE * (*size, max(scale[2], 1e-3)))).convex_hull
    return _outline(shapely.get_coordinates(shadow))


def _placed(marker: Any, points: Floats) -> Floats:
    # RViz takes a zero quaternion for no rotation.
    quaternion = _quaternion(marker.pose)
    turn = Rotation.from_quat(quaternion if math.hypot(*quaternion) > 1e-6 else (0, 0, 0, 1))
    return (points.reshape(-1, 3) @ turn.as_matrix().T)[:, :2] + (
        marker.pose.position.x,
        marker.pose.position.y,
    )


def _outline(points: Floats) -> Polygon:
    if not 4 <= len(points) <= MAX_CORNERS + 1 or not is_sound(tuple(points.ravel())):
        raise ValueError(f"a LINE_STRIP needs from 3 to {MAX_CORNERS} finite corners")
    if math.dist(points[0], points[-1]) > 1e-3:
        raise ValueError("a LINE_STRIP must end where it begins")
    return Polygon.of(points[:-1])


def _quaternion(pose: Any) -> tuple[float, float, float, float]:
    q = pose.orientation
    return q.x, q.y, q.z, q.w
