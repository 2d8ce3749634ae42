"""Observations in, situations out."""

import math

import numpy as np
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge import condition
from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.knowledge.commitment import Commitment
from ssqcqp_ros.knowledge.notices import Notices
from ssqcqp_ros.knowledge.reckoning import TRAIL, Reckoning
from ssqcqp_ros.knowledge.scans import Sight
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.knowledge.tracking import ObstacleTracker
from ssqcqp_ros.mpc.unicycle import FIELDS, POSE, POSITION, TWIST
from ssqcqp_ros.world.floor import Floor
from ssqcqp_ros.world.obstacle import MAX_OBSTACLES
from ssqcqp_ros.world.occupancy import OccupancyMap
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.shapes import compose, invert, is_sound

# The clock has jumped if it goes back, or forward by more than this and ten periods.
_LEAP = 5.0
# A vehicle of which nothing is known is put this far away, where it meets nobody.
_NOWHERE = 1e9


class Knowledge:
    """All that the planner has been told."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.notices, self.epoch = scenario, Notices(), 0
        self.vehicles = [
            Reckoning(scenario, index, self.notices) for index in range(len(scenario.vehicles))
        ]
        self._index = {name: index for index, name in enumerate(scenario.names)}
        self._goals = [vehicle.goal for vehicle in scenario.vehicles]
        self._sight = Sight(self.vehicles, self.notices)
        self._tracker = ObstacleTracker()
        self._commitments: dict[str, tuple[Commitment, float]] = {}
        self._map: OccupancyMap | None = None
        self._floor = Floor()
        self._world_heard = self._stopped = False
        self._clock: float | None = None
        for warning in scenario.warnings:
            self.notices.warn(warning, 0.0)

    @property
    def open_loop(self) -> bool:
        """True where the vehicles do not hear the commands, as in a replay of another run."""
        return self.vehicles[0].open_loop

    @open_loop.setter
    def open_loop(self, value: bool) -> None:
        for vehicle in self.vehicles:
            vehicle.set_open_loop(value)

    def observe(self, observation: seen.Observation, now: float) -> None:
        self.watch_clock(now)
        if not self._in_world_frame(observation, now):
            return
        match observation:
            case seen.Broadcast():
                self._on_broadcast(observation, now)
            case seen.Odometry() | seen.Localisation():
                self._on_pose(observation, now)
            case seen.Goal():
                self._on_goal(observation, now)
            case seen.Obstacles():
                self._on_obstacles(observation, now)
            case seen.MapUpdate():
                if self._map is None or not self._map.same_as(observation.map):
                    self._map = observation.map
                self._world_heard = True
            case seen.LaserScan():
                self._on_scan(observation, now)
            case seen.ClearObstacles():
                self._sight.forget(self._find(observation.vehicle))
            case seen.Halt():
                self._on_halt(observation)
            case seen.Reconfigure():
                self._on_reconfigure(observation.scenario)
            case seen.Unusable():
                self.notices.warn(observation.reason, now)

    def watch_clock(self, now: float) -> None:
        """Start afresh if the clock has jumped. Goals and obstacles are kept."""
        leap = max(_LEAP, 10 * self.scenario.planner.period)
        if self._clock is not None and not -1e-3 <= now - self._clock <= leap:
            self.epoch += 1
            self._sight.restart_clock(now)
            self._tracker.restart_clock(now)
            for vehicle in self.vehicles:
                vehicle.restart_clock(now)
            if self._clock > 0:
                self.notices.warn("the clock jumped; plans and velocity estimates are reset", now)
        self._clock = now

    def hold(self, index: int, now: float, ahead: float = 0.0) -> str | None:
        """Say why a vehicle must not be driving `ahead` seconds from now, if no news comes."""
        settings, vehicle = self.scenario.planner, self.vehicles[index]
        if self._stopped:
            return "stopped on request; call the resume service to go on"
        if reason := condition.hold(vehicle, settings, now, ahead):
            return reason
        if reason := self._sight.hold(index, self.scenario, now, ahead):
            return reason
        if settings.world_from == "topics" and not self._world_heard:
            return "waiting for the first obstacles or map message (world_from is topics)"
        if self._tracker.too_many:
            return f"there are over {MAX_OBSTACLES} obstacle markers; delete some, or DELETEALL"
        return None

    def situation(self, now: float) -> Situation:
        """Predict the world for the command that will be sent one period from now."""
        scenario, period = self.scenario, self.scenario.planner.period
        acts = now + period + scenario.planner.command_delay
        holds = [self.hold(index, now, period) for index in range(len(self.vehicles))]
        origins, trails, trail_times, located, doubts = self._predict(now, acts)
        shapes, movers = self._tracker.snapshot(
            now, acts + max(v.response.lag for v in self.vehicles)
        )
        occupancy = self._map
        if scenario.planner.world_from == "file":
            known = [o for o in scenario.world.obstacles if o.mapped and o.is_fixed]
            shapes += [obstacle.shape_at(0.0) for obstacle in known]
            occupancy = occupancy or scenario.world.occupancy
        shapes = list(dict.fromkeys(shapes))
        if (tuple(shapes), occupancy) != (self._floor.shapes, self._floor.occupancy):
            self._floor = Floor(shapes, occupancy)
        for index, reason in self._misplaced(origins[:, POSITION]).items():
            holds[index] = holds[index] or reason
        return Situation(
            time=now + period,
            epoch=self.epoch,
            scenario=scenario,
            origins=origins,
            trails=trails,
            trail_times=trail_times,
            located=located,
            doubts=doubts,
            goals=tuple(self._goals),
            holds=tuple(holds),
            conditions=tuple(condition.condition(vehicle, now) for vehicle in self.vehicles),
            floor=self._floor,
            movers=movers,
            view=self._sight.view(scenario, origins, self._floor, now),
            commitments=dict(self._commitments),
        )

    def _predict(self, now: float, time: float) -> tuple[Floats, Floats, Floats, Mask, Floats]:
        """Return the fields of a `Situation` that say where the vehicles are."""
        count, settings = len(self.vehicles), self.scenario.planner
        origins, poses = np.zeros((count, FIELDS)), np.empty((count, TRAIL, 3))
        seconds, located, doubts = np.zeros(count), np.ones(count, bool), np.zeros(count)
        for index, vehicle in enumerate(self.vehicles):
            body, origins[index, TWIST] = vehicle.body, vehicle.twist
            if not vehicle.seen:
                located[index] = body.start is not None
                poses[index] = body.start or (_NOWHERE, index * _NOWHERE / 1000, 0.0)
                continue
            poses[index], seconds[index], driven = vehicle.trail(time)
            if condition.is_unheard(vehicle, settings, now, settings.period):
                # It may have obeyed its commands since it was last heard, or none, or some.
                doubts[index] = driven if not self.scenario.world.drift_speed else body.radius
            if vehicle.anchor.jump and vehicle.anchor.is_lost:
                doubts[index] += vehicle.anchor.jump.doubt
        origins[:, POSE] = poses[:, -1]
        return origins, np.ascontiguousarray(poses[..., :2]), seconds, located, doubts

    def _misplaced(self, positions: Floats) -> dict[int, str]:
        """Find vehicles whose poses cannot be right."""
        reasons = dict.fromkeys(
            np.flatnonzero(self._floor.encloses(positions)).tolist(),
            "its centre is inside an obstacle; check its localisation and the obstacles",
        )
        radii = [vehicle.radius for vehicle in self.scenario.vehicles]
        for pair in KDTree(positions).query_pairs(max(radii)):
            if math.dist(*positions[list(pair)]) < min(radii[index] for index in pair):
                for one, other in (pair, pair[::-1]):
                    reasons[one] = (
                        f"it and {self.vehicles[other].name} report the same place; "
                        "set odom_origin for each, or publish a localiser's pose"
                    )
        return reasons

    def _on_pose(self, observation: seen.Odometry | seen.Localisation, now: float) -> None:
        index = self._find(observation.vehicle)
        vehicle = self.vehicles[index]
        frame = vehicle.anchor.frame
        if isinstance(observation, seen.Odometry):
            vehicle.on_odometry(observation, now)
        else:
            vehicle.on_localisation(observation, now)
        if vehicle.anchor.frame != frame:
            self._sight.shift(index, compose(vehicle.anchor.frame, invert(frame)))

    def _on_halt(self, halt: seen.Halt) -> None:
        self._stopped = halt.stopped
        for vehicle in () if halt.stopped else self.vehicles:
            vehicle.response.excuse()

    def _on_goal(self, goal: seen.Goal, now: float) -> None:
        if len(goal.pose) in (2, 3) and is_sound(goal.pose):
            self._goals[self._find(goal.vehicle)] = tuple(map(float, goal.pose))
        else:
            self.notices.warn(f"{goal.vehicle}: a goal that is not a finite pose is ignored", now)

    def _on_obstacles(self, obstacles: seen.Obstacles, now: float) -> None:
        changes = [change for change in obstacles.changes if self._in_world_frame(change, now)]
        last = {c.key: place for place, c in enumerate(changes) if isinstance(c, seen.Sighting)}
        # A message whose obstacles are all ignored does not show that the floor is clear.
        understood = sum(not isinstance(change, seen.Unusable) for change in changes)
        self._world_heard |= bool(last) or understood == len(obstacles.changes)
        for place, change in enumerate(changes):
            if isinstance(change, seen.Sighting):
                self._tracker.on_sighting(change, now)
            elif isinstance(change, seen.Unusable):
                self.notices.warn(change.reason, now)
            elif change.id is None:
                self._tracker.on_removal(change, {key for key in last if last[key] > place})
            elif last.get((change.namespace, change.id), -1) < place:
                self._tracker.on_removal(change, set())

    def _on_scan(self, scan: seen.LaserScan, now: float) -> None:
        heads = [message.head for message, _ in self._commitments.values()]
        mates = np.reshape([(head.x, head.y, head.radius) for head in heads], (-1, 3))
        strangers = np.concatenate([self._tracker.snapshot(now, now)[1].discs, mates])
        self._sight.on_scan(self._find(scan.vehicle), scan, self.scenario, strangers, now)

    def _on_broadcast(self, broadcast: seen.Broadcast, now: float) -> None:
        try:
            message = Commitment(broadcast.data)
        except ValueError as error:
            self.notices.warn(f"a commitment is ignored: {error}", now)
            return
        last = self._commitments.get(message.name)
        if message.name not in self._index and (
            last is None or last[0].head.sequence < message.head.sequence
        ):
            self._commitments[message.name] = message, now

    def _on_reconfigure(self, scenario: Scenario) -> None:
        if scenario.names != self.scenario.names:
            raise InputError("the vehicles cannot change while running; start a new planner")
        for index, (old, new) in enumerate(
            zip(self.scenario.vehicles, scenario.vehicles, strict=True)
        ):
            if new.goal != old.goal:
                self._goals[index] = new.goal
        self.scenario = scenario
        for vehicle in self.vehicles:
            vehicle.configure(scenario)

    def _in_world_frame(self, observation: object, now: float) -> bool:
        frame, world = getattr(observation, "frame", "").lstrip("/"), self.scenario.planner.frame
        if frame in ("", world.lstrip("/")):
            return True
        what = {seen.Goal: "goal", seen.Localisation: "pose", seen.MapUpdate: "map"}
        whose = f"{observation.vehicle}: " if hasattr(observation, "vehicle") else ""
        self.notices.warn(
            f"{whose}a {what.get(type(observation), 'marker')} in frame {frame[:80]!r} is ignored; "
            f"publish it in {world!r}, or set the frame parameter",
            now,
        )
        return False

    def _find(self, name: str) -> int:
        if name not in self._index:
            raise InputError(f"there is no vehicle {name!r}; use one of the scenario's names")
        return self._index[name]
