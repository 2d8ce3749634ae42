"""What markers, detectors, maps and the scenario say is on the floor."""

import math
from dataclasses import replace

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.knowledge.obstacles import detections
from ssqcqp_ros.knowledge.obstacles.markers import MarkerTracker
from ssqcqp_ros.knowledge.obstacles.motion_estimate import MAX_SPEED
from ssqcqp_ros.knowledge.obstacles.people import MAX_PEOPLE, PeopleTracker
from ssqcqp_ros.knowledge.obstacles.under_bodies import CellsUnderBodies
from ssqcqp_ros.knowledge.segments import Segments
from ssqcqp_ros.knowledge.tf.fleet_frames import FleetFrames
from ssqcqp_ros.knowledge.tf.tree import TransformError, shown
from ssqcqp_ros.knowledge.warning_log import WarningLog
from ssqcqp_ros.reasons import Cause, Reason
from ssqcqp_ros.world.environment.floor import Floor
from ssqcqp_ros.world.environment.moving_obstacles import Movers
from ssqcqp_ros.world.environment.occupancy import OccupancyMap
from ssqcqp_ros.world.geometry.rigid import IDENTITY
from ssqcqp_ros.world.geometry.shapes import Shape, compose
from ssqcqp_ros.world.narrow_gaps import without_narrow_gaps
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.obstacle import MAX_OBSTACLES
from ssqcqp_ros.world.sections.vehicle import Vehicle

# Seconds between looks at whether a map's frame has moved, since placing a map anew takes a while.
_MAP_REVIEW = 1.0
_NO_FLOOR = Floor()
_UNUSABLE = (
    "a detection is dropped: it is not finite, or its radius is not within 0 to "
    f"{detections.MAX_RADIUS:g} m, or its speed is over {MAX_SPEED:g} m/s"
)
_CROWDED = f"only the nearest {MAX_PEOPLE} people are tracked"
_SILENT = (
    "the detections of people have stopped, so those last seen are taken to stand there; "
    "check the detector, or call clear_obstacles"
)


