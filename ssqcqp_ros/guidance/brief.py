"""What guidance is told at each tick."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.guidance.route import Posing, Route
from ssqcqp_ros.mpc.track import POSE, POSITION, YAW
from ssqcqp_ros.vehicles.bodies import ROUND
from ssqcqp_ros.vehicles.drives import PIVOTS
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.hulls import Hulls
from ssqcqp_ros.world.buckets import Buckets
from ssqcqp_ros.world.floor import Floor, disc_capsules
from ssqcqp_ros.world.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Brief:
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
    onward: Mapping[
        int, Floats
    ]  # for one that is to drive through its goal: the places that follow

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
    def posed(self) -> Mask:
        return needs_poses(self.fleet, self.hulls)

    @cached_property
    def spines(self) -> Floats:
        """The capsule that each books, in its own frame. Onboard planners claim discs."""
        shaped = self.posed & (not self.scenario.planner.onboard)
        spines = np.where(
            shaped[:, None], self.hulls.spines, np.outer(self.fleet.radii, [0, 0, 0, 0, 1])
        )
        spines[:, 4] += self.radii - self.fleet.radii
        return spines

    @cached_property
    def girths(self) -> Floats:
        """The radius of each spine, without what doubt adds to it."""
        return self.spines[:, 4] - (self.radii - self.fleet.radii)

    @cached_property
    def targets(self) -> Floats:
        """The goals as far as routes heed them. An infinite heading is any."""
        targets = self.goals.copy()
        targets[~self.posed | np.isnan(targets[:, 2]), 2] = np.inf
        return targets

    def staying(self, vehicle: int) -> Route:
        """Return the route with which a vehicle remains where it is."""
        yaws, spine = self.origins[[vehicle, vehicle], YAW], self.spines[vehicle, :4]
        posing = Posing(yaws, np.ones(2), 0.0, spine) if self.posed[vehicle] else None
        return Route.staying(self.positions[vehicle], posing)

    @cached_property
    def bucket_size(self) -> float:
        return 5 * float(np.median(self.fleet.radii)) + self.margin

    @cached_property
    def obstacles(self) -> Buckets:
        """The floor, the scanned points and the vehicles that stay put."""
        standing = np.column_stack([self.positions, self.radii])[~self.has_goal & ~self.posed]
        discs = np.concatenate(
            [standing, np.column_stack([self.points, np.zeros(len(self.points))])]
        )
        capsules = [self.floor.capsules, self.standing, disc_capsules(discs)]
        for vehicle in np.flatnonzero(~self.has_goal & self.posed).tolist():
            capsules.append(self.hulls.edges(vehicle, self.origins[vehicle, POSE]))
            capsules[-1][:, 4] += self.radii[vehicle] - self.fleet.radii[vehicle]
        return Buckets.of(np.concatenate(capsules), self.bucket_size)


def needs_poses(fleet: Fleet, hulls: Hulls) -> Mask:
    """Return whose route must have headings. One that cannot stand goes as the disc round it."""
    return np.asarray(~(ROUND[hulls.kinds] & PIVOTS[fleet.drives]) & fleet.motion.can_stand)
