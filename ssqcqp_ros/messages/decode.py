"""Messages to observations."""

import math
from functools import partial
from typing import Any

import numpy as np

from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.messages.cloud import points_of
from ssqcqp_ros.messages.marker_codes import Action, Kind
from ssqcqp_ros.messages.shadows import quaternion, shadows, shadows_from
from ssqcqp_ros.world.environment.occupancy import MAX_CELLS, OccupancyMap
from ssqcqp_ros.world.geometry.rigid import Rigid
from ssqcqp_ros.world.geometry.shapes import Pose, is_sound
from ssqcqp_ros.world.geometry.twist import Twist


def seconds(stamp: Any) -> float:
    """Return a time or a duration."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def planar(pose: Any) -> Pose:
    """Return (x, y, yaw). The yaw is NaN for a zero quaternion."""
    return pose.position.x, pose.position.y, yaw_of(*quaternion(pose))


def yaw_of(x: float, y: float, z: float, w: float) -> float:
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return yaw if math.hypot(x, y, z, w) > 1e-6 else math.nan


def odometry(vehicle: str, message: Any) -> seen.Odometry:
    linear = message.twist.twist.linear
    return seen.Odometry(
        vehicle,
        seconds(message.header.stamp),
        planar(message.pose.pose),
        (linear.x, linear.y),
        message.twist.twist.angular.z,
        message.header.frame_id,
        message.child_frame_id,
    )


def localisation(vehicle: str, message: Any) -> seen.Localisation:
    header = message.header
    pose = planar(message.pose.pose)
    return seen.Localisation(vehicle, seconds(header.stamp), pose, header.frame_id)


def goal(vehicle: str, message: Any) -> seen.Goal:
    """A zero quaternion asks for any heading."""
    pose, header = planar(message.pose), message.header
    wanted = pose if any(quaternion(message.pose)) else pose[:2]
    return seen.Goal(vehicle, wanted, header.frame_id, seconds(header.stamp))


def transforms(vehicle: str, static: bool, message: Any) -> seen.Transforms:
    edges = []
    for edge in message.transforms:
        header, p, q = edge.header, edge.transform.translation, edge.transform.rotation
        value = Rigid(p.x, p.y, p.z, q.x, q.y, q.z, q.w)
        stamp = seconds(header.stamp)
        edges.append(seen.Transform(header.frame_id, edge.child_frame_id, stamp, value))
    return seen.Transforms(edges, static, vehicle)


def broadcast(message: Any) -> seen.Broadcast:
    return seen.Broadcast(bytes(message.data))


def twist(message: Any) -> Twist:
    """Read a Twist or a TwistStamped."""
    plain = getattr(message, "twist", message)
    return plain.linear.x, plain.angular.z, plain.linear.y


def scan(vehicle: str, message: Any, sensor: str = "") -> seen.LaserScan:
    return seen.LaserScan(
        vehicle,
        seconds(message.header.stamp),
        message.angle_min,
        message.angle_increment,
        message.range_min,
        message.range_max,
        np.array(message.ranges, dtype=float),
        message.time_increment,
        sensor,
        message.header.frame_id,
    )


def cloud(vehicle: str, message: Any, sensor: str = "") -> seen.PointCloud:
    stamp, frame = seconds(message.header.stamp), message.header.frame_id
    try:
        return seen.PointCloud(vehicle, stamp, points_of(message), sensor, frame)
    except ValueError as error:
        return seen.PointCloud(vehicle, stamp, (), sensor, frame, fault=str(error))


def grid(message: Any) -> seen.MapUpdate | seen.Unusable:
    info, cells = message.info, np.asarray(message.data, dtype=np.int8)
    x, y, yaw = planar(info.origin)
    origin = x, y, yaw if any(quaternion(info.origin)) else 0.0
    if cells.size > MAX_CELLS:
        return seen.Unusable(f"a map with more than the limit of {MAX_CELLS} cells is ignored")
    fits = 0 < cells.size == info.width * info.height
    if not (fits and 0 < info.resolution < 1e3 and is_sound(origin)):
        return seen.Unusable("a map whose size, resolution or origin makes no sense is ignored")
    # The message holds a float32; its shortest decimal is what was meant.
    resolution = float(str(np.float32(info.resolution)))
    occupancy = OccupancyMap.of(cells.reshape(info.height, info.width), resolution, origin)
    return seen.MapUpdate(occupancy, message.header.frame_id)


def people(message: Any) -> seen.Detections:
    places = (pose.position for pose in message.poses)
    detections = [seen.Detection(place.x, place.y, z=place.z) for place in places]
    return seen.Detections(seconds(message.header.stamp), detections, message.header.frame_id)


def obstacles(message: Any) -> seen.Obstacles:
    labels = (Kind.TEXT, Kind.ARROW, Kind.ARROW_STRIP)
    markers = (m for m in message.markers if m.action != Action.ADD or m.type not in labels)
    return seen.Obstacles(tuple(map(_change, markers)))


def _change(marker: Any) -> seen.Change:
    if marker.action == Action.DELETE:
        return seen.Removal(marker.ns, marker.id)
    if marker.action == Action.DELETE_ALL:
        return seen.Removal(marker.ns)
    try:
        shapes = shadows(marker)
    except ValueError as error:
        return seen.Unusable(f"a marker in namespace {marker.ns[:80]!r} is ignored: {error}")
    if not shapes:
        return seen.Removal(marker.ns, marker.id)
    stamp, lifetime = seconds(marker.header.stamp), seconds(marker.lifetime)
    return seen.Sighting(
        (marker.ns, marker.id),
        shapes[0],
        stamp,
        lifetime,
        marker.header.frame_id,
        tuple(shapes[1:]),
        partial(shadows_from, marker),
    )
