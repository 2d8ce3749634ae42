"""The fleet's tf trees, and the frames of goals, obstacles and sensors in them."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ssqcqp_ros.knowledge.observations import Odometry, Transforms
from ssqcqp_ros.knowledge.odometry.map_to_odom import apart
from ssqcqp_ros.knowledge.odometry.stamps import LONGEST_DELAY
from ssqcqp_ros.knowledge.odometry.state_estimator import StateEstimator
from ssqcqp_ros.knowledge.tf.tree import MOST_FRAMES, Edge, TransformError, TransformTree, shown
from ssqcqp_ros.knowledge.tf.vehicle_frames import VehicleFrames
from ssqcqp_ros.knowledge.warning_log import WarningLog
from ssqcqp_ros.world.geometry.rigid import IDENTITY, Rigid
from ssqcqp_ros.world.parsing.names import plain_frame

_SAME_PLACE = 1e-3  # metres


class FleetFrames:
    """One shared tree, and over it one for each vehicle, in which frame names may repeat."""

    def __init__(self, vehicles: Sequence[StateEstimator], warnings: WarningLog) -> None:
        self._shared, self._warnings = TransformTree(), warnings
        self.placements: list[VehicleFrames] = []
        self.version = 0  # it changes with the shape of any tree
        self._followers: dict[Edge, list[VehicleFrames]] | None = None
        self.set_fleet(vehicles)

    def set_fleet(self, vehicles: Sequence[StateEstimator]) -> None:
        known = {placement.vehicle: placement for placement in self.placements}
        self.placements = [known.get(one) or VehicleFrames(one, self._shared) for one in vehicles]
        self._share()

    def on_transforms(
        self, index: int | None, message: Transforms, now: float
    ) -> Iterator[Odometry]:
        """Take in a message. Yield the odometry of each vehicle that follows one of its frames."""
        tree = self._shared if index is None else self.placements[index].tree
        timeout = self.placements[0].vehicle.settings.tf_timeout
        for parent, child, stamp, value in message.transforms:
            parent, child, rigid = plain_frame(parent), plain_frame(child), value.normalised()
            if rigid is None or not (parent and child and parent != child):
                needs = "it needs two frames, finite numbers and a quaternion"
                link = f"{shown(parent)} -> {shown(child)}"
                self._warnings.warn(f"a transform {link} is dropped: {needs}", now)
            elif (edge := tree.edge_to_fill(parent, child, message.static)) is None:
                self._warnings.warn(f"tf has over {MOST_FRAMES} frames; new ones are dropped", now)
            else:
                if not edge.stamps:
                    self.version, self._followers = self.version + 1, None
                if edge.add(stamp or now, rigid, now, timeout):
                    yield from (one.odometry_on(edge) for one in self._following(edge))

    def on_odometry(self, index: int, odometry: Odometry) -> None:
        placement = self.placements[index]
        base = placement.base_frame
        placement.on_odometry(odometry)
        if placement.base_frame != base:
            self._share()

    def restart_clock(self) -> None:
        self._shared.restart_clock()
        for placement in self.placements:
            placement.restart_clock()

    def locate(
        self, frame: str, stamp: float, now: float, index: int | None = None, strict: bool = True
    ) -> Rigid:
        """Return a frame's place in the world at a stamp, or raise `TransformError`.

        With an `index` it is a frame of that vehicle's tree. Unless `strict`, the newest transform
        serves however stale, and for a stamp however old: an obstacle is better kept than dropped.
        """
        frame, first = plain_frame(frame), self.placements[0]
        if frame in ("", first.world):
            return IDENTITY
        if index is not None:
            return _locate(self.placements[index], frame, stamp, now, strict)
        owners = [one for one in self.placements if _is_carried(one, frame)]
        owners = owners or [one for one in self.placements if one.tree.owns(frame)]
        if not owners:
            return _look_up(self._shared, first, first.world, frame, stamp, now, strict)
        places = [_locate(one, frame, stamp, now, strict) for one in owners]
        if any(apart(place.planar, places[0].planar) > _SAME_PLACE for place in places):
            raise TransformError(f"several vehicles have a frame {shown(frame)}")
        return places[0]

    def is_carried(self, index: int, frame: str) -> bool:
        """Whether a frame's place in the world follows from that of a vehicle."""
        return _is_carried(self.placements[index], plain_frame(frame))

    def _share(self) -> None:
        """Where base frames repeat, the shared tree can be meant only for one with no namespace."""
        counts = Counter(placement.base_frame for placement in self.placements)
        for one in self.placements:
            repeats = one.base_frame and counts[one.base_frame] > 1
            has_own = repeats and one.vehicle.body.prefix.strip("/")
            one.tree.beneath = None if has_own else self._shared
        self.version, self._followers = self.version + 1, None

    def _following(self, edge: Edge) -> list[VehicleFrames]:
        if self._followers is None:
            self._followers = {}
            for placement in self.placements:
                if followed := placement.odometry_edge():
                    self._followers.setdefault(followed, []).append(placement)
        return self._followers.get(edge, [])


def _is_carried(one: VehicleFrames, frame: str) -> bool:
    if not (one.odom_frame and one.tree.knows(frame)):
        return False
    above = one.tree.ancestry(frame)
    return _is_on_body(one, frame) or (one.odom_frame != one.world and one.odom_frame in above)


def _is_on_body(one: VehicleFrames, frame: str) -> bool:
    try:
        meeting = one.tree.path(one.base_frame, frame).meeting
    except TransformError:
        return False
    return meeting not in (*one.tree.ancestry(one.odom_frame), *one.tree.ancestry(one.world))


def _locate(one: VehicleFrames, frame: str, stamp: float, now: float, strict: bool) -> Rigid:
    """What a vehicle carries goes by the planner's own pose for it, which may not be tf's."""
    vehicle, tree = one.vehicle, one.tree
    if not _is_carried(one, frame):
        return _look_up(tree, one, one.world, frame, stamp, now, strict)
    if strict and (error := one.missing_transform(now)):
        raise error
    if not _is_on_body(one, frame):
        pose, parent = vehicle.map_to_odom.origin if vehicle.seen else None, one.odom_frame
    elif strict and vehicle.age_of(stamp) > LONGEST_DELAY:
        raise TransformError(f"its stamp is over {LONGEST_DELAY:g} s old, and {shown(frame)} moves")
    else:
        pose, parent = vehicle.pose_at(stamp), one.base_frame
    if pose is None:
        raise TransformError(f"it is not known where {vehicle.name}, which has {shown(frame)}, was")
    return Rigid.of(pose) @ _look_up(tree, one, parent, frame, stamp, now, strict)


def _look_up(
    tree: TransformTree,
    one: VehicleFrames,
    target: str,
    frame: str,
    stamp: float,
    now: float,
    strict: bool,
) -> Rigid:
    path = tree.path(target, frame)
    if strict:
        return path.require_fresh(now, one.vehicle.settings.tf_timeout).at(stamp or None)
    try:
        return path.at(stamp or None)
    except TransformError:
        return path.at(None)
