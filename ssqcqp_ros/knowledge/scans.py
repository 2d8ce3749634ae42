"""What the fleet's scanners have seen, kept by place: occupied, seen free, or unseen."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge import returns
from ssqcqp_ros.knowledge.beams import TOO_NEAR, VOID, Beams, place, read
from ssqcqp_ros.knowledge.eye import Eye
from ssqcqp_ros.knowledge.marks import FADES_IN, FADING, ON_WALL, UNSEEN_FOR, Marks
from ssqcqp_ros.knowledge.mates import Mates
from ssqcqp_ros.knowledge.notices import Notices
from ssqcqp_ros.knowledge.observations import LaserScan
from ssqcqp_ros.knowledge.outlook import View
from ssqcqp_ros.knowledge.reckoning import Reckoning
from ssqcqp_ros.knowledge.stamps import is_stale
from ssqcqp_ros.mpc.unicycle import POSE, POSITION
from ssqcqp_ros.world.buckets import Buckets
from ssqcqp_ros.world.floor import Floor
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sensor import Scanner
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
# A mark this near to the outline of another vehicle, in metres, was that vehicle.
_SKIN = 0.01
# With this share of silent beams, and no other word for open floor, a scanner needs no_return.
_MANY_VOID = 0.1
_WALL_BUCKET = 0.5  # metres
_NO_RETURN = "if it reports 0 or NaN where it sees nothing, set scan.no_return"


class Sight:
    """One store for the whole fleet, so that any vehicle's beam clears a place."""

    def __init__(self, vehicles: list[Reckoning], notices: Notices) -> None:
        self._vehicles, self._notices = vehicles, notices
        self._eyes: dict[int, Eye] = {}
        self._marks = Marks(_MOST_MARKS + _MORE_EACH * len(vehicles))
        self._corrections: dict[int, Pose] = {}
        self._floor = Floor()
        self._walls: Buckets | None = None
        self._mates = Mates(vehicles)
        self._viewed: float | None = None
        self._rests = np.full((len(vehicles), 3), math.inf)  # where each has been, and since when

    def on_scan(
        self, index: int, scan: LaserScan, scenario: Scenario, strangers: Floats, now: float
    ) -> None:
        """Take in a scan. `strangers` are known discs (x, y, radius) beside the scenario's own."""
        body = scenario.vehicles[index]
        if index not in self._eyes:
            self._eyes[index] = Eye(body)
        eye, scanner = self._eyes[index], body.scan or Scanner()
        try:
            fan = read(scan, scanner, body.radius)
            if fan.kinds.min() > TOO_NEAR:
                raise ValueError(f"no beam hit anything or reached its end; {_NO_RETURN}")
        except ValueError as error:
            eye.fault = str(error)
            self._notices.warn(f"{body.name}: a scan is dropped: {error}", now)
            return
        eye.on_fan(fan, body, now)
        void_is_far = eye.void_is_far
        if void_is_far and np.mean(fan.kinds == VOID) > _MANY_VOID:
            self._notices.warn(f"{body.name}: many beams say nothing; {_NO_RETURN}", now)

        times = np.linspace(0, fan.sweep, _KNOTS).tolist() if fan.sweep else [0.0]
        poses = [self._vehicles[index].pose_at(scan.stamp + time) for time in times]
        if None in poses:
            return
        self._settle(index, scenario)
        track = np.array(poses, dtype=float)
        beams = place(fan, track)
        reach = max(fan.ranges.max(), fan.range_min)
        time = scan.stamp + fan.sweep / 2
        mates = self._mates.around(index, beams.origins[0], reach, time, scenario, now)
        self._mark(index, beams, mates, strangers, scenario.planner.margin, now)
        eye.glances.add(beams, track[len(track) // 2], fan.reach, void_is_far, now)

    def hold(self, index: int, scenario: Scenario, now: float, ahead: float) -> str | None:
        """Say why a vehicle cannot drive by its scanner `ahead` seconds from now."""
        body, eye = scenario.vehicles[index], self._eyes.get(index)
        if body.scan is None:
            return None
        if (
            eye
            and eye.heard is not None
            and not is_stale(now - eye.heard, body.scan.timeout, ahead)
        ):
            return None
        if eye and eye.fault:
            return f"its scans are of no use: {eye.fault}"
        if eye is None or eye.heard is None:
            return f"waiting for a scan on {body.name}/scan"
        return f"its scan is stale: none for over {body.scan.timeout:g} s"

    def view(self, scenario: Scenario, origins: Floats, floor: Floor, now: float) -> View:
        """Return the evidence, for vehicles that will be at `origins`."""
        if floor is not self._floor:
            self._floor, self._walls = floor, None
        for index in list(self._corrections):
            self._settle(index, scenario)
        self._mates.positions = origins[:, POSITION].copy()
        if not self._eyes:
            return View.empty()
        self._age(scenario, self._mates.positions, now)
        outlooks = {
            index: eye.outlook(scenario.vehicles[index], origins[index, POSE], now)
            for index, eye in self._eyes.items()
            if eye.fan is not None and scenario.vehicles[index].scan is not None
        }
        rows = self._marks.rows
        remembered = rows[:, UNSEEN_FOR] > _OUT_OF_SIGHT
        return View(rows[:, :2].copy(), rows[:, ON_WALL] > 0, remembered, outlooks)

    def shift(self, index: int, correction: Pose) -> None:
        """Follow a correction: a vehicle that was at pose p is now at `compose(correction, p)`."""
        if index in self._eyes:
            earlier = self._corrections.get(index, (0.0, 0.0, 0.0))
            self._corrections[index] = compose(correction, earlier)

    def forget(self, index: int) -> None:
        """Forget what a vehicle has seen. It has to look again before it drives on."""
        self._marks.forget(index)
        if index in self._eyes:
            self._eyes[index].forget()

    def restart_clock(self, now: float) -> None:
        """Forget every stamp. Marks stay, like other obstacles."""
        self._viewed, self._rests[:, 2] = None, now
        for eye in self._eyes.values():
            eye.heard = None
            eye.forget()

    def _mark(
        self, index: int, beams: Beams, mates: Floats, strangers: Floats, margin: float, now: float
    ) -> None:
        eye = self._eyes[index]
        if self._walls is None:
            self._walls = Buckets.of(self._floor.capsules, _WALL_BUCKET)
        bodies, scanner = np.concatenate([mates, strangers]), beams.origins[0]
        fresh = returns.measured(beams, index, bodies, self._walls, margin)
        fresh[eye.glances.moving(fresh[:, :2].copy(), now), FADES_IN] = FADING
        positions = np.nan_to_num(self._mates.positions)
        self._marks.revise(index, beams, fresh, mates + (0, 0, _SKIN))
        self._marks.add(fresh, positions)
        if TOO_NEAR in beams.kinds or (eye.has_blind_zone and VOID in beams.kinds):
            seen = self._marks.measured_near(scanner, beams.range_min + returns.BODY_SLACK)
            known = np.concatenate([bodies, np.pad(seen, ((0, 0), (0, 1)))])
            self._marks.add(returns.guessed(beams, index, known, self._walls), positions)

    def _settle(self, index: int, scenario: Scenario) -> None:
        """Apply a vehicle's corrections. Drift moves only near marks: far ones fit the map."""
        if (correction := self._corrections.pop(index, None)) is None:
            return
        self._eyes[index].glances.shift(correction)
        here = np.nan_to_num(self._mates.positions[index])
        there = self._mates.positions[index] = compose(correction, (here[0], here[1], 0.0))[:2]
        turn = abs(math.remainder(correction[2], math.tau))
        drift = self._viewed is not None and math.dist(here, there) < _LEAP and turn < _TWIST
        reach = self._near(index, scenario) + _NEAR if drift else math.inf
        self._marks.shift(index, correction, here, reach)

    def _near(self, index: int, scenario: Scenario) -> float:
        blind = self._eyes[index].blind_radius if index in self._eyes else 0.0
        return max(scenario.vehicles[index].radius, blind) + _NEAR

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
