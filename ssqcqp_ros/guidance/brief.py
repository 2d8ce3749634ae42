"""What guidance is told at each tick."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.mpc.track import POSITION
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.buckets import Buckets
from ssqcqp_ros.world.floor import Floor, disc_capsules
from ssqcqp_ros.world.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Brief:
    """Where everything is. Arrays have one row for each vehicle of the scenario."""

    time: float
    scenario: Scenario
    fleet: Fleet
    origins: Floats  # sample 0 of each track
    radii: Floats  # grown where a vehicle's position is uncertain
    goals: Floats  # (vehicles, 3); NaN for a vehicle that stays put, and for "any heading"
    placed: Mask  # it has reached its goal's position, if not yet its heading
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
    def bucket_size(self) -> float:
        return 5 * float(np.median(self.fleet.radii)) + self.margin

    @cached_property
    def obstacles(self) -> Buckets:
        """The floor, the scanned points and the vehicles that stay put."""
        standing = np.column_stack([self.positions, self.radii])[~self.has_goal]
        discs = np.concatenate([standing, np.pad(self.points, ((0, 0), (0, 1)))])
        return Buckets.of(
            np.concatenate([self.floor.capsules, self.standing, disc_capsules(discs)]),
            self.bucket_size,
        )
