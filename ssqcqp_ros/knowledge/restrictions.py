"""The areas that a site's rules close, and which vehicles are in one all the same."""

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.knowledge.prediction import middles
from ssqcqp_ros.vehicles.hulls import Hulls, gaps_to_capsules
from ssqcqp_ros.world.environment.floor import Floor
from ssqcqp_ros.world.environment.restricted_floor import ClosedArea, RestrictedFloor
from ssqcqp_ros.world.geometry.hash_grid import pairs_within
from ssqcqp_ros.world.scenario import Scenario

# A body is in an area once it overlaps that by these metres, and these standard deviations.
_OVERLAP, _SIGMAS = 0.01, 3.0


class Restrictions:
    def __init__(self) -> None:
        self._floor = RestrictedFloor(Floor(), ())
        self._inside: dict[str, frozenset[ClosedArea]] = {}  # by vehicle

    def restricted(self, physical: Floor, scenario: Scenario) -> RestrictedFloor:
        """Return a floor with the closed areas. It is the same object while both are the same."""
        closed, old = scenario.world.closed_areas, self._floor
        if old.physical is not physical or (old.closed is not closed and old.closed != closed):
            lasting, mapped = tuple(one for one in closed if one.lasting), old.mapped
            if mapped.physical is not physical.mapped or mapped.closed != lasting:
                mapped = RestrictedFloor(physical.mapped, lasting)
            is_all = physical.mapped is physical and lasting == closed
            self._floor = mapped if is_all else RestrictedFloor(physical, closed, mapped)
        return self._floor

    def intrusions(
        self, scenario: Scenario, hulls: Hulls, poses: Floats, noises: Floats, located: Mask
    ) -> dict[int, frozenset[ClosedArea]]:
        """Return the last floor's areas that each vehicle is in, or has yet to get clear of."""
        floor, margin, found = self._floor, scenario.planner.margin, dict[int, set[ClosedArea]]()
        if floor.closed:
            gaps = _gaps(floor, scenario, hulls, poses)
            for (vehicle, index), gap in gaps.items():
                was_in = floor.closed[index] in self._inside.get(
                    scenario.vehicles[vehicle].name, ()
                )
                least = margin if was_in else -_OVERLAP - _SIGMAS * noises[vehicle]
                if located[vehicle] and gap < least:
                    found.setdefault(vehicle, set()).add(floor.closed[index])
        inside = {vehicle: frozenset(areas) for vehicle, areas in found.items()}
        self._inside = {scenario.vehicles[vehicle].name: areas for vehicle, areas in inside.items()}
        return inside


def areas_entered(
    floor: RestrictedFloor, scenario: Scenario, hulls: Hulls, poses: Floats
) -> dict[int, frozenset[ClosedArea]]:
    """Return the closed areas that bodies overlap, by their poses alone."""
    gaps = _gaps(floor, scenario, hulls, poses) if floor.closed else {}
    found: dict[int, frozenset[ClosedArea]] = {}
    for (vehicle, index), gap in gaps.items():
        if gap < 0:
            found[vehicle] = found.get(vehicle, frozenset()) | {floor.closed[index]}
    return found


def _gaps(
    floor: RestrictedFloor, scenario: Scenario, hulls: Hulls, poses: Floats
) -> dict[tuple[int, int], float]:
    """Return the gap of each vehicle and closed area that is less than the margin."""
    margin, poses = scenario.planner.margin, np.ascontiguousarray(poses)
    reaches = np.array([vehicle.radius + margin for vehicle in scenario.vehicles])
    vehicles, rows = pairs_within(floor.index(), poses[:, :2].copy(), reaches)
    vehicles, rows = vehicles[floor.owners[rows] >= 0], rows[floor.owners[rows] >= 0]
    gaps = gaps_to_capsules(hulls.outlines, poses, vehicles, floor.capsules, rows)
    near = np.flatnonzero(gaps < margin)
    near = near[np.argsort(-gaps[near])]  # so that the least of a pair comes last
    pairs = zip(vehicles[near].tolist(), floor.owners[rows[near]].tolist(), strict=True)
    within = ((vehicle, area) for vehicle, area in floor.holding(middles(hulls, poses)).T.tolist())
    return dict(zip(pairs, gaps[near].tolist(), strict=True)) | dict.fromkeys(within, -np.inf)
