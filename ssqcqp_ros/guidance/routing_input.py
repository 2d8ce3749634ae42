"""What guidance is told at each tick."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.guidance.cost_to_go import CostGrid
from ssqcqp_ros.guidance.leg import Errand, Leg
from ssqcqp_ros.guidance.route import Orientation, Route, time_to_leave
from ssqcqp_ros.guidance.static_cache import StaticCache
from ssqcqp_ros.mpc.track import POSE, POSITION, YAW, V
from ssqcqp_ros.vehicles.bodies import ROUND
from ssqcqp_ros.vehicles.drives import DRIVES, PIVOTS
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.hulls import Hulls
from ssqcqp_ros.world.environment.floor import Floor, disc_capsules
from ssqcqp_ros.world.geometry.hash_grid import HashGrid
from ssqcqp_ros.world.scenario import Scenario

_LEEWAY = 1.0  # seconds more at a goal, to wait for a gap in the traffic
_CROWD = 24, 64  # vehicles


@dataclass(frozen=True, eq=False)
class RoutingInput:
    """Where everything is. Arrays have one row for each vehicle of the scenario."""

    time: float
    scenario: Scenario
    fleet: Fleet
    hulls: Hulls
    origins: Floats  # sample 0 of each track
    radii: Floats  # grown where a vehicle's position is uncertain
    goals: Floats  # (vehicles, 3); NaN for a vehicle that stays put, and for "any heading"
    placed: Mask  # it has reached its goal's position, if not yet its heading
    blind: Mask  # it cannot see behind it
    floor: Floor
    points: Floats  # (n, 2): what scans have seen
    standing: Floats  # capsules: vehicles that have planners of their own and are going nowhere
    errands: Sequence[Errand]
    rested: Floats  # the seconds of its dwell that are over
    giving_way: Mask  # its goal is only where it stood idle
    oriented: Mask  # its route must have headings
    static_cache: StaticCache

    @property
    def positions(self) -> Floats:
        return self.origins[:, POSITION]

    @property
    def margin(self) -> float:
        return self.scenario.planner.margin

    @cached_property
    def has_goal(self) -> Mask:
        return ~np.isnan(self.goals[:, 0])

    @cached_property
    def finals(self) -> Mask:
        """Whether each is to stay at its goal."""
        return np.array([errand.done >= len(errand.goals) - 1 for errand in self.errands])

    def is_final(self, vehicle: int) -> bool:
        return self.errands[vehicle].is_last(self.errands[vehicle].done)

    def leaving_time(self, vehicle: int) -> float:
        """Return the seconds that a vehicle needs to get out of the way."""
        turn_rate = DRIVES[self.fleet.drives[vehicle]].veer_rate(self.fleet, vehicle)
        return time_to_leave(self.bounding[vehicle], float(self.fleet.upper[vehicle, V]), turn_rate)

    def stay(self, vehicle: int) -> float:
        """Return the seconds for which a vehicle needs its goal."""
        return (
            math.inf
            if self.is_final(vehicle)
            else self.errands[vehicle].dwell + self.leaving_time(vehicle) + _LEEWAY
        )

    def after(self, vehicle: int, leg: Leg) -> "RoutingInput":
        """Return this as if a vehicle stood at the end of a leg, bound for the next goal."""
        origins, goals, errands = self.origins.copy(), self.goals.copy(), list(self.errands)
        errands[vehicle] = leg.errand._replace(done=leg.number + 1)
        (x, y), heading = leg.route.points[-1], leg.errand.goals[leg.number, 2]
        dx, dy = leg.route.points[-1] - leg.route.points[-2]
        if leg.route.orientation or math.isnan(heading):
            heading = (
                leg.route.orientation.yaws[-1] if leg.route.orientation else math.atan2(dy, dx)
            )
        origins[vehicle], goals[vehicle] = 0.0, leg.errand.goals[leg.number + 1]
        origins[vehicle, POSE] = x, y, heading
        return replace(self, origins=origins, goals=goals, errands=errands)

    @cached_property
    def bounding(self) -> Floats:
        """The capsule that each books, in its own frame. Onboard planners claim discs."""
        shaped = self.oriented & (not self.scenario.planner.onboard)
        bounding = np.where(
            shaped[:, None], self.hulls.bounding, np.outer(self.fleet.radii, [0, 0, 0, 0, 1])
        )
        bounding[:, 4] += self.radii - self.fleet.radii
        return bounding

    @cached_property
    def half_widths(self) -> Floats:
        """The radius of each spine, without what doubt adds to it."""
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
    def bucket_size(self) -> float:
        return bucket_size(self.fleet, self.margin)

    @cached_property
    def obstacles(self) -> HashGrid:
        """The floor, the scanned points and the vehicles that stay put."""
        more = np.concatenate([self._marks, self.standing, *self.parked.values()])
        return self.static_cache.obstacles(self.floor.buckets(self.bucket_size), more)

    @property
    def obstacles_but_vehicles(self) -> HashGrid:
        return self.floor.buckets(self.bucket_size).plus(self._marks)

    @cached_property
    def parked(self) -> dict[str, Floats]:
        """The capsules of each vehicle that stays put."""
        discs, parked = disc_capsules(np.column_stack([self.positions, self.radii])), {}
        for vehicle in np.flatnonzero(~self.has_goal).tolist():
            capsules = discs[vehicle : vehicle + 1]
            if self.oriented[vehicle]:
                capsules = self.hulls.edges(vehicle, self.origins[vehicle, POSE])
                capsules[:, 4] += self.radii[vehicle] - self.fleet.radii[vehicle]
            parked[self.scenario.vehicles[vehicle].name] = capsules
        return parked

    @property
    def coarseness(self) -> float:
        """The more vehicles share the budget, the wider the cells that searches begin with."""
        return float(np.interp(self.has_goal.sum(), _CROWD, (1, 2)))

    @cached_property
    def grid(self) -> CostGrid:
        width = 2 * float(self.hulls.inscribed[:, 2].min())
        return self.static_cache.grid(self.floor, self.scenario.world.speed_zones, width)

    @cached_property
    def _marks(self) -> Floats:
        return disc_capsules(np.column_stack([self.points, 0 * self.points[:, 0]]))


def bucket_size(fleet: Fleet, margin: float) -> float:
    return 5 * float(np.median(fleet.radii)) + margin


def needs_poses(fleet: Fleet, hulls: Hulls) -> Mask:
    """Return whose route must have headings. One that cannot stand goes as the disc round it."""
    return np.asarray(~(ROUND[hulls.kinds] & PIVOTS[fleet.drives]) & fleet.motion.can_stand)
