"""The simulator's own check for contact. It uses Shapely, and none of the planner's distances.

It shares only the closing of a map's narrow gaps, which frees no cell and so can hide no contact.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.simulation.crowd import Crowd
from ssqcqp_ros.simulation.schedule import check_faults
from ssqcqp_ros.simulation.solids import TOLERANCE, Solid, carried, swept_gap
from ssqcqp_ros.world.geometry.shapes import Circle, Shape
from ssqcqp_ros.world.narrow_gaps import without_narrow_gaps
from ssqcqp_ros.world.scenario import Scenario

# Gaps wider than this are not measured.
FAR = 1.0
_LEEWAY = 0.5  # metres that a vehicle may move before its surroundings are looked up again
_ZERO = np.zeros((1, 4))  # the box round the origin


class Gap(NamedTuple):
    """The distance between a vehicle's rim and something else; negative where they overlap."""

    metres: float = FAR
    vehicle: int = -1
    other: str = ""

    @property
    def touches(self) -> bool:
        return self.metres < -TOLERANCE


class _Stretch(NamedTuple):
    """A short stretch of the fleet's motion. A fleet of discs needs only the poses."""

    poses: Floats
    cores: Floats  # the geometry of each vehicle's solid, at its first pose
    travels: Floats  # the furthest that any point of it gets from there
    enough: float  # a gap that is surely wider than this need not be measured


