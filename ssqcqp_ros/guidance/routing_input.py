"""What guidance is told at each tick."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.guidance.cost_to_go import NO_GRID, CostGrid
from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.load import Load
from ssqcqp_ros.guidance.route import Orientation, Route, time_to_leave
from ssqcqp_ros.guidance.slices import Sliced, at_once
from ssqcqp_ros.guidance.static_cache import StaticCache
from ssqcqp_ros.knowledge.waypoints import Waypoints, as_pose
from ssqcqp_ros.mpc.track import POSE, POSITION, YAW, V
from ssqcqp_ros.vehicles.bodies import ROUND
from ssqcqp_ros.vehicles.drives import DRIVES, PIVOTS
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.hulls import Hulls
from ssqcqp_ros.world.environment.floor import disc_capsules, point_capsules
from ssqcqp_ros.world.environment.restricted_floor import ClosedArea, RestrictedFloor
from ssqcqp_ros.world.environment.zones import Zones
from ssqcqp_ros.world.geometry.hash_grid import HashGrid
from ssqcqp_ros.world.scenario import Scenario

_LEEWAY = 1.0  # seconds more at a goal, to wait for a gap in the traffic
# Of the half width. A vehicle slows over its last stretch, and may stop short of its place.
_STANDOFF = 0.6


@dataclass(frozen=True, eq=False)
class RoutingInput:
    """Where everything is. Arrays have one row for each vehicle of the scenario."""

    time: float
    scenario: Scenario
    fleet: Fleet
    hulls: Hulls
    origins: Floats  # sample 0 of each track
    radii: Floats  # grown where a vehicle's position is uncertain
    waypoints: Sequence[Waypoints]
    goals: Floats  # (vehicles, 3); NaN for a vehicle that stays put, and for "any heading"
    placed: Mask  # it has reached its goal's position, if not yet its heading
    rested: Floats  # the seconds of its dwell that are over
    giving_way: Mask  # its goal is only where it stood idle
    oriented: Mask  # its route must have headings
    blind: Mask  # it cannot see behind it
    floor: RestrictedFloor
    points: Floats  # (n, 2): what sensors have seen
    standing: Floats  # capsules: vehicles that have planners of their own and are going nowhere
    load: Load
    cache: StaticCache
    # As in `Situation`.
    bystanders: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    departures: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    intrusions: Mapping[int, frozenset[ClosedArea]] = field(default_factory=dict)
    map_alone: bool = False  # see `on_map_alone`
    backing_speed: float = 0.0  # for a search of one that does not reverse, but has no way forward

    @property
    def positions(self) -> Floats:
        return self.origins[:, POSITION]

    @property
    def poses(self) -> Floats:
        return self.origins[:, POSE]

    @property
    def margin(self) -> float:
        return self.scenario.planner.margin

    @property
    def zones(self) -> Zones:
        return self.scenario.world.driving_zones

    def standoff(self, vehicle: int) -> float:
        """Return how far a vehicle keeps its origin from a no-waiting zone when it stops."""
        return _STANDOFF * float(self.half_widths[vehicle]) + self.margin

    @cached_property
    def has_goal(self) -> Mask:
        return ~np.isnan(self.goals[:, 0])

    @cached_property
    def is_final(self) -> Mask:
        """Whether each is to stay at its goal."""
        return np.array([waypoints.is_last for waypoints in self.waypoints])

    def leaving_time(self, vehicle: int) -> float:
        """Return the seconds that a vehicle needs to get out of the way."""
        turn_rate = DRIVES[self.fleet.drives[vehicle]].veer_rate(self.fleet, vehicle)
        return time_to_leave(self.bounding[vehicle], float(self.fleet.upper[vehicle, V]), turn_rate)

    def stay(self, vehicle: int) -> float:
        """Return the seconds for which a vehicle needs its goal."""
        if self.is_final[vehicle]:
            return math.inf
        return self.waypoints[vehicle].dwell + self.leaving_time(vehicle) + _LEEWAY

    def after(self, vehicle: int, leg: Leg) -> "RoutingInput":
        """Return this as if a vehicle stood at the end of a leg, bound for the next goal."""
        origins, goals, waypoints = self.origins.copy(), self.goals.copy(), list(self.waypoints)
        route, waypoints[vehicle] = leg.route, leg.waypoints.advanced()
        (dx, dy), heading = route.points[-1] - route.points[-2], as_pose(leg.waypoints.goal)[2]
        if route.orientation or math.isnan(heading):
            heading = route.orientation.yaws[-1] if route.orientation else math.atan2(dy, dx)
        origins[vehicle], goals[vehicle] = 0.0, as_pose(waypoints[vehicle].goal)
        origins[vehicle, POSE] = *route.points[-1], heading
        return replace(self, origins=origins, goals=goals, waypoints=waypoints)

    def as_for(self, vehicle: int) -> "RoutingInput":
        """Return this without the closed areas that a vehicle is in, and so may cross."""
        if vehicle not in self.intrusions:
            return self
        floor = self.floor.without(self.intrusions[vehicle])
        return replace(self, floor=floor, intrusions={}, cache=StaticCache())

    def on_map_alone(self) -> "RoutingInput":
        """Return this without what may go away: vehicles, and all that was seen or reported."""
        return replace(self, floor=self.floor.mapped, map_alone=True)

    @property
    def is_all_mapped(self) -> bool:
        """Whether every obstacle is there to stay."""
        floor = self.floor
        return floor.mapped is floor and len(self.obstacles.rows) == len(floor.capsules)

    @cached_property
    def bounding(self) -> Floats:
        """The capsule that each reserves, in its own frame."""
        discs = np.outer(self.fleet.radii, [0, 0, 0, 0, 1])
        bounding = np.where(self.oriented[:, None], self.hulls.bounding, discs)
        bounding[:, 4] += self.radii - self.fleet.radii
        return bounding

    @cached_property
    def half_widths(self) -> Floats:
        """The radius of each of those capsules, without what uncertainty adds to it."""
        return self.bounding[:, 4] - (self.radii - self.fleet.radii)

    @cached_property
    def targets(self) -> Floats:
        """The goals as far as routes heed them. An infinite heading is any."""
        targets = self.goals.copy()
        targets[~self.oriented | np.isnan(targets[:, 2]), 2] = np.inf
        return targets

    def staying(self, vehicle: int) -> Route:
        """Return the route with which a vehicle remains where it is."""
        yaws, axis = self.origins[[vehicle, vehicle], YAW], self.bounding[vehicle, :4]
        orientation = Orientation(yaws, np.ones(2), 0.0, axis) if self.oriented[vehicle] else None
        return Route.staying(self.positions[vehicle], orientation)

    @cached_property
    def cell_size(self) -> float:
        """That of the hash grids."""
        return self.fleet.cell_size(self.margin)

    @cached_property
    def obstacles(self) -> HashGrid:
        """The floor, the points that sensors have seen and the vehicles that stay put."""
        if self.map_alone:
            return self.floor.index(self.cell_size)
        more = np.concatenate([point_capsules(self.points), self.standing, *self.parked.values()])
        return self.cache.obstacles(self.floor.shared_index(self.cell_size), more)

    @cached_property
    def parked(self) -> dict[str, Floats]:
        """By name, the capsules of each vehicle that stays put."""
        discs, parked = disc_capsules(np.column_stack([self.positions, self.radii])), {}
        for vehicle in np.flatnonzero(~self.has_goal).tolist():
            capsules = discs[vehicle : vehicle + 1]
            if self.oriented[vehicle]:
                capsules = self.hulls.edges(vehicle, self.origins[vehicle, POSE])
                capsules[:, 4] += self.radii[vehicle] - self.fleet.radii[vehicle]
            parked[self.scenario.vehicles[vehicle].name] = capsules
        return parked

    @cached_property
    def grid(self) -> CostGrid:
        """The grid of the heuristic. To show that the map leaves no route, none is of any help."""
        return NO_GRID if self.map_alone else at_once(self.draw_grid())

    def draw_grid(self) -> Sliced[CostGrid]:
        """That of a very large map takes longer than a tick has."""
        return self.cache.grid(self.floor, self.zones, *self._narrowest_and_fastest)

    @cached_property
    def _narrowest_and_fastest(self) -> tuple[float, float]:
        top = max(vehicle.max_speed for vehicle in self.scenario.vehicles)
        return 2 * float(self.hulls.inscribed[:, 2].min()), top


def needs_orientation(fleet: Fleet, hulls: Hulls) -> Mask:
    """Return whose route must have headings. One that cannot stand goes as the disc round it."""
    return np.asarray(~(ROUND[hulls.kinds] & PIVOTS[fleet.drives]) & fleet.motion.can_stand)
