"""Everything that a `Planner` can be told. Stamps are seconds; a frame of "" is the world's."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, TypeAlias

from numpy.typing import ArrayLike

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.environment.occupancy import OccupancyMap
from ssqcqp_ros.world.geometry.rigid import Rigid
from ssqcqp_ros.world.geometry.shapes import Pose, Shape
from ssqcqp_ros.world.scenario import Scenario

Key: TypeAlias = tuple[str, int]  # a marker's namespace and id


@dataclass(frozen=True)
class Odometry:
    """A vehicle's pose in its odometry frame. NaN marks a message that held no valid pose."""

    vehicle: str
    stamp: float
    pose: Pose
    velocity: tuple[float, float] = (0.0, 0.0)  # forward and sideways
    yaw_rate: float = 0.0
    frame: str = ""  # the odometry frame's name in tf
    child_frame: str = ""  # and the vehicle's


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
    stamp: float = 0.0  # at which that frame is meant; zero: now


@dataclass(frozen=True, eq=False)
class Goals:
    """Goals to visit in order, in place of the present ones. The last is kept."""

    vehicle: str
    poses: Sequence[Sequence[float]]
    dwell: float | None = None  # seconds at rest at each but the last; unset: the vehicle's own
    frame: str = ""
    stamp: float = 0.0
    request_id: str = ""  # by which an action knows that the goals in force are its own
    first: int = 0  # how many of them were visited already


@dataclass(frozen=True)
class Cancel:
    """Drop a vehicle's goals. It brakes within its limits, and stays there."""

    vehicle: str


class Transform(NamedTuple):
    """Where one frame was in another."""

    parent: str
    child: str
    stamp: float
    value: Rigid


@dataclass(frozen=True)
class Transforms:
    """A message of tf, for one vehicle's own tree or with no `vehicle` for the shared one."""

    transforms: Sequence[Transform]
    static: bool = False
    vehicle: str = ""


def _flat(_: Rigid) -> list[Shape]:
    raise ValueError("it has no shape in three dimensions")


@dataclass(frozen=True)
class Sighting:
    """An obstacle, new or moved."""

    key: Key
    shape: Shape
    stamp: float = 0.0  # zero: now
    lifetime: float = 0.0  # zero: for ever
    frame: str = ""
    others: tuple[Shape, ...] = ()  # the further items of a marker that is a list
    # Given the place of its frame in the world, this returns all its shapes there.
    cast: Callable[[Rigid], list[Shape]] = field(default=_flat, compare=False, repr=False)


@dataclass(frozen=True)
class Removal:
    """The end of one obstacle; with no id, of a namespace; with no namespace either, of all."""

    namespace: str = ""
    id: int | None = None

    def covers(self, key: Key) -> bool:
        if self.id is None:
            return self.namespace in ("", key[0])
        return key == (self.namespace, self.id)


@dataclass(frozen=True)
class Obstacles:
    """Changes to the obstacles, in order. Even an empty one shows that the topic is alive."""

    changes: tuple["Change", ...] = ()


@dataclass(frozen=True)
class Detection:
    """A person, or anything else that moves by itself. With no `id`, the planner matches it up."""

    x: float
    y: float
    radius: float = 0.3
    id: Hashable = None
    velocity: tuple[float, float] | None = None
    z: float = 0.0  # it matters only in a frame that is tilted, as a camera's is


@dataclass(frozen=True)
class Detections:
    """All that a detector or a tracker sees at a stamp."""

    stamp: float
    detections: Sequence[Detection] = ()
    frame: str = ""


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
    sensor: str = ""  # its topic; unset: the vehicle's first scanner
    frame: str = ""  # the scanner's
    kind: ClassVar[str] = "scan"


@dataclass(frozen=True, eq=False)
class PointCloud:
    """Points (n, 3) in the sensor's frame. One that is not finite, or all zero, is no return."""

    vehicle: str
    stamp: float
    points: ArrayLike
    sensor: str = ""  # its topic; unset: the vehicle's first of type cloud
    frame: str = ""  # the sensor's
    fault: str = ""  # why the message had no points to read
    kind: ClassVar[str] = "cloud"


@dataclass(frozen=True)
class ClearObstacles:
    """Forget what a vehicle's sensors have seen, and the people of a detector that is silent."""

    vehicle: str


@dataclass(frozen=True)
class Broadcast:
    """The bytes of an onboard planner's message: all of `Plan.commitment`, or a part."""

    data: bytes


@dataclass(frozen=True)
class Halt:
    """Stop one vehicle or all of them, or with `stopped` false lift that stop."""

    stopped: bool = True
    vehicle: str = ""


@dataclass(frozen=True)
class Standby:
    """A managed planner has ceased to be active, or become so."""

    inactive: bool


@dataclass(frozen=True)
class StateFault:
    """Why what operators had set cannot be restored. The fleet holds until an empty one comes."""

    text: str


@dataclass(frozen=True)
class Reconfigure:
    """A new scenario. Vehicles are told apart by name, and may have joined or left."""

    scenario: Scenario


@dataclass(frozen=True)
class Unusable:
    """A message that could not be understood, and why."""

    reason: str


Change: TypeAlias = Sighting | Removal | Unusable
_OfVehicles: TypeAlias = Odometry | Localisation | Transforms | LaserScan | PointCloud | Broadcast
Hold: TypeAlias = Halt | Standby | StateFault
_OfOperators: TypeAlias = Goal | Goals | Cancel | ClearObstacles | Hold | Reconfigure
Observation: TypeAlias = _OfVehicles | _OfOperators | Obstacles | Detections | MapUpdate | Unusable
