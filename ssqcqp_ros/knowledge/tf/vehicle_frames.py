"""Where tf puts one vehicle's odometry frame in the world."""

from collections import deque

from ssqcqp_ros.knowledge.observations import Odometry
from ssqcqp_ros.knowledge.odometry.fix_log import FixLog
from ssqcqp_ros.knowledge.odometry.map_to_odom import apart
from ssqcqp_ros.knowledge.odometry.state_estimator import StateEstimator
from ssqcqp_ros.knowledge.tf.tree import Edge, Path, TransformError, TransformTree, shown
from ssqcqp_ros.world.geometry.shapes import ORIGIN, Pose, compose, invert
from ssqcqp_ros.world.parsing.names import plain_frame

_USUAL_BASE = "base_link"  # REP 105's, for odometry that names none
# Two sources of a pose disagree if they stay this many metres apart for this many seconds.
_DISAGREEMENT, _PERSISTENCE = 0.2, 1.0
# After a jump of the odometry, tf has made up for it once it has moved by this share of it.
_MADE_UP = 0.8
_READINGS = 32  # of the odometry, that are kept at least
_NEWS = 1e-6  # metres by which a transform must have changed, to be news


class VehicleFrames:
    """The file's `odom_origin` and a localiser's poses win over tf, where they disagree with it."""

    def __init__(self, vehicle: StateEstimator, shared: TransformTree) -> None:
        self.vehicle, self.tree = vehicle, TransformTree(shared)
        self.odom_frame, self.base_frame = "", plain_frame(vehicle.body.base_frame or "")
        self.has_poses = False  # from a localiser's topic
        self._placed = False
        self._readings = FixLog()  # of the raw odometry, by its stamps
        self._origins: deque[Pose] = deque(maxlen=10)  # those of the ticks before any jump
        self._agreed: float | None = None  # when tf and what wins over it last did
        self._linked: tuple[object, list[tuple[str, str, Path]]] = None, []  # for which frames

    @property
    def world(self) -> str:
        return plain_frame(self.vehicle.settings.frame)

    @property
    def depends(self) -> bool:
        """Whether it must not drive without tf."""
        return not self._overruled and (self._placed or self.vehicle.body.base_frame is not None)

    def odometry_edge(self) -> Edge | None:
        """Return the edge that stands in for an odometry topic: the first that moves."""
        edges = self.tree.above(self.base_frame) if self.vehicle.body.base_frame else []
        return next((edge for edge in edges if not edge.static), None)

    def odometry_on(self, edge: Edge) -> Odometry:
        pose = self.tree.path(edge.parent, self.base_frame).at(None).planar
        name, stamp = self.vehicle.name, edge.stamps[-1]
        return Odometry(name, stamp, pose, frame=edge.parent, child_frame=self.base_frame)

    def on_odometry(self, odometry: Odometry) -> None:
        self.odom_frame = plain_frame(odometry.frame)
        self.base_frame = plain_frame(odometry.child_frame) or _USUAL_BASE
        self._readings.add(odometry.stamp, odometry.pose)
        if len(self._readings.times) == 2 * _READINGS:
            self._readings.drop_oldest(_READINGS)

    def update(self, now: float) -> None:
        """Move the odometry frame to where tf has it."""
        if not (self.odom_frame and self.tree.knows(self.world) and self.vehicle.map_to_odom.fixes):
            return
        try:
            origin = self._origin(now)
        except TransformError:
            return
        map_to_odom, raw = self.vehicle.map_to_odom, self._readings[-1].pose
        error = apart(compose(origin, raw), compose(map_to_odom.origin, raw))
        if self._overruled:
            self._confirm(origin, raw)
            self._compare(apart(compose(origin, raw), compose(map_to_odom.origin, raw)), now)
        elif map_to_odom.jump is None or self._has_made_up(origin, raw, error):
            self._placed = True
            self._origins.append(origin)
            map_to_odom.place(origin if error > 1e-9 else None)

    def missing_transform(self, now: float) -> TransformError | None:
        """Return what is wrong with a transform that the vehicle needs to drive, if anything."""
        if not (self.odom_frame and self.depends):
            return None
        try:
            for _, _, path in self._paths():
                path.require_fresh(now, self.vehicle.settings.tf_timeout)
        except TransformError as error:
            return error
        return None

    def restart_clock(self) -> None:
        self.tree.restart_clock()
        self._readings = FixLog()
        self._agreed = None

    @property
    def _overruled(self) -> bool:
        body = self.vehicle.body
        return self.has_poses or (body.odom_origin is not None and not body.localiser)

    def _paths(self) -> list[tuple[str, str, Path]]:
        """Return each link's target, source and path. They last until a frame changes."""
        frames = self.tree.version, self.vehicle.settings.frame, self.odom_frame, self.base_frame
        if frames != self._linked[0]:
            self._linked = frames, [(*link, self.tree.path(*link)) for link in self._links()]
        return self._linked[1]

    def _links(self) -> list[tuple[str, str]]:
        """Return the ways from the world to the odometry frame and on to the base, that tf has."""
        world, odom, base = self.world, self.odom_frame, self.base_frame
        above = self.tree.ancestry(base)
        if odom in above:
            return [(world, odom), (odom, base)]
        return [(world, base)] if world in above or odom == world else [(world, odom)]

    def _origin(self, now: float) -> Pose:
        """Return the pose of the raw odometry's zero.

        A localiser's newest word on the odometry frame is its best, however it is dated. The rest
        is paired by stamp, since tf's odometry may be a filter's, and differ from the topic's.
        """
        origin, timeout = ORIGIN, self.vehicle.settings.tf_timeout
        for target, source, path in self._paths():
            path.require_fresh(now, timeout)
            if source != self.base_frame:
                origin = path.at(None).planar
                continue
            newest = min((edge.stamps[-1] for edge in path.moving), default=None)
            paired = (r for r in reversed(self._readings) if newest and r.time <= newest + 1e-6)
            if reading := next(paired, None):
                return compose(origin, compose(path.at(reading.time).planar, invert(reading.pose)))
            if target != self.odom_frame:
                raise TransformError(f"tf has {shown(source)} at no time of its odometry")
        return origin

    def _has_made_up(self, origin: Pose, raw: Pose, error: float) -> bool:
        """Until a localiser has noticed a jump of the odometry, tf has that jump too."""
        jump, here = self.vehicle.map_to_odom.jump, compose(origin, raw)
        assert jump is not None
        moved = max((apart(compose(old, raw), here) for old in self._origins), default=jump.size)
        return moved >= _MADE_UP * jump.size or error < (1 - _MADE_UP) * jump.size

    def _confirm(self, origin: Pose, raw: Pose) -> None:
        """Between a localiser's poses, its transform is its word, as long as the two agreed.

        slam_toolbox sends a pose only every half metre, and none after it has closed a loop.
        """
        map_to_odom = self.vehicle.map_to_odom
        before = self._origins[-1] if self._origins else origin
        self._origins.append(origin)
        target, _, path = self._paths()[0]
        if not (self.has_poses and target != self.odom_frame and path.moving) or map_to_odom.jump:
            return
        earlier = compose(before, raw)
        if apart(earlier, compose(map_to_odom.origin, raw)) < _DISAGREEMENT:
            map_to_odom.place(origin if apart(earlier, compose(origin, raw)) > _NEWS else None)

    def _compare(self, error: float, now: float) -> None:
        if error < _DISAGREEMENT or self._agreed is None or self.vehicle.map_to_odom.jump:
            self._agreed = now
        elif now - self._agreed > _PERSISTENCE:
            winner = self.vehicle.body.topic("pose") if self.has_poses else "odom_origin"
            self.vehicle.warn(
                f"{winner} and the transform {shown(self.world)} -> {shown(self.odom_frame)} "
                f"disagree on where it is; {winner} is used"
            )
