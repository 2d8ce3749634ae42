"""Observations in, situations out."""

import math
import reprlib
from collections.abc import Sequence
from functools import partial

import numpy as np

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge import diagnosis, validation
from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.knowledge.obstacles.motion_estimate import time_of
from ssqcqp_ros.knowledge.obstacles.store import ObstacleStore, ignored
from ssqcqp_ros.knowledge.odometry.state_estimator import StateEstimator
from ssqcqp_ros.knowledge.peers.inbox import Inbox
from ssqcqp_ros.knowledge.perception.perception import KnownWorld, Perception
from ssqcqp_ros.knowledge.prediction import (
    as_movers,
    inner_discs,
    misplaced,
    predict,
    released_velocities,
)
from ssqcqp_ros.knowledge.requests import Requests
from ssqcqp_ros.knowledge.restrictions import Restrictions
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.knowledge.tf.fleet_frames import FleetFrames
from ssqcqp_ros.knowledge.tf.mounts import find_mount
from ssqcqp_ros.knowledge.tf.tree import TransformError
from ssqcqp_ros.knowledge.warning_log import WarningLog
from ssqcqp_ros.knowledge.waypoints import Waypoints
from ssqcqp_ros.mpc.track import POSE, TWIST
from ssqcqp_ros.reasons import Cause, Reason
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.hulls import Hulls
from ssqcqp_ros.world.geometry.rigid import IDENTITY, Rigid
from ssqcqp_ros.world.geometry.shapes import Pose, compose, invert, is_sound
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import MAX_GOALS

# The clock has jumped if it goes back, or forward by more than this and ten periods.
_LEAP = 5.0
TRANSFORM_WAIT = 0.5  # seconds for which a goal waits for a transform that it may have overtaken


