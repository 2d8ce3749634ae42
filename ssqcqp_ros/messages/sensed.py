"""What the simulator senses, as the messages that a real robot would send."""

from functools import partial
from typing import Any

import numpy as np

from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.messages import topics
from ssqcqp_ros.messages.cloud import FLOAT32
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
        case seen.PointCloud():
            return _cloud(encoder, observation)
        case seen.Transforms():
            return _transforms(encoder, observation)
        case seen.MapUpdate():
            return _grid(encoder, observation)
        case seen.Detections():
            poses = [encoder.pose((one.x, one.y, 0.0)) for one in observation.detections]
            header = encoder.header(observation.stamp, observation.frame)
            message = encoder.make(topics.POSES, header=header, poses=poses)
            return Outgoing("people", topics.POSES, message)
        case seen.Obstacles(changes):
            markers = [_marker(encoder, c) for c in changes if not isinstance(c, seen.Unusable)]
            message = encoder.make(topics.MARKERS, markers=markers)
            return Outgoing("obstacles", topics.MARKERS, message)
    raise TypeError(f"the simulator does not sense {type(observation).__name__}")


def _odometry(encoder: Encoder, odometry: seen.Odometry) -> Outgoing:
    body = encoder.body(odometry.vehicle)
    v, lateral = odometry.velocity
    twist = encoder.twist(v, odometry.yaw_rate, lateral)
    message = encoder.make(
        topics.ODOMETRY,
        header=encoder.header(odometry.stamp, odometry.frame or f"{body.name}/odom"),
        child_frame_id=odometry.child_frame or body.own_frame,
        pose=encoder.make("geometry_msgs/msg/PoseWithCovariance", pose=encoder.pose(odometry.pose)),
        twist=encoder.make("geometry_msgs/msg/TwistWithCovariance", twist=twist),
    )
    return Outgoing(body.topic("odom"), topics.ODOMETRY, message)


def _localisation(encoder: Encoder, fix: seen.Localisation) -> Outgoing:
    message = encoder.make(
        topics.LOCALISATION,
        header=encoder.header(fix.stamp, fix.frame),
        pose=encoder.make("geometry_msgs/msg/PoseWithCovariance", pose=encoder.pose(fix.pose)),
    )
    return Outgoing(encoder.body(fix.vehicle).topic("pose"), topics.LOCALISATION, message)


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
    body = encoder.body(scan.vehicle)
    message = encoder.make(
        topics.SCAN,
        header=encoder.header(scan.stamp, scan.frame or body.own_frame),
        angle_min=scan.angle_min,
        angle_max=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
        angle_increment=scan.angle_increment,
        time_increment=scan.time_increment,
        range_min=scan.range_min,
        range_max=scan.range_max,
        ranges=np.asarray(scan.ranges, np.float32),
    )
    return Outgoing(body.topic(scan.sensor or "scan"), topics.SCAN, message)


def _cloud(encoder: Encoder, cloud: seen.PointCloud) -> Outgoing:
    body, points = encoder.body(cloud.vehicle), np.ascontiguousarray(cloud.points, "<f4")
    field = partial(encoder.make, "sensor_msgs/msg/PointField", datatype=FLOAT32, count=1)
    fields = [field(name=name, offset=4 * n) for n, name in enumerate("xyz")]
    message = encoder.make(
        topics.CLOUD,
        header=encoder.header(cloud.stamp, cloud.frame or body.own_frame),
        height=1,
        width=len(points),
        fields=fields,
        point_step=12,
        row_step=points.nbytes,
        data=points.view(np.uint8).ravel(),
    )
    return Outgoing(body.topic(cloud.sensor), topics.CLOUD, message)


def _transforms(encoder: Encoder, tree: seen.Transforms) -> Outgoing:
    edges = []
    for parent, child, stamp, value in tree.transforms:
        turn = dict(zip("xyzw", map(float, value[3:]), strict=True))
        transform = encoder.make(
            "geometry_msgs/msg/Transform",
            translation=encoder.vector(*value[:3]),
            rotation=encoder.make("geometry_msgs/msg/Quaternion", **turn),
        )
        frames = {"header": encoder.header(stamp, parent), "child_frame_id": child}
        edge = encoder.make("geometry_msgs/msg/TransformStamped", transform=transform, **frames)
        edges.append(edge)
    topic = encoder.tf_topic(tree.vehicle) + "_static" * tree.static
    return Outgoing(topic, topics.TF, encoder.make(topics.TF, transforms=edges))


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
    message = encoder.make(topics.GRID, header=encoder.header(0.0), info=info, data=data)
    return Outgoing("map", topics.GRID, message)
