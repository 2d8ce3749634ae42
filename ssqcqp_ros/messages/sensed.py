"""What the simulator senses, as the messages that a real robot would send."""

from typing import Any

import numpy as np

from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.messages import topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.marker_codes import Action
from ssqcqp_ros.messages.markers import shape_marker
from ssqcqp_ros.messages.topics import Outgoing


def sensed(encoder: Encoder, observation: seen.Observation) -> Outgoing:
    """Return the message that `decode` turns back into this observation."""
    match observation:
        case seen.Odometry():
            return _odometry(encoder, observation)
        case seen.Localisation():
            return _localisation(encoder, observation)
        case seen.LaserScan():
            return _scan(encoder, observation)
        case seen.MapUpdate():
            return _grid(encoder, observation)
        case seen.Obstacles(changes):
            markers = [_marker(encoder, c) for c in changes if not isinstance(c, seen.Unusable)]
            return Outgoing(
                "obstacles", topics.MARKERS, encoder.make(topics.MARKERS, markers=markers)
            )
    raise TypeError(f"the simulator does not sense {type(observation).__name__}")


def _odometry(encoder: Encoder, odometry: seen.Odometry) -> Outgoing:
    name, twist = odometry.vehicle, encoder.twist(odometry.velocity[0], odometry.yaw_rate)
    message = encoder.make(
        topics.ODOMETRY,
        header=encoder.header(odometry.stamp, f"{name}/odom"),
        child_frame_id=f"{name}/base_link",
        pose=encoder.make("geometry_msgs/msg/PoseWithCovariance", pose=encoder.pose(odometry.pose)),
        twist=encoder.make("geometry_msgs/msg/TwistWithCovariance", twist=twist),
    )
    return Outgoing(f"{name}/odom", topics.ODOMETRY, message)


def _localisation(encoder: Encoder, fix: seen.Localisation) -> Outgoing:
    message = encoder.make(
        topics.LOCALISATION,
        header=encoder.header(fix.stamp, fix.frame),
        pose=encoder.make("geometry_msgs/msg/PoseWithCovariance", pose=encoder.pose(fix.pose)),
    )
    return Outgoing(f"{fix.vehicle}/pose", topics.LOCALISATION, message)


def _marker(encoder: Encoder, change: seen.Sighting | seen.Removal) -> Any:
    if isinstance(change, seen.Sighting):
        return shape_marker(encoder, change.key, change.shape, stamp=change.stamp)
    return encoder.make(
        "visualization_msgs/msg/Marker",
        header=encoder.header(0.0),
        ns=change.namespace,
        id=change.id or 0,
        action=Action.DELETE_ALL if change.id is None else Action.DELETE,
    )


def _scan(encoder: Encoder, scan: seen.LaserScan) -> Outgoing:
    message = encoder.make(
        topics.SCAN,
        header=encoder.header(scan.stamp, f"{scan.vehicle}/laser"),
        angle_min=scan.angle_min,
        angle_max=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
        angle_increment=scan.angle_increment,
        time_increment=scan.time_increment,
        range_min=scan.range_min,
        range_max=scan.range_max,
        ranges=np.asarray(scan.ranges, np.float32),
    )
    return Outgoing(f"{scan.vehicle}/scan", topics.SCAN, message)


def _grid(encoder: Encoder, update: seen.MapUpdate) -> Outgoing:
    grid = update.map
    height, width = grid.closed.shape
    info = encoder.make(
        "nav_msgs/msg/MapMetaData",
        resolution=grid.resolution,
        width=width,
        height=height,
        origin=encoder.pose(grid.origin),
    )
    data = grid.cells.ravel()
    return Outgoing(
        "map",
        topics.GRID,
        encoder.make(topics.GRID, header=encoder.header(0.0), info=info, data=data),
    )
