"""The planner's topics. Names are relative to the node's namespace, unless they begin with /."""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

from ssqcqp_ros.knowledge.observations import Observation
from ssqcqp_ros.messages import decode, wire
from ssqcqp_ros.world.sections.vehicle import Vehicle

ODOMETRY, GOAL = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped"
MARKERS, GRID = "visualization_msgs/msg/MarkerArray", "nav_msgs/msg/OccupancyGrid"
SCAN, CLOUD = "sensor_msgs/msg/LaserScan", "sensor_msgs/msg/PointCloud2"
PATH, TF = "nav_msgs/msg/Path", "tf2_msgs/msg/TFMessage"
TWIST, TWIST_STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
DIAGNOSTICS, CLOCK = "diagnostic_msgs/msg/DiagnosticArray", "rosgraph_msgs/msg/Clock"
LOCALISATION, BYTES = "geometry_msgs/msg/PoseWithCovarianceStamped", "std_msgs/msg/UInt8MultiArray"
POLYGON, FOOTPRINT_TOPIC = "geometry_msgs/msg/PolygonStamped", "local_costmap/published_footprint"
POSES, TEXT = "geometry_msgs/msg/PoseArray", "std_msgs/msg/String"
COMMITMENTS = "commitments"  # the topic that onboard planners share


class Delivery(Enum):
    """What losing a message would mean."""

    STREAM = auto()  # nothing: the next one replaces it
    STREAMS = auto()  # the same, but many senders share the topic
    BULK = auto()  # the same, but it is so large that without resending none may arrive
    EVENT = auto()  # it is sent once
    STATE = auto()  # it is sent once, and maybe before this node began


_SENSORS: dict[str, tuple[str, Delivery, Callable[..., Observation]]] = {
    "scan": (SCAN, Delivery.STREAM, decode.scan),
    "cloud": (CLOUD, Delivery.BULK, decode.cloud),
}


class Input(NamedTuple):
    """A topic that the planner listens to."""

    topic: str
    type: str
    delivery: Delivery
    decode: Callable[[Any], Observation]
    read: Callable[[bytes], Observation] | None = None  # the same, straight from the bytes
    recorded_as: str = ""  # the topic of another input, if a recording is to merge the two

    @property
    def adds_up(self) -> bool:
        """Whether an earlier message still matters once a later one has come."""
        return self.type in (MARKERS, TF)


def fleet_inputs(onboard: bool = False) -> list[Input]:
    """Return the inputs that belong to no one vehicle."""
    return [
        Input("obstacles", MARKERS, Delivery.STATE, decode.obstacles),
        Input("people", POSES, Delivery.STREAMS, decode.people),
        Input("map", GRID, Delivery.STATE, decode.grid),
        *_tree("/tf", ""),
        *([Input(COMMITMENTS, BYTES, Delivery.STREAMS, decode.broadcast)] if onboard else []),
    ]


def inbox(topic: str) -> Input:
    """Return the input on which an onboard planner gets what is for it alone."""
    return Input(topic, BYTES, Delivery.STREAMS, decode.broadcast, recorded_as=COMMITMENTS)


def vehicle_inputs(vehicle: Vehicle) -> list[Input]:
    name, topic = vehicle.name, vehicle.topic
    decoded, read = partial(decode.odometry, name), partial(wire.read_odometry, name)
    odometry = Input(topic("odom"), ODOMETRY, Delivery.STREAM, decoded, read=read)
    sensors = ((sensor.topic, *_SENSORS[sensor.type]) for sensor in vehicle.heeded)
    return [
        *([] if vehicle.base_frame else [odometry]),
        Input(topic("goal_pose"), GOAL, Delivery.EVENT, partial(decode.goal, name)),
        Input(topic("pose"), LOCALISATION, Delivery.STATE, partial(decode.localisation, name)),
        *(
            Input(topic(sensor), kind, delivery, partial(decoder, name, sensor=sensor))
            for sensor, kind, delivery, decoder in sensors
        ),
        *_tree(topic("tf"), name),
    ]


def inputs(vehicles: Iterable[Vehicle], onboard: bool = False) -> list[Input]:
    """Return every input. Of two that turn out to be one topic, the first counts."""
    return [*fleet_inputs(onboard), *(one for body in vehicles for one in vehicle_inputs(body))]


def _tree(topic: str, vehicle: str) -> list[Input]:
    read = partial(wire.read_transforms, vehicle, False)
    return [
        Input(topic, TF, Delivery.STREAMS, partial(decode.transforms, vehicle, False), read=read),
        Input(f"{topic}_static", TF, Delivery.STATE, partial(decode.transforms, vehicle, True)),
    ]


class Outgoing(NamedTuple):
    """A message, and where it goes."""

    topic: str
    type: str
    message: Any
