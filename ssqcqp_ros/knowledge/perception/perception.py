"""What the fleet's sensors have seen, kept by place: occupied, seen free, or unseen."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.knowledge.observations import LaserScan, PointCloud
from ssqcqp_ros.knowledge.odometry.stamps import LONGEST_DELAY
from ssqcqp_ros.knowledge.odometry.state_estimator import StateEstimator
from ssqcqp_ros.knowledge.perception import clouds, marking
from ssqcqp_ros.knowledge.perception.artefacts.glass import continuations, find_patches
from ssqcqp_ros.knowledge.perception.artefacts.speckle_filter import stopping_distance
from ssqcqp_ros.knowledge.perception.beams import TOO_NEAR, VOID, place
from ssqcqp_ros.knowledge.perception.filters.fleet_filter import FleetFilter, shape_of
from ssqcqp_ros.knowledge.perception.filters.known_bodies import RADIUS
from ssqcqp_ros.knowledge.perception.free_space.occlusions import blind_corners
from ssqcqp_ros.knowledge.perception.free_space.visibility import Sensed
from ssqcqp_ros.knowledge.perception.obstacle_points import (
    FADES_IN,
    FADING,
    NORMAL,
    ON_WALL,
    UNSEEN_FOR,
    ObstaclePoints,
    new_points,
)
from ssqcqp_ros.knowledge.perception.planar_scan import NO_RETURN, planar_scan_of
from ssqcqp_ros.knowledge.perception.sensor_set import SensorSet
from ssqcqp_ros.knowledge.perception.sensor_state import SensorState
from ssqcqp_ros.knowledge.segments import Segments
from ssqcqp_ros.knowledge.tf.mounts import Mount
from ssqcqp_ros.knowledge.warning_log import WarningLog
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.reasons import Reason
from ssqcqp_ros.vehicles.renumbering import Renumbering
from ssqcqp_ros.world.environment.floor import Floor
from ssqcqp_ros.world.geometry.shapes import Pose, compose
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.sensor import Sensor

# The table holds this many marks, and this many more for each vehicle.
_MOST_POINTS, _MORE_EACH = 12_000, 1_000
# Nothing expires within this many metres of a vehicle's body or blind zone.
_NEAR = 1.0
# While a vehicle travels, its marks age at this rate: it must not forget one shut door on the way
# to the next.
_TRAVELLING_RATE = 0.05
# It stands still once it has kept within its radius for this many times as long as leaving takes.
_SETTLING = 5.0
# A correction of more metres or radians than this is a new frame, not drift: all marks move.
_LEAP, _TWIST = 0.5, 0.2
# A mark that no scan has renewed for this many seconds is known only from memory.
_OUT_OF_SIGHT = 2.0
# Poses are looked up at this many times of a sweep.
_KNOTS = 4
# A mark that lies this many metres inside the vehicle's own body is none.
_SWALLOWED = 0.04
_TRAIL = 0.6  # metres that someone walks before they are tracked


class KnownWorld(NamedTuple):
    """What a scan may show, beside the fleet, that is known already."""

    scenario: Scenario
    floor: Floor
    strangers: Floats  # discs (x, y, radius): moving obstacles, and onboard neighbours
    # The tracker. Given segments and their time, it returns which of them are walking.
    track: Callable[[Segments, float], Mask]


class Perception:
    """One store for the whole fleet, so that any vehicle's beam clears a place."""

    def __init__(self, vehicles: list[StateEstimator], warnings: WarningLog) -> None:
        self._vehicles, self._warnings = vehicles, warnings
        self._sensors = [SensorSet() for _ in vehicles]
        self._points = ObstaclePoints(_MOST_POINTS + _MORE_EACH * len(vehicles))
        self._corrections: dict[int, Pose] = {}
        self._fleet_filter = FleetFilter(vehicles)
        self._viewed: float | None = None
        self._rests = np.full((len(vehicles), 3), math.inf)  # where each has been, and since when

    @property
    def positions(self) -> Floats:
        """Where the vehicles were last predicted to be."""
        positions = self._fleet_filter.positions
        return np.where(np.isnan(positions), 0.0, positions)

    def set_fleet(self, vehicles: list[StateEstimator]) -> None:
        """Keep what has been seen, as vehicles join and leave."""
        change, poses = Renumbering(self._vehicles, vehicles), self._fleet_filter.poses
        self._vehicles, self._sensors = vehicles, change.items(self._sensors, SensorSet)
        self._rests, self._fleet_filter = change.rows(self._rests, math.inf), FleetFilter(vehicles)
        self._fleet_filter.poses = change.rows(poses, np.nan)
        self._points.renumber(change.new_places, _MOST_POINTS + _MORE_EACH * len(vehicles))
        self._corrections = change.keys(self._corrections)

    def on_reading(
        self,
        index: int,
        reading: LaserScan | PointCloud,
        sensor: Sensor,
        mount: Mount,
        known: KnownWorld,
        now: float,
    ) -> None:
        """Take in a message."""
        scenario, floor, strangers, track_people = known
        vehicle, body = self._vehicles[index], scenario.vehicles[index]
        state, shape = self._state(index, sensor, scenario), shape_of(body)
        try:
            sweep = planar_scan_of(reading, sensor, mount, shape, state)
        except ValueError as error:
            self.on_fault(index, sensor, str(error), scenario, now)
            return
        fan = sweep.fan
        if not state.has_frame and not math.isnan(mount.height):
            # Until tf came, its returns were put in the wrong places.
            state.has_frame = True
            if state.fan is not None:
                self.forget(index)
        state.on_fan(fan, sensor, shape)
        if sensor.timeout < vehicle.age_of(reading.stamp + fan.sweep) <= LONGEST_DELAY:
            state.fault = f"they come over {sensor.timeout:g} s late; check its link and its clock"
        else:
            state.heard, state.fault = now, None
        if sweep.depths is None and state.lacks_no_return:
            self._warnings.warn(f"{body.name}: many beams say nothing; {NO_RETURN}", now)

        times = np.linspace(0, fan.sweep, _KNOTS).tolist() if fan.sweep else [0.0]
        poses = [vehicle.pose_at(reading.stamp + time) for time in times]
        if None in poses:
            return
        self._settle(index, scenario)
        track = np.array(poses, dtype=float)
        beams, pose = place(fan, track), track[len(track) // 2]
        open_voids, normals = np.zeros(len(fan.kinds), bool), np.full(len(fan.kinds), np.nan)
        if sweep.depths is None:
            open_voids = state.open_voids(fan)
            beams = state.filtered(beams, floor, vehicle, shape)
            patches, normals = find_patches(beams)
        reach, time = max(fan.ranges.max(), fan.range_min), reading.stamp + fan.sweep / 2
        fleet = self._fleet_filter.around(index, beams.origins[0], reach, time, scenario, now)
        bodies, walls, points = fleet.with_discs(strangers), floor.index(), self._points
        margin = scenario.planner.margin
        hits = marking.hits_of(beams, bodies, walls, margin)
        given = normals, state.history, vehicle.noise, bodies.rows[:, : RADIUS + 1], now
        segments, labels = state.segmenter.segments(beams, hits.unknown & ~hits.on_wall, *given)
        segments.like_legs[:] &= scenario.planner.expect_people
        age = min(max(vehicle.age_of(time), 0.0), sensor.timeout)
        if (walking := track_people(segments, now - age)).any():
            hits = hits.without(np.append(walking, False)[labels])
            points.drop_trails(segments.centres[walking], segments.radii[walking] + _TRAIL)
        state.corners = blind_corners(beams, beams.ends(), hits.on_floor)
        fresh = marking.measured(beams, hits, sweep.heights, normals, index)
        positions, height = self.positions, float(sweep.heights[0, 0])
        if sweep.depths is not None:
            x, y = beams.origins[0].tolist()
            points.replace(clouds.outdated(points.rows, sweep.depths, x, y, pose[2]), fresh)
            points.add(fresh, positions)
        else:
            # Glass comes into view where slanting beams went through, and has not moved there.
            moving = state.history.moving(fresh[:, :2].copy(), now) & np.isnan(fresh[:, NORMAL])
            fresh[moving, FADES_IN] = FADING
            points.revise(index, beams, height, fresh, fleet, patches)
            points.add(fresh, positions)
            glass = points.rows[~np.isnan(points.rows[:, NORMAL])][:, [0, 1, NORMAL]]
            reach = body.radius + stopping_distance(body) + margin
            state.panes = continuations(patches, glass, beams.origins[0], reach)
            if TOO_NEAR in beams.kinds or (state.has_blind_zone and VOID in beams.kinds):
                seen = points.measured_near(beams.origins[0], beams.range_min + marking.BODY_SLACK)
                solid = bodies.with_discs(seen)
                points.add(marking.guessed(beams, height, index, solid, walls), positions)
        points.drop_inside(shape, pose, _SWALLOWED)
        state.history.add(beams, pose, fan.reach, open_voids, now)

    def on_fault(
        self, index: int, sensor: Sensor, cause: str, scenario: Scenario, now: float
    ) -> None:
        """Note that a message is of no use."""
        self._state(index, sensor, scenario).fault = cause
        self._warnings.warn(f"{scenario.names[index]}: a {sensor.type} is dropped: {cause}", now)

    def holds(self, scenario: Scenario, now: float, ahead: float) -> list[Reason | None]:
        """Say why each vehicle cannot drive by its sensors `ahead` seconds from now."""
        pairs = zip(self._sensors, scenario.vehicles, strict=True)
        return [sensors.hold(body, now, ahead) for sensors, body in pairs]

    def advance(self, scenario: Scenario, origins: Floats, now: float) -> None:
        """Once a tick: take in the predicted `origins`, and age the points."""
        for index in list(self._corrections):
            self._settle(index, scenario)
        self._fleet_filter.poses = origins[:, POSE].copy()
        for sensors, body, pose in zip(
            self._sensors, scenario.vehicles, origins[:, POSE], strict=True
        ):
            if sensors:
                sensors.presumed.follow(pose, body.radius, body.start_clearance, now)
        if any(self._sensors) or len(self._points.rows):
            self._age(scenario, self._fleet_filter.positions, now)

    def view(self, scenario: Scenario, now: float) -> Sensed:
        """Return what has been seen, from where `advance` has the vehicles. It changes nothing."""
        visibilities, poses, bodies = {}, self._fleet_filter.poses, scenario.vehicles
        for index, sensors in enumerate(self._sensors):
            if sensors and (visibility := sensors.visibility(bodies[index], poses[index], now)):
                visibilities[index] = visibility
        rows = self._points.rows
        if panes := [
            s.panes for sensors in self._sensors for s in sensors.values() if len(s.panes)
        ]:
            rows = np.concatenate([rows, new_points(np.concatenate(panes), 0)])
        remembered = rows[:, UNSEEN_FOR] > _OUT_OF_SIGHT
        corners = {
            index: np.concatenate([state.corners for state in self._sensors[index].values()])
            for index in visibilities
        }
        return Sensed(rows[:, :2].copy(), rows[:, ON_WALL] > 0, remembered, visibilities, corners)

    def shift(self, index: int, correction: Pose) -> None:
        """Follow a correction: a vehicle that was at pose p is now at `compose(correction, p)`."""
        if self._sensors[index]:
            earlier = self._corrections.get(index, (0.0, 0.0, 0.0))
            self._corrections[index] = compose(correction, earlier)

    def set_off(self, index: int) -> None:
        """Note that a vehicle at rest has new goals, so that its `start_clearance` applies."""
        self._sensors[index].presumed.set_off()

    def forget(self, index: int) -> None:
        """Forget what a vehicle has seen. It has to look again before it drives on."""
        self._points.forget(index)
        for state in self._sensors[index].values():
            state.forget()

    def restart_clock(self, now: float) -> None:
        """Forget every stamp. Marks stay, like other obstacles."""
        self._viewed, self._rests[:, 2] = None, now
        for state in (state for sensors in self._sensors for state in sensors.values()):
            state.heard = None
            state.forget()

    def _state(self, index: int, sensor: Sensor, scenario: Scenario) -> SensorState:
        if sensor.topic not in self._sensors[index]:
            self._sensors[index][sensor.topic] = SensorState(scenario.vehicles[index])
        return self._sensors[index][sensor.topic]

    def _settle(self, index: int, scenario: Scenario) -> None:
        """Apply a vehicle's corrections. Drift moves only near marks: far ones fit the map."""
        if (correction := self._corrections.pop(index, None)) is None:
            return
        for state in self._sensors[index].values():
            state.history.shift(correction)
            state.segmenter.shift(correction)
        x, y, yaw = np.nan_to_num(self._fleet_filter.poses[index]).tolist()
        self._fleet_filter.poses[index] = compose(correction, (x, y, yaw))
        self._sensors[index].presumed.shift(correction)
        here, there = np.array([x, y]), self._fleet_filter.positions[index]
        turn = abs(math.remainder(correction[2], math.tau))
        drift = self._viewed is not None and math.dist(here, there) < _LEAP and turn < _TWIST
        reach = self._near(index, scenario) + _NEAR if drift else math.inf
        self._points.shift(index, correction, here, reach)

    def _near(self, index: int, scenario: Scenario) -> float:
        return max(scenario.vehicles[index].radius, self._sensors[index].blind_radius) + _NEAR

    def _age(self, scenario: Scenario, positions: Floats, now: float) -> None:
        seconds = 0.0 if self._viewed is None else max(now - self._viewed, 0.0)
        self._viewed = now
        radii, speeds = np.array([(body.radius, body.max_speed) for body in scenario.vehicles]).T
        left = np.hypot(*(positions - self._rests[:, :2]).T) > radii
        self._rests[left, :2], self._rests[left, 2] = positions[left], now
        resting = now - self._rests[:, 2] > _SETTLING * radii / speeds
        near = [self._near(index, scenario) for index in range(len(radii))]
        rates = np.where(resting, 1.0, _TRAVELLING_RATE)
        self._points.age(seconds, rates, np.column_stack([positions, near]), speeds.copy())
