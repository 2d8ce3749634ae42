"""Everything that a `Planner` can be told. Stamps are seconds; a frame of "" is the world's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.occupancy import OccupancyMap
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.shapes import Pose, Shape

Key: TypeAlias = tuple[str, int]  # a marker's namespace and id


@dataclass(frozen=True)
class Odometry:
    """A vehicle's pose in its odometry frame. NaN marks a message that held no valid pose."""

    vehicle: str
    stamp: float
    pose: Pose
    velocity: tuple[float, float] = (0.0, 0.0)  # forward and sideways
    yaw_rate: float = 0.0


@dataclass(frozen=True)
class Localisation:
    """A localiser's pose of a vehicle, which corrects its odometry frame."""

    vehicle: str
    stamp: float
    pose: Pose
    frame: str = ""


@dataclass(frozen=True)
class Goal:
    """Where a vehicle is to go: (x, y, yaw), or (x, y) for any heading."""

    vehicle: str
    pose: tuple[float, ...]
    frame: str = ""


@dataclass(frozen=True)
class Sighting:
    """An obstacle, new or moved."""

    key: Key
    shape: Shape
    stamp: float = 0.0  # zero: now
    lifetime: float = 0.0  # zero: for ever
    frame: str = ""
    others: tuple[Shape, ...] = ()  # the further items of a marker that is a list


@dataclass(frozen=True)
class Removal:
    """The end of one obstacle; with no id, of a namespace; with no namespace either, of all."""

    namespace: str = ""
    id: int | None = None


@dataclass(frozen=True)
class Obstacles:
    """Changes to the obstacles, in order. Even an empty one shows that the topic is alive."""

    changes: tuple["Sighting | Removal | Unusable", ...] = ()


@dataclass(frozen=True)
class MapUpdate:
    """A map that replaces the last one."""

    map: OccupancyMap
    frame: str = ""


@dataclass(frozen=True, eq=False)
class LaserScan:
    """The raw fields of a sensor_msgs/LaserScan. The stamp is that of the first beam."""

    vehicle: str
    stamp: float
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Sequence[float] | Floats
    time_increment: float = 0.0


@dataclass(frozen=True)
class ClearObstacles:
    """Forget what a vehicle's sensors have seen."""

    vehicle: str


@dataclass(frozen=True)
class Broadcast:
    """The bytes of an onboard planner's `Commitment`."""

    data: bytes


@dataclass(frozen=True)
class Halt:
    """Stop every vehicle, or with `stopped` false let them go on."""

    stopped: bool = True


@dataclass(frozen=True)
class Reconfigure:
    """New limits and settings for the same vehicles."""

    scenario: Scenario


@dataclass(frozen=True)
class Unusable:
    """A message that could not be understood, and why."""

    reason: str


Observation: TypeAlias = (
    Odometry
    | Localisation
    | Goal
    | Obstacles
    | MapUpdate
    | LaserScan
    | ClearObstacles
    | Broadcast
    | Halt
    | Reconfigure
    | Unusable
)