class Knowledge:
    """All that the planner has been told."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.warnings, self.epoch = scenario, WarningLog(), 0
        self.vehicles = [StateEstimator(one, scenario, self.warnings) for one in scenario.vehicles]
        self.requests, self.frames = Requests(scenario), FleetFrames(self.vehicles, self.warnings)
        self.inbox = Inbox()
        self.fleet, self._hulls = Fleet.of(scenario), Hulls.of(scenario)
        self._perception = Perception(self.vehicles, self.warnings)
        self._obstacles = ObstacleStore(self.frames, self.warnings, scenario.vehicles)
        self._restrictions = Restrictions()
        self._unplaced: dict[str, tuple[seen.Goal | seen.Goals, float]] = {}  # and when each came
        self._clock: float | None = None
        self._open_loop = False
        for warning in scenario.warnings:
            self.warnings.warn(warning, 0.0)

    @property
    def open_loop(self) -> bool:
        """True where the vehicles do not hear the commands, as in a replay of another run."""
        return self._open_loop

    @open_loop.setter
    def open_loop(self, value: bool) -> None:
        self._open_loop = value
        for vehicle in self.vehicles:
            vehicle.set_open_loop(value)

    def observe(self, observation: seen.Observation, now: float) -> None:
        validation.check(observation)
        self.watch_clock(now)
        match observation:
            case seen.Odometry():
                self._on_odometry(observation, now)
            case seen.Transforms():
                owner = self._find(observation.vehicle) if observation.vehicle else None
                for odometry in self.frames.on_transforms(owner, observation, now):
                    self._on_odometry(odometry, now)
            case seen.Broadcast():
                self._on_broadcast(observation, now)
            case seen.Localisation():
                self._on_localisation(observation, now)
            case seen.LaserScan() | seen.PointCloud():
                self._on_reading(observation, now)
            case seen.Goal() | seen.Goals():
                self._on_goals(observation, now, came=now)
            case seen.Cancel():
                self._unplaced.pop(observation.vehicle, None)
                self.requests.send(self.vehicles[self._find(observation.vehicle)].name)
            case seen.Obstacles():
                self._obstacles.on_obstacles(observation, now)
            case seen.Detections():
                time = time_of(observation.stamp, now)
                bodies = inner_discs(self.vehicles, self._hulls, time)
                self._obstacles.on_detections(observation, time, now, bodies)
            case seen.MapUpdate():
                self._obstacles.on_map(observation, now)
            case seen.ClearObstacles():
                self._perception.forget(self._find(observation.vehicle))
                self._obstacles.clear(now)
            case seen.Halt() | seen.Standby() | seen.StateFault():
                self._on_halt(observation)
            case seen.Reconfigure():
                self._on_reconfigure(observation.scenario, now)
            case seen.Unusable():
                self.warnings.warn(observation.reason, now)
            case _:
                kind = type(observation).__name__
                self.warnings.warn(f"a {kind} is no observation, and is ignored", now)

    def set_roster(self, fleet: Scenario) -> None:
        """Take the whole fleet, of which the scenario may be a part. Forget those that left."""
        for gone in {vehicle.name for vehicle in self._obstacles.roster} - set(fleet.names):
            self.inbox.forget(gone)
        self._obstacles.roster = fleet.vehicles

    def watch_clock(self, now: float) -> None:
        """Start afresh if the clock has jumped. Goals and obstacles are kept."""
        if not validation.is_number(now):
            raise InputError(f"now: {reprlib.repr(now)} is not a number of seconds")
        if now == self._clock:
            return
        leap = max(_LEAP, 10 * self.scenario.planner.period)
        if self._clock is not None and not -1e-3 <= now - self._clock <= leap:
            self.epoch += 1
            self.frames.restart_clock()
            self._perception.restart_clock(now)
            self._obstacles.restart_clock(now)
            for vehicle in self.vehicles:
                vehicle.restart_clock(now)
            if self._clock > 0:
                self.warnings.warn("the clock jumped; plans and velocity estimates are reset", now)
        self._clock = now

    def holds(self, now: float, ahead: float = 0.0) -> list[Reason | None]:
        """Say why each vehicle must not be driving `ahead` seconds from now, if no news comes."""
        of_all = self._obstacles.hold(self.scenario) or self.inbox.hold()
        of_sensors = self._perception.holds(self.scenario, now, ahead)
        return [
            self.requests.hold(placement.vehicle.body)
            or diagnosis.hold(placement, now, ahead)
            or by_sensors
            or of_all
            or (Cause.RELEASED() if placement.vehicle.released else None)
            for placement, by_sensors in zip(self.frames.placements, of_sensors, strict=True)
        ]

    def situation(self, now: float) -> Situation:
        """Predict the world for the command that will be sent one period from now."""
        scenario, period = self.scenario, self.scenario.planner.period
        for index, placement in enumerate(self.frames.placements):
            frame = placement.vehicle.map_to_odom.frame
            placement.update(now)
            self._follow_correction(index, frame)
        self._obstacles.catch_up(now)
        for order, came in list(self._unplaced.values()):
            if order.vehicle in scenario.places:
                self._on_goals(order, now, came)
        acts = now + period + scenario.planner.command_delay
        holds = self.holds(now, period)
        places = predict(self.vehicles, scenario, now, acts)
        shown = acts + max(vehicle.actuator.delay for vehicle in self.vehicles)
        at_rest = places.measured & ~places.origins[:, TWIST].any(axis=1)
        standing = places.origins[:, POSE], at_rest
        floor, movers = self._obstacles.snapshot(scenario, now, shown, *standing)
        released = released_velocities(self.vehicles, places.origins[:, POSE], now)
        if released:
            movers = movers.plus(as_movers(self.vehicles, places.origins[:, POSE], released, shown))
        implausible = misplaced(places.origins[:, POSE], scenario, self._hulls, floor)
        for index, reason in implausible.items():
            holds[index] = holds[index] or reason
        self._perception.advance(scenario, places.origins, now)
        restricted = self._restrictions.restricted(floor, scenario)
        known = places.origins[:, POSE], places.noises[:, 0], places.located
        return Situation(
            time=now + period,
            epoch=self.epoch,
            scenario=scenario,
            fleet=self.fleet,
            hulls=self._hulls,
            **places._asdict(),
            waypoints=tuple(self.requests.waypoints.values()),
            holds=tuple(holds),
            conditions=tuple(diagnosis.condition(vehicle, now) for vehicle in self.vehicles),
            floor=floor,
            restricted=restricted,
            intrusions=self._restrictions.intrusions(scenario, self._hulls, *known),
            movers=movers,
            released=released,
            view=self._perception.view(scenario, now),
            bystanders=self._obstacles.people.bystanders(now),
            departures=self._obstacles.people.departures(now),
            roster=self._obstacles.roster,
            inbox=self.inbox.copy(),
        )

    def in_world(
        self, name: str, pose: Sequence[float], frame: str, stamp: float, now: float
    ) -> tuple[float, ...]:
        """Return a goal of a vehicle in the world frame, or raise `TransformError`."""
        index = self._find(name)
        place = self.frames.locate(frame, stamp, now, index)
        if place is IDENTITY:
            return tuple(map(float, pose))
        x, y, yaw = (*pose, 0.0)[:3]
        return (place @ Rigid.of((x, y, yaw))).planar[: len(pose)]

    def _follow_correction(self, index: int, before: Pose) -> None:
        """What a vehicle has seen moves with its odometry frame, from where that was `before`."""
        frame = self.vehicles[index].map_to_odom.frame
        if frame != before:
            self._perception.shift(index, compose(frame, invert(before)))

    def _on_odometry(self, odometry: seen.Odometry, now: float) -> None:
        index = self._find(odometry.vehicle)
        vehicle = self.vehicles[index]
        if not is_sound(odometry.pose):
            what = "odometry with a pose that is not finite or a zero quaternion"
            self.warnings.warn(f"{vehicle.name}: {what} is dropped", now)
            return
        frame, first = vehicle.map_to_odom.frame, not vehicle.map_to_odom.fixes
        vehicle.on_odometry(odometry, now)
        self.frames.on_odometry(index, odometry)
        if first:
            self.frames.placements[index].update(now)
        self._follow_correction(index, frame)

    def _on_localisation(self, fix: seen.Localisation, now: float) -> None:
        index, pose = self._find(fix.vehicle), fix.pose
        try:
            if self.frames.is_carried(index, fix.frame):
                raise TransformError("that frame moves with the vehicle's own pose")
            if is_sound(pose):
                x, y, yaw = self.in_world(fix.vehicle, pose, fix.frame, fix.stamp, now)
                pose, self.frames.placements[index].has_poses = (x, y, yaw), True
        except TransformError as error:
            self.warnings.warn(f"{fix.vehicle}: {ignored('pose', fix.frame, error)}", now)
            return
        frame = self.vehicles[index].map_to_odom.frame
        self.vehicles[index].on_localisation(seen.Localisation(fix.vehicle, fix.stamp, pose), now)
        self._follow_correction(index, frame)

    def _on_reading(self, reading: seen.LaserScan | seen.PointCloud, now: float) -> None:
        index = self._find(reading.vehicle)
        sensor = self.vehicles[index].body.sensor(reading.sensor, reading.kind)
        placement = self.frames.placements[index]
        try:
            mount = find_mount(placement, sensor, reading.frame, reading.stamp, now)
        except TransformError as error:
            self._perception.on_fault(index, sensor, str(error), self.scenario, now)
            return
        strangers = np.concatenate([self._obstacles.moving_discs(now), self.inbox.bodies()])
        floor = self._obstacles.floor(self.scenario, now)
        tracker = partial(self._obstacles.on_segments, self._perception.positions)
        known = KnownWorld(self.scenario, floor, strangers, tracker)
        self._perception.on_reading(index, reading, sensor, mount, known, now)

    def _on_goals(self, order: seen.Goal | seen.Goals, now: float, came: float) -> None:
        name, body, sent = order.vehicle, self.vehicles[self._find(order.vehicle)].body, order
        self._unplaced.pop(name, None)
        if single := isinstance(order, seen.Goal):
            order = seen.Goals(name, [order.pose], None, order.frame, order.stamp)
        assert isinstance(order, seen.Goals)
        poses, dwell = order.poses, body.dwell if order.dwell is None else order.dwell
        if not (0 <= order.first < len(poses) <= MAX_GOALS and 0 <= dwell < math.inf):
            raise InputError(f"{name}: give 1 to {MAX_GOALS} goals, and a dwell of zero or more")
        if not all(len(pose) in (2, 3) and is_sound(tuple(pose)) for pose in poses):
            self.warnings.warn(f"{name}: a goal that is not a finite pose is ignored", now)
            return
        try:
            goals = tuple(self.in_world(name, p, order.frame, order.stamp, now) for p in poses)
        except TransformError as error:
            if 0 <= now - came < TRANSFORM_WAIT:
                self._unplaced[name] = sent, came
            else:
                self.warnings.warn(f"{name}: {ignored('goal', order.frame, error)}", now)
            return
        # Some publishers repeat their goal all the time.
        if not (single and self.requests.waypoints[name].goals == goals):
            asked = Waypoints(goals, dwell, request_id=order.request_id, current=order.first)
            self.requests.send(name, asked)
            if not any(self.vehicles[self._find(name)].sent):
                self._perception.set_off(self._find(name))

    def _on_halt(self, halt: seen.Hold) -> None:
        if isinstance(halt, seen.Halt):
            named = [self.vehicles[self._find(halt.vehicle)]] if halt.vehicle else self.vehicles
            for vehicle in () if halt.stopped else named:
                vehicle.actuator.excuse()
        self.requests.on_halt(halt)

    def _on_broadcast(self, broadcast: seen.Broadcast, now: float) -> None:
        try:
            self.inbox.take(broadcast.data, self.vehicles[0].name, now)
        except ValueError as error:
            self.warnings.warn(f"a commitment is ignored: {error}", now)

    def _on_reconfigure(self, scenario: Scenario, now: float) -> None:
        """All that is known of a vehicle lasts while its odometry means the same."""
        old, known = self.scenario, {one.body.wiring: one for one in self.vehicles}
        self.requests.reconfigure(old, scenario)
        self.scenario, self.vehicles = scenario, []
        self.fleet, self._hulls = Fleet.of(scenario), Hulls.of(scenario)
        for body in scenario.vehicles:
            vehicle = known.get(body.wiring) or StateEstimator(body, scenario, self.warnings)
            self.vehicles.append(vehicle)
            self.vehicles[-1].configure(body, scenario)
        self.open_loop = self._open_loop
        self.frames.set_fleet(self.vehicles)
        self._perception.set_fleet(self.vehicles)
        for warning in scenario.warnings:
            if warning not in old.warnings:
                self.warnings.warn(warning, now)

    def _find(self, name: str) -> int:
        if (index := self.scenario.places.get(name)) is None:
            raise InputError(f"there is no vehicle {name!r}; use one of the scenario's names")
        return index
