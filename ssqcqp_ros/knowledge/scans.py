"""What the fleet's sensors have seen, kept by place: occupied, seen free, or unseen."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge import clouds, returns
from ssqcqp_ros.knowledge.beams import TOO_NEAR, VOID, Beams, place
from ssqcqp_ros.knowledge.crowd import Crowd
from ssqcqp_ros.knowledge.eye import Eye
from ssqcqp_ros.knowledge.eyes import Eyes
from ssqcqp_ros.knowledge.marks import FADES_IN, FADING, ON_WALL, UNSEEN_FOR, Marks
from ssqcqp_ros.knowledge.mates import Mates, silhouette_of
from ssqcqp_ros.knowledge.mounts import Mount
from ssqcqp_ros.knowledge.notices import Notices
from ssqcqp_ros.knowledge.observations import LaserScan, PointCloud
from ssqcqp_ros.knowledge.outlook import View
from ssqcqp_ros.knowledge.reckoning import Reckoning
from ssqcqp_ros.knowledge.stamps import LONGEST_DELAY
from ssqcqp_ros.knowledge.sweeps import NO_RETURN, Sweep, sweep_of
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.world.buckets import Buckets
from ssqcqp_ros.world.floor import Floor
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sensor import Sensor
from ssqcqp_ros.world.shapes import Pose, compose

# The table holds this many marks, and this many more for each vehicle.
_MOST_MARKS, _MORE_EACH = 12_000, 1_000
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
# With this share of silent beams, and no other word for open floor, a scanner needs no_return.
_MANY_VOID = 0.1
_WALL_BUCKET = 0.5  # metres


class Sight:
    """One store for the whole fleet, so that any vehicle's beam clears a place."""

    def __init__(self, vehicles: list[Reckoning], notices: Notices) -> None:
        self._vehicles, self._notices = vehicles, notices
        self._eyes = [Eyes() for _ in vehicles]
        self._marks = Marks(_MOST_MARKS + _MORE_EACH * len(vehicles))
        self._corrections: dict[int, Pose] = {}
        self._floor = Floor()
        self._walls: Buckets | None = None
        self._mates = Mates(vehicles)
        self._viewed: float | None = None
        self._rests = np.full((len(vehicles), 3), math.inf)  # where each has been, and since when

    def set_fleet(self, vehicles: list[Reckoning]) -> None:
        """Keep what has been seen, as vehicles join and leave."""
        places = {vehicle: index for index, vehicle in enumerate(vehicles)}
        moves = [places.get(vehicle, -1) for vehicle in self._vehicles]
        eyes, rests = [Eyes() for _ in vehicles], np.full((len(vehicles), 3), math.inf)
        mates = Mates(vehicles)
        for old, new in enumerate(moves):
            if new >= 0:
                eyes[new], rests[new] = self._eyes[old], self._rests[old]
                mates.poses[new] = self._mates.poses[old]
        self._marks.renumber(np.array(moves), _MOST_MARKS + _MORE_EACH * len(vehicles))
        self._corrections = {moves[i]: by for i, by in self._corrections.items() if moves[i] >= 0}
        self._vehicles, self._eyes, self._rests, self._mates = vehicles, eyes, rests, mates

    def on_reading(
        self,
        index: int,
        reading: LaserScan | PointCloud,
        sensor: Sensor,
        mount: Mount,
        scenario: Scenario,
        strangers: Floats,
        now: float,
    ) -> None:
        """Take in a message.

        Beside the fleet's own bodies, it may show `strangers`, which are known discs
        (x, y, radius).
        """
        vehicle, body = self._vehicles[index], scenario.vehicles[index]
        eye, silhouette = self._eye(index, sensor, scenario), silhouette_of(body)
        try:
            sweep = sweep_of(reading, sensor, mount, silhouette, eye)
        except ValueError as error:
            self.on_fault(index, sensor, str(error), scenario, now)
            return
        fan = sweep.fan
        if not eye.has_frame and not math.isnan(mount.height):
            # Until tf came, its returns were put in the wrong places.
            eye.has_frame = True
            if eye.fan is not None:
                self.forget(index)
        eye.on_fan(fan, sensor, silhouette)
        if sensor.timeout < vehicle.age_of(reading.stamp + fan.sweep) <= LONGEST_DELAY:
            eye.fault = f"they come over {sensor.timeout:g} s late; check its link and its clock"
        else:
            eye.heard, eye.fault = now, None
        void_is_far = eye.void_is_far and sweep.depths is None
        if void_is_far and np.mean(fan.kinds == VOID) > _MANY_VOID:
            self._notices.warn(f"{body.name}: many beams say nothing; {NO_RETURN}", now)

        times = np.linspace(0, fan.sweep, _KNOTS).tolist() if fan.sweep else [0.0]
        poses = [vehicle.pose_at(reading.stamp + time) for time in times]
        if None in poses:
            return
        self._settle(index, scenario)
        track = np.array(poses, dtype=float)
        beams, pose = place(fan, track), track[len(track) // 2]
        reach, time = max(fan.ranges.max(), fan.range_min), reading.stamp + fan.sweep / 2
        mates = self._mates.around(index, beams.origins[0], reach, time, scenario, now)
        bodies = mates.with_discs(strangers)
        self._mark(index, eye, sweep, beams, pose[2], mates, bodies, scenario.planner.margin, now)
        eye.glances.add(beams, pose, fan.reach, void_is_far, now)

    def on_fault(
        self, index: int, sensor: Sensor, cause: str, scenario: Scenario, now: float
    ) -> None:
        """Note that a message is of no use."""
        self._eye(index, sensor, scenario).fault = cause
        self._notices.warn(f"{scenario.names[index]}: a {sensor.type} is dropped: {cause}", now)

    def hold(self, index: int, scenario: Scenario, now: float, ahead: float) -> str | None:
        """Say why a vehicle cannot drive by its sensors `ahead` seconds from now."""
        return self._eyes[index].hold(scenario.vehicles[index], now, ahead)

    def view(self, scenario: Scenario, origins: Floats, floor: Floor, now: float) -> View:
        """Return the evidence, for vehicles that will be at `origins`."""
        if floor is not self._floor:
            self._floor, self._walls = floor, None
        for index in list(self._corrections):
            self._settle(index, scenario)
        self._mates.poses = origins[:, POSE].copy()
        if not (any(self._eyes) or len(self._marks.rows)):
            return View.empty()
        self._age(scenario, self._mates.positions, now)
        outlooks = {
            index: outlook
            for index, (eyes, body) in enumerate(zip(self._eyes, scenario.vehicles, strict=True))
            if eyes and (outlook := eyes.outlook(body, origins[index, POSE], now))
        }
        rows = self._marks.rows
        remembered = rows[:, UNSEEN_FOR] > _OUT_OF_SIGHT
        return View(rows[:, :2].copy(), rows[:, ON_WALL] > 0, remembered, outlooks)

    def shift(self, index: int, correction: Pose) -> None:
        """Follow a correction: a vehicle that was at pose p is now at `compose(correction, p)`."""
        if self._eyes[index]:
            earlier = self._corrections.get(index, (0.0, 0.0, 0.0))
            self._corrections[index] = compose(correction, earlier)

    def forget(self, index: int) -> None:
        """Forget what a vehicle has seen. It has to look again before it drives on."""
        self._marks.forget(index)
        for eye in self._eyes[index].values():
            eye.forget()

    def restart_clock(self, now: float) -> None:
        """Forget every stamp. Marks stay, like other obstacles."""
        self._viewed, self._rests[:, 2] = None, now
        for eye in (eye for eyes in self._eyes for eye in eyes.values()):
            eye.heard = None
            eye.forget()

    def _eye(self, index: int, sensor: Sensor, scenario: Scenario) -> Eye:
        if sensor.topic not in self._eyes[index]:
            self._eyes[index][sensor.topic] = Eye(scenario.vehicles[index])
        return self._eyes[index][sensor.topic]

    def _mark(
        self,
        index: int,
        eye: Eye,
        sweep: Sweep,
        beams: Beams,
        yaw: float,
        mates: Crowd,
        bodies: Crowd,
        margin: float,
        now: float,
    ) -> None:
        if self._walls is None:
            self._walls = Buckets.of(self._floor.capsules, _WALL_BUCKET)
        marks, origin = self._marks, beams.origins[0]
        fresh = returns.measured(beams, sweep.heights, index, bodies, self._walls, margin)
        positions, height = np.nan_to_num(self._mates.positions), float(sweep.heights[0, 0])
        if sweep.depths is not None:
            x, y = origin.tolist()
            marks.replace(clouds.outdated(marks.rows, sweep.depths, x, y, yaw), fresh)
            marks.add(fresh, positions)
            return
        fresh[eye.glances.moving(fresh[:, :2].copy(), now), FADES_IN] = FADING
        marks.revise(index, beams, height, fresh, mates)
        marks.add(fresh, positions)
        if TOO_NEAR in beams.kinds or (eye.has_blind_zone and VOID in beams.kinds):
            seen = marks.measured_near(origin, beams.range_min + returns.BODY_SLACK)
            known = bodies.with_discs(seen)
            marks.add(returns.guessed(beams, height, index, known, self._walls), positions)

    def _settle(self, index: int, scenario: Scenario) -> None:
        """Apply a vehicle's corrections. Drift moves only near marks: far ones fit the map."""
        if (correction := self._corrections.pop(index, None)) is None:
            return
        for eye in self._eyes[index].values():
            eye.glances.shift(correction)
        x, y, yaw = np.nan_to_num(self._mates.poses[index]).tolist()
        self._mates.poses[index] = compose(correction, (x, y, yaw))
        here, there = np.array([x, y]), self._mates.positions[index]
        turn = abs(math.remainder(correction[2], math.tau))
        drift = self._viewed is not None and math.dist(here, there) < _LEAP and turn < _TWIST
        reach = self._near(index, scenario) + _NEAR if drift else math.inf
        self._marks.shift(index, correction, here, reach)

    def _near(self, index: int, scenario: Scenario) -> float:
        return max(scenario.vehicles[index].radius, self._eyes[index].blind_radius) + _NEAR

    def _age(self, scenario: Scenario, positions: Floats, now: float) -> None:
        seconds = 0.0 if self._viewed is None else max(now - self._viewed, 0.0)
        self._viewed = now
        radii, speeds = np.array([(body.radius, body.max_speed) for body in scenario.vehicles]).T
        left = np.hypot(*(positions - self._rests[:, :2]).T) > radii
        self._rests[left, :2], self._rests[left, 2] = positions[left], now
        resting = now - self._rests[:, 2] > _SETTLING * radii / speeds
        near = [self._near(index, scenario) for index in range(len(radii))]
        rates = np.where(resting, 1.0, _TRAVELLING_RATE)
        self._marks.age(seconds, rates, np.column_stack([positions, near]), speeds.copy())
