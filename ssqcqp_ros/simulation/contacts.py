"""The simulator's own check for contact. It uses Shapely, and none of the planner's geometry."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.simulation.schedule import check_faults
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.shapes import Circle, Shape

# An overlap this shallow, in metres, is an error of sampling.
_TOLERANCE = 1e-4
# Gaps wider than this are not measured.
FAR = 1.0


class Gap(NamedTuple):
    """The distance between a vehicle's rim and something else; negative where they overlap."""

    metres: float = FAR
    vehicle: int = -1
    other: str = ""

    @property
    def touches(self) -> bool:
        return self.metres < -_TOLERANCE


class ContactCheck:
    """Measures the least gap along short stretches of motion."""

    def __init__(self, scenario: Scenario) -> None:
        self._names, self._map = scenario.names, scenario.world.occupancy
        self._radii = np.array([vehicle.radius for vehicle in scenario.vehicles])
        self._changing = []
        cores, paddings, self._labels = [], [], []
        for index, obstacle in enumerate(scenario.world.obstacles):
            core, padding = _core(obstacle.shape_at(0.0))
            if not obstacle.is_fixed:
                self._changing.append((obstacle, core, padding, f"obstacle {index}"))
            else:
                cores.append(core)
                paddings.append(padding)
                self._labels.append(f"obstacle {index}")
        walls = self._map.walls if self._map else np.zeros((0, 4))
        self._tree = shapely.STRtree([*cores, *shapely.linestrings(walls.reshape(-1, 2, 2))])
        self._paddings = np.concatenate([paddings, np.zeros(len(walls))])
        self._labels += ["the map"] * len(walls)

    def least_gap(self, paths: Floats, times: Floats) -> Gap:
        """Return the least gap along the centres' polylines (vehicles, times, 2).

        No obstacle may come or go between the first time and the last.
        """
        gaps = [Gap(), self._between_vehicles(paths), self._to_fixed(paths)]
        for obstacle, core, padding, label in self._changing:
            if not obstacle.is_there((times[0] + times[-1]) / 2):
                continue
            relative = _lines(paths - times[:, None] * obstacle.velocity)
            metres = shapely.distance(relative, core) - padding - self._radii
            gaps.append(Gap(float(metres.min()), int(metres.argmin()), label))
        if self._map and (inside := np.flatnonzero(self._map.contains(paths[:, 0]))).size:
            gaps.append(Gap(-float(self._radii[inside[0]]), int(inside[0]), "the map"))
        return min(gaps)

    def _to_fixed(self, paths: Floats) -> Gap:
        lines = _lines(paths)
        reach = (self._radii + self._paddings.max(initial=0.0) + FAR)[:, None]
        vehicles, things = self._tree.query(
            shapely.box(*(paths.min(axis=1) - reach).T, *(paths.max(axis=1) + reach).T)
        )
        if not len(vehicles):
            return Gap()
        metres = shapely.distance(lines[vehicles], self._tree.geometries[things])
        metres -= self._radii[vehicles] + self._paddings[things]
        worst = metres.argmin()
        return Gap(float(metres[worst]), int(vehicles[worst]), self._labels[things[worst]])

    def _between_vehicles(self, paths: Floats) -> Gap:
        reach = 2 * (self._radii.max() + np.ptp(paths, axis=1).sum(axis=1).max()) + FAR
        one, other = KDTree(paths[:, 0]).query_pairs(reach, output_type="ndarray").T
        if not len(one):
            return Gap()
        metres = shapely.distance(_lines(paths[one] - paths[other]), shapely.Point(0, 0))
        metres -= self._radii[one] + self._radii[other]
        worst = metres.argmin()
        return Gap(float(metres[worst]), int(one[worst]), self._names[other[worst]])


class ContactWatch:
    """Keeps a run's least gap. It measures only where the motion could have made a new least."""

    def __init__(self, scenario: Scenario) -> None:
        self.least, self._check = Gap(), ContactCheck(scenario)
        obstacles = scenario.world.obstacles
        self._fastest = max((math.hypot(*obstacle.velocity) for obstacle in obstacles), default=0.0)
        self._timed = [obstacle for obstacle in obstacles if obstacle.when]
        # At the last measurement: the gap, the time, the centres, and which obstacles were there.
        self._gap, self._time = -math.inf, 0.0
        self._centres: Floats = np.zeros((len(scenario.vehicles), 1, 2))
        self._there: list[bool] = []

    def follow(self, paths: Floats, times: Floats) -> None:
        """Take in the next stretch of motion, given as for `ContactCheck.least_gap`."""
        there = [obstacle.is_there((times[0] + times[-1]) / 2) for obstacle in self._timed]
        moved = math.sqrt(np.square(paths - self._centres).sum(axis=2).max())
        closed = moved + max(moved, self._fastest * (times[-1] - self._time))
        if there == self._there and self._gap - closed >= self.least.metres:
            return
        gap = self._check.least_gap(paths, times)
        self.least = min(self.least, gap)
        self._gap, self._time = gap.metres, times[-1]
        self._centres, self._there = paths[:, -1:], there


def check_starts(scenario: Scenario, source: str) -> None:
    """Refuse a scenario that cannot be simulated."""
    check_faults(scenario, source)
    lower, upper = scenario.world.bounds.corners
    for index, vehicle in enumerate(scenario.vehicles):
        key = f"{source}: vehicles[{index}].start"
        if vehicle.start is None:
            raise InputError(f"{key}: is missing, and a simulation needs it; add [x, y, yaw]")
        if (vehicle.start[:2] < lower).any() or (vehicle.start[:2] > upper).any():
            raise InputError(f"{key}: {vehicle.name} is outside world.bounds; move it inside")
    starts = np.array([[vehicle.start] * 2 for vehicle in scenario.vehicles])[..., :2]
    gap = ContactCheck(scenario).least_gap(starts, np.zeros(2))
    if gap.touches:
        raise InputError(
            f"{source}: vehicles[{gap.vehicle}].start: {scenario.names[gap.vehicle]} overlaps "
            f"{gap.other}; move them apart by at least {math.ceil(-gap.metres * 1000) / 1000:g} m"
        )


def _core(shape: Shape) -> tuple[shapely.Geometry, float]:
    """Return a geometry and a distance: the shape is everything within that distance of it."""
    if isinstance(shape, Circle):
        return shapely.Point(shape.center), shape.radius
    return shapely.Polygon(shape.corners), 0.0


def _lines(paths: Floats) -> Floats:
    return np.asarray(shapely.linestrings(paths))