class ContactCheck:
    """Measures the least gap along short stretches of motion."""

    def __init__(self, scenario: Scenario) -> None:
        self._names, grid = scenario.names, scenario.world.occupancy
        self._map = grid and without_narrow_gaps(grid, scenario.vehicles)
        self._radii = np.array([vehicle.radius for vehicle in scenario.vehicles])
        self._solids = [Solid.of_vehicle(vehicle) for vehicle in scenario.vehicles]
        self._round = np.array([vehicle.footprint is None for vehicle in scenario.vehicles])
        self._pads = np.array([solid.padding for solid in self._solids])
        self.arms = np.where(self._round, 0.0, self._radii)  # how far a turn of a radian moves it
        # A vehicle's origin need not be part of its body, but a corner is.
        self._probes = np.array([solid.corners[0] for solid in self._solids])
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
        self._boxes = shapely.bounds(self._tree.geometries)
        self._labels += ["the map"] * len(walls)
        self._looked_up = np.tile([np.inf, np.inf, -np.inf, -np.inf], (len(self._names), 1))
        self._near: Indices = np.zeros((2, 0), int)

    def least_gap(self, poses: Floats, times: Floats, enough: float = FAR) -> Gap:
        """Return the least gap along the vehicles' poses (vehicles, times, 3).

        No obstacle may come or go between the first time and the last. A gap that is wider than
        `enough` may be given as narrower, but still as wider than that.
        """
        stretch = self._stretch(poses, enough)
        least = self._between_vehicles(stretch, self._to_fixed(stretch, Gap()))
        for obstacle, core, padding, label in self._changing:
            if obstacle.is_there((times[0] + times[-1]) / 2):
                path = times[:, None] * (*obstacle.velocity, 0.0)
                least = self._to_moving(stretch, Solid.of(core, padding), path, label, least)
        if self._map:
            probes = carried(self._probes[:, None], poses[:, 0])[:, 0]
            inside = np.flatnonzero(self._map.contains(np.column_stack([probes.real, probes.imag])))
            if inside.size:
                least = min(least, Gap(-float(self._pads[inside[0]]), int(inside[0]), "the map"))
        return least

    def _stretch(self, poses: Floats, enough: float) -> _Stretch:
        cores = np.empty(len(poses), object)
        if self._round.all():
            return _Stretch(poses, cores, np.zeros(len(poses)), enough)
        cores[:] = [solid.at(pose) for solid, pose in zip(self._solids, poses[:, 0], strict=True)]
        return _Stretch(poses, cores, _travels(poses, poses[:, :1], self.arms), enough)

    def _to_fixed(self, stretch: _Stretch, least: Gap) -> Gap:
        paths, cores = stretch.poses[..., :2], self._tree.geometries
        boxes = np.hstack([paths.min(axis=1), paths.max(axis=1)])
        vehicles, things = self._near_fixed(boxes)
        if not len(vehicles):
            return least
        rims = self._radii[vehicles] + self._paddings[things]
        metres = _between_boxes(boxes[vehicles], self._boxes[things]) - rims
        close = metres <= stretch.enough
        apart = shapely.distance(_lines(paths[vehicles[close]]), cores[things[close]])
        metres[close] = apart - rims[close]
        shaped, still = close & ~self._round[vehicles], np.zeros_like(stretch.poses[0])
        if shaped.any():
            own, met = vehicles[shaped], things[shaped]
            at_first = shapely.distance(stretch.cores[own], cores[met]) - self._paddings[met]
            metres[shaped] = np.maximum(
                metres[shaped], at_first - self._pads[own] - stretch.travels[own]
            )

        def exact(pair: int) -> float:
            solid = Solid.of(cores[things[pair]], self._paddings[things[pair]])
            return self._swept(stretch, vehicles[pair], solid, still)

        gap, worst = _least(metres, shaped, exact, min(least.metres, stretch.enough))
        return min(least, Gap(gap, int(vehicles[worst]), self._labels[things[worst]]))

    def _near_fixed(self, boxes: Floats) -> tuple[Indices, Indices]:
        """Return vehicles and fixed things: at least every pair that is within `FAR`.

        The answer serves again until a vehicle's box leaves the wider one that was looked up.
        """
        outward = np.array([-1, -1, 1, 1])
        if ((boxes - self._looked_up) * outward > 0).any():
            self._looked_up = boxes + _LEEWAY * outward
            reach = self._radii + self._paddings.max(initial=0.0) + FAR
            self._near = self._tree.query(
                shapely.box(*(self._looked_up + reach[:, None] * outward).T)
            )
        return self._near[0], self._near[1]

    def _to_moving(
        self, stretch: _Stretch, solid: Solid, path: Floats, label: str, least: Gap
    ) -> Gap:
        relative = _lines(stretch.poses[..., :2] - path[:, :2])
        metres = shapely.distance(relative, solid.core) - solid.padding - self._radii
        gap, worst = _least(
            metres, ~self._round, lambda each: self._swept(stretch, each, solid, path), least.metres
        )
        return min(least, Gap(gap, worst, label))

    def _between_vehicles(self, stretch: _Stretch, least: Gap) -> Gap:
        paths = stretch.poses[..., :2]
        reach = 2 * (self._radii.max() + np.ptp(paths, axis=1).sum(axis=1).max()) + FAR
        one, other = KDTree(paths[:, 0]).query_pairs(reach, output_type="ndarray").T
        if not len(one):
            return least
        offsets, rims = paths[one] - paths[other], self._radii[one] + self._radii[other]
        metres = _between_boxes(np.hstack([offsets.min(axis=1), offsets.max(axis=1)]), _ZERO) - rims
        close = metres <= stretch.enough
        metres[close] = shapely.distance(_lines(offsets[close]), shapely.Point(0, 0)) - rims[close]
        shaped = close & ~(self._round[one] & self._round[other])
        if shaped.any():
            a, b, lost = one[shaped], other[shaped], self._pads + stretch.travels
            at_first = shapely.distance(stretch.cores[a], stretch.cores[b])
            metres[shaped] = np.maximum(metres[shaped], at_first - lost[a] - lost[b])

        def exact(pair: int) -> float:
            second = other[pair]
            return self._swept(stretch, one[pair], self._solids[second], stretch.poses[second])

        gap, worst = _least(metres, shaped, exact, min(least.metres, stretch.enough))
        return min(least, Gap(gap, int(one[worst]), self._names[other[worst]]))

    def _swept(self, stretch: _Stretch, vehicle: int, other: Solid, path: Floats) -> float:
        return swept_gap(self._solids[vehicle], stretch.poses[vehicle], other, path)