class ObstacleStore:
    """A marker or a map whose frame tf does not have yet is kept until it does."""

    def __init__(
        self, frames: FleetFrames, warnings: WarningLog, roster: tuple[Vehicle, ...]
    ) -> None:
        self.roster = roster  # the whole fleet, since an onboard planner may find routes for others
        self._filed: tuple[Scenario | None, list[Shape]] = None, []  # a scenario, and its obstacles
        self._frames, self._warnings = frames, warnings
        self._markers, self.people = MarkerTracker(), PeopleTracker()
        self._sent: seen.MapUpdate | None = None
        self._map: OccupancyMap | None = None  # that, in the world
        self._gapless: tuple[OccupancyMap, tuple[Vehicle, ...], OccupancyMap] | None = None
        self._floor, self._heard, self._under_bodies = _NO_FLOOR, False, CellsUnderBodies()
        self._unplaced: dict[seen.Key, seen.Sighting] = {}
        self._tried, self._reviewed = frames.version, -math.inf

    def on_map(self, update: seen.MapUpdate, now: float) -> None:
        sent = self._sent
        if not (sent and sent.frame == update.frame and sent.map.same_as(update.map)):
            self._sent = update
        self._place_map(now)

    def on_obstacles(self, obstacles: seen.Obstacles, now: float) -> None:
        changes = [self._in_world(change, now) for change in obstacles.changes]
        last = {c.key: place for place, c in enumerate(changes) if isinstance(c, seen.Sighting)}
        # A message whose obstacles are all ignored does not show that the floor is clear.
        self._heard |= bool(last) or not any(isinstance(c, seen.Unusable) for c in changes)
        for place, change in enumerate(changes):
            if isinstance(change, seen.Sighting):
                self._markers.on_sighting(change, now)
            elif isinstance(change, seen.Unusable):
                self._warnings.warn(change.reason, now)
            elif change.id is None:
                self._markers.on_removal(change, {key for key in last if last[key] > place})
            elif last.get((change.namespace, change.id), -1) < place:
                self._markers.on_removal(change, set())

    def on_detections(
        self, message: seen.Detections, time: float, now: float, bodies: Floats
    ) -> None:
        """`bodies` are discs inside the vehicles, at the `time` when it was true."""
        try:
            frame = self._frames.locate(message.frame, message.stamp, now, strict=False)
        except TransformError as error:
            self._warnings.warn(ignored("message of detections", message.frame, error), now)
            return
        usable = [one for one in message.detections if detections.is_usable(one)]
        if len(usable) < len(message.detections):
            self._warnings.warn(_UNUSABLE, now)
            if not usable:
                return  # it does not show that nobody is there
        people = detections.outside(detections.in_world(usable, frame), bodies)
        if self.people.take(detections.with_unique_ids(people), time, now, bodies[:, :2]):
            self._warnings.warn(_CROWDED, now)

    def on_segments(self, vehicles: Floats, segments: Segments, time: float) -> Mask:
        """Return which segments of a scan are walking. `vehicles` are the fleet's positions."""
        walking, crowded = self.people.take_segments(segments, time, vehicles)
        if crowded:
            self._warnings.warn(_CROWDED, time)
        return walking

    def clear(self, now: float) -> None:
        self.people.forget_if_silent(now)

    def hold(self, scenario: Scenario) -> Reason | None:
        if scenario.planner.world_from == "topics" and not self._heard:
            return Reason(Cause.NO_WORLD, (), "if map_server has a namespace, remap the topic map")
        return Cause.TOO_MANY_OBSTACLES(MAX_OBSTACLES) if self._markers.too_many else None

    def moving_discs(self, now: float) -> Floats:
        return self._reported(now, now)[1].discs

    def floor(self, scenario: Scenario, now: float) -> Floor:
        """Return that of the last snapshot, or of a new one while that was empty."""
        if self._floor is _NO_FLOOR:
            self.snapshot(scenario, now, now, np.zeros((0, 3)), np.zeros(0, bool))
        return self._floor

    def catch_up(self, now: float) -> None:
        """Place what tf may have come to know of, or has moved."""
        if self._tried != self._frames.version or abs(now - self._reviewed) >= _MAP_REVIEW:
            self._tried, self._reviewed = self._frames.version, now
            self._place_map(now)
            if waiting := tuple(self._unplaced.values()):
                self.on_obstacles(seen.Obstacles(waiting), now)

    def snapshot(
        self, scenario: Scenario, now: float, time: float, poses: Floats, at_rest: Mask
    ) -> tuple[Floor, Movers]:
        """Return what stands still, and the moving obstacles as they will be at `time`."""
        (shapes, movers), filed = self._reported(now, time), []
        occupancy = self._map and scenario.world.as_read(self._map)
        if scenario.planner.world_from == "file":
            if self._filed[0] is not scenario:
                known = [o for o in scenario.world.obstacles if o.mapped and o.is_fixed]
                self._filed = scenario, [*dict.fromkeys(one.shape_at(0.0) for one in known)]
            filed, occupancy = self._filed[1], occupancy or scenario.world.occupancy
        occupancy = occupancy and self._under_bodies.opened(occupancy, scenario, poses, at_rest)
        occupancy = occupancy and self._without_gaps(occupancy)
        shapes = list(dict.fromkeys(shapes + filed))
        if (tuple(shapes), occupancy) != (self._floor.shapes, self._floor.occupancy):
            mapped = self._floor.mapped
            if (tuple(filed), occupancy) != (mapped.shapes, mapped.occupancy):
                mapped = Floor(filed, occupancy)
            self._floor = Floor(shapes, occupancy, mapped if len(shapes) > len(filed) else None)
        return self._floor, movers.plus(self.people.scanned(now, time))

    def restart_clock(self, now: float) -> None:
        self._markers.restart_clock(now)
        self.people.restart_clock(now)

    def _without_gaps(self, grid: OccupancyMap) -> OccupancyMap:
        last = self._gapless
        if not (last and last[0] is grid and last[1] is self.roster):
            last = self._gapless = grid, self.roster, without_narrow_gaps(grid, self.roster)
        return last[2]

    def _reported(self, now: float, time: float) -> tuple[list[Shape], Movers]:
        shapes, movers = self._markers.snapshot(now, time)
        standing, walking = self.people.detected(now, time)
        if self.people.is_silent(now):
            self._warnings.warn(_SILENT, now)
        return shapes + standing, movers.plus(walking)

    def _place_map(self, now: float) -> None:
        if self._sent is None:
            return
        try:
            place = self._frames.locate(self._sent.frame, 0.0, now, strict=False)
        except TransformError as error:
            self._warnings.warn(ignored("map", self._sent.frame, error), now)
            return
        grid, old, self._heard = self._sent.map, self._map, True
        if place is not IDENTITY:
            grid = replace(grid, origin=compose(place.planar, grid.origin))
        if old is None or old.closed is not grid.closed or _has_moved(old, grid):
            self._map = grid

    def _in_world(self, change: seen.Change, now: float) -> seen.Change:
        if isinstance(change, seen.Removal):
            for key in [key for key in self._unplaced if change.covers(key)]:
                del self._unplaced[key]
        if not isinstance(change, seen.Sighting):
            return change
        self._unplaced.pop(change.key, None)
        try:
            place = self._frames.locate(change.frame, change.stamp, now, strict=False)
            if place is IDENTITY:
                return change
            shape, *others = change.cast(place)
        except (TransformError, ValueError) as error:
            lasting = isinstance(error, TransformError) and not change.lifetime
            if lasting and len(self._unplaced) < MAX_OBSTACLES:
                self._unplaced[change.key] = change
            return seen.Unusable(ignored("marker", change.frame, error))
        return replace(change, shape=shape, others=tuple(others), frame="")


def ignored(what: str, frame: str, cause: Exception) -> str:
    remedy = "check tf, and the frame parameter"
    return f"a {what} in frame {shown(frame)} is ignored: {cause}; {remedy}"


def _has_moved(old: OccupancyMap, new: OccupancyMap) -> bool:
    rows, columns = old.closed.shape
    ends = ((old.corner(*cell)[:2], new.corner(*cell)[:2]) for cell in ((0, 0), (columns, rows)))
    return any(math.dist(*pair) > old.resolution / 2 for pair in ends)
