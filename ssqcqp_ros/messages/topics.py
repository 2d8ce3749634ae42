"""The planner's topics. Names are relative to the node's namespace."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

from ssqcqp_ros.knowledge.observations import Observation
from ssqcqp_ros.messages import decode

ODOMETRY, GOAL = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped"
MARKERS, GRID = "visualization_msgs/msg/MarkerArray", "nav_msgs/msg/OccupancyGrid"
SCAN, PATH = "sensor_msgs/msg/LaserScan", "nav_msgs/msg/Path"
TWIST, TWIST_STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
DIAGNOSTICS, CLOCK = "diagnostic_msgs/msg/DiagnosticArray", "rosgraph_msgs/msg/Clock"
LOCALISATION, BYTES = "geometry_msgs/msg/PoseWithCovarianceStamped", "std_msgs/msg/UInt8MultiArray"
COMMITMENTS = "commitments"  # the topic that onboard planners share


class Delivery(Enum):
    """What losing a message would mean."""

    STREAM = auto()  # nothing: the next one replaces it
    STREAMS = auto()  # the same, but many senders share the topic
    EVENT = auto()  # it is sent once
    STATE = auto()  # it is sent once, and maybe before this node began


class Input(NamedTuple):
    """A topic that the planner listens to."""

    topic: str
    type: str
    delivery: Delivery
    decode: Callable[[Any], Observation]


def inputs(vehicles: Sequence[str], onboard: bool = False) -> list[Input]:
    """Return every input of a planner for these vehicles."""
    own = (
        ("odom", ODOMETRY, Delivery.STREAM, decode.odometry),
        ("goal_pose", GOAL, Delivery.EVENT, decode.goal),
        ("pose", LOCALISATION, Delivery.STATE, decode.localisation),
        ("scan", SCAN, Delivery.STREAM, decode.scan),
    )
    return [
        Input("obstacles", MARKERS, Delivery.STATE, decode.obstacles),
        Input("map", GRID, Delivery.STATE, decode.grid),
        *([Input(COMMITMENTS, BYTES, Delivery.STREAMS, decode.broadcast)] if onboard else []),
        *(
            Input(f"{vehicle}/{name}", kind, delivery, partial(decoder, vehicle))
            for vehicle in vehicles
            for name, kind, delivery, decoder in own
        ),
    ]


class Outgoing(NamedTuple):
    """A message, and where it goes."""

    topic: str
    type: str
    message: Any