class ContactWatch:
    """Keeps a run's least gap. It measures only where the motion could have made a new least."""

    def __init__(self, scenario: Scenario) -> None:
        self.least, self._check = Gap(), ContactCheck(scenario)
        obstacles = scenario.world.obstacles
        self._fastest = max((math.hypot(*obstacle.velocity) for obstacle in obstacles), default=0.0)
        self._timed = [obstacle for obstacle in obstacles if obstacle.when]
        # At the last measurement: the gap, the time, the poses, and which obstacles were there.
        self._gap, self._time = -math.inf, 0.0
        self._poses: Floats = np.zeros((len(scenario.vehicles), 1, 3))
        self._there: list[bool] = []

    def swerve(self, speeds: Floats) -> float:
        """Return the greatest acceleration on any path that is checked, for `Bodies.speeds`."""
        arms, turns = self._check.arms, speeds[:, 1]
        rims = speeds[:, 0] + arms * turns
        # Seen from a footprint that turns, the corners of all else move on curves too.
        passing = 2 * max(rims.max(), self._fastest) * turns[arms > 0].max(initial=0.0)
        return float((rims * turns).max() + passing)

    def follow(self, poses: Floats, times: Floats) -> None:
        """Take in the next stretch of motion, given as for `ContactCheck.least_gap`."""
        there = [obstacle.is_there((times[0] + times[-1]) / 2) for obstacle in self._timed]
        moved = _travels(poses, self._poses, self._check.arms).max()
        closed = moved + max(moved, self._fastest * (times[-1] - self._time))
        if there == self._there and self._gap - closed >= self.least.metres:
            return
        gap = self._check.least_gap(poses, times, self.least.metres)
        self.least = min(self.least, gap)
        self._gap, self._time = gap.metres, times[-1]
        self._poses, self._there = poses[:, -1:], there


def check_starts(scenario: Scenario, source: str) -> None:
    """Refuse a scenario that cannot be simulated."""
    check_faults(scenario, source)
    Crowd(scenario, source)
    lower, upper = scenario.world.bounds.corners
    for index, vehicle in enumerate(scenario.vehicles):
        key = f"{source}: vehicles[{index}].start"
        if vehicle.start is None:
            raise InputError(f"{key}: is missing, and a simulation needs it; add [x, y, yaw]")
        if (vehicle.start[:2] < lower).any() or (vehicle.start[:2] > upper).any():
            raise InputError(f"{key}: {vehicle.name} is outside world.bounds; move it inside")
    starts = np.array([[vehicle.start] * 2 for vehicle in scenario.vehicles])
    gap = ContactCheck(scenario).least_gap(starts, np.zeros(2))
    if gap.touches:
        # How deeply two outlines overlap is not measured.
        millimetres = math.ceil(-gap.metres * 1000)
        amount = f" by at least {millimetres / 1000:g} m" if millimetres > 1 else ""
        raise InputError(
            f"{source}: vehicles[{gap.vehicle}].start: {scenario.names[gap.vehicle]} overlaps "
            f"{gap.other}; move them apart{amount}"
        )


def _least(
    metres: Floats, rough: Mask, exact: Callable[[int], float], enough: float
) -> tuple[float, int]:
    """Return the least of some gaps, and which it is, provided that it is below `enough`.

    Those that are `rough` are lower bounds, and are made exact only where that matters.
    """
    while rough[worst := int(metres.argmin())] and metres[worst] <= enough:
        metres[worst], rough[worst] = exact(worst), False
    return float(metres[worst]), worst


def _travels(poses: Floats, first: Floats, arms: Floats) -> Floats:
    """Return how far any point of each vehicle gets from where it was at a first pose."""
    x, y, yaw = np.moveaxis(poses - first, -1, 0)
    return np.asarray((np.hypot(x, y) + 2 * arms[:, None] * np.abs(np.sin(yaw / 2))).max(axis=1))


def _between_boxes(one: Floats, other: Floats) -> Floats:
    """Return the distances between rows of (least x, least y, most x, most y)."""
    apart = np.maximum(np.maximum(one[:, :2] - other[:, 2:], other[:, :2] - one[:, 2:]), 0.0)
    return np.asarray(np.hypot(*apart.T))


def _core(shape: Shape) -> tuple[shapely.Geometry, float]:
    """Return a geometry and a distance: the shape is everything within that distance of it."""
    if isinstance(shape, Circle):
        return shapely.Point(shape.center), shape.radius
    return shapely.Polygon(shape.corners), 0.0


def _lines(paths: Floats) -> Floats:
    return np.asarray(shapely.linestrings(paths))
