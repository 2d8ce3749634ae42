"""Prioritised planning: vehicles book routes one at a time, each round those booked before it.

A vehicle that finds no way cancels the bookings that are in its way, books first, and lets those
vehicles book again. That is how one comes to wait, to back off, or to leave its goal for another.
"""

from collections import Counter, deque
from collections.abc import Generator

import numpy as np
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.finders import Finder, finder_for
from ssqcqp_ros.guidance.gates import find_gates
from ssqcqp_ros.guidance.lay_by import keeping_aside, via_lay_by
from ssqcqp_ros.guidance.priority import booking_order
from ssqcqp_ros.guidance.route import BOOKING, RADIUS, Route, making_way
from ssqcqp_ros.guidance.scout import Scout
from ssqcqp_ros.guidance.terrain import Trip
from ssqcqp_ros.guidance.trips import (
    LARGE_SEARCH,
    SMALL_SEARCH,
    Way,
    goal_fault,
    search_box,
)
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.vehicles.drives import DRIVES
from ssqcqp_ros.vehicles.hulls import placed
from ssqcqp_ros.world.buckets import Buckets
from ssqcqp_ros.world.geometry import capsule_distance

# After this many failures in one round, a vehicle stays where it is until a later round.
_MOST_FAILURES = 8
# After every so many, it first tries to leave room for those that it cancelled to pass.
_KEEP_ASIDE_EVERY = 2
# From this many on, it first draws out to open ground.
_LAY_BY_AFTER = 3
# Room between two routes on top of the margin, as shares of the radius, for errors in following
# them. It shrinks with each failure.
_PADS = (0.4, 0.4, 0.2, 0.1)
_GATE_PAD = 0.15
# A vehicle looks for a way round others this many of its radii to each side of its lone route.
_DETOUR = 12


class Timetable:
    """One round of booking. `run` yields after each slice of work."""

    def __init__(
        self, brief: Brief, kept: dict[int, Route], progress: Floats, scout: Scout, seed: int
    ) -> None:
        self.routes = dict(kept)
        self.progress = progress.copy()
        self.gates: dict[int, Floats] = {}
        self.asked: set[int] = set()  # the vehicles that this round searched for
        self.faults: dict[int, str] = {}  # why they cannot reach their goals, for those that cannot
        self.brief, self._scout = brief, scout
        self._random = np.random.default_rng(seed)
        self._failures: Counter[int] = Counter()
        self._just_failed: int | None = None
        self._ousted: list[int] = []  # those whose bookings it then cancelled
        self._ways: dict[int, tuple[Finder, Way]] = {}
        self._poses = brief.origins[:, POSE]
        self._ends = np.where(brief.has_goal[:, None], brief.goals, self._poses)
        self._claims = np.where(brief.has_goal[:, None], np.nan, self._poses)
        self._bookings: dict[int, Floats] = {}
        self._boxes = np.full((len(progress), 2, 2), np.nan)

    def run(self, vehicles: list[int]) -> Generator[None, None, None]:
        """Book routes for the given vehicles, then find everybody's gates."""
        brief = self.brief
        for vehicle in vehicles:
            self.routes.pop(vehicle, None)
        for vehicle, route in self.routes.items():
            self._book(vehicle, route)
        queue = deque(booking_order(brief, vehicles, self._random))
        for vehicle in queue:
            self._cancel(vehicle)
        while queue:
            queue.extendleft(reversed((yield from self._serve(queue.popleft()))))
            yield
        self.gates = {vehicle: np.zeros((0, 3)) for vehicle in self.routes}
        # To wait where it cannot stand, a vehicle must turn and turn back. So the MPC has it pass.
        for vehicle, route in (self.routes if brief.fleet.motion.can_stand else {}).items():
            spacing = (1 + _GATE_PAD) * float(brief.girths[vehicle]) + brief.margin
            traffic = self._traffic(vehicle, self._boxes[vehicle], spacing)
            self.gates[vehicle] = find_gates(
                route, vehicle, self.progress[vehicle], spacing, traffic
            )
            if len(traffic.rows):
                yield

    def _serve(self, vehicle: int) -> Generator[None, None, list[int]]:
        """Try to book for one vehicle. Return those who must book next, in order."""
        self.asked.add(vehicle)
        if vehicle not in self._ways:
            yield from self._find_way(vehicle)
        finder, way = self._ways[vehicle]
        trip, route = self._among_others(vehicle, finder.trip(self._ends[vehicle]), way), None
        failures = self._failures[vehicle] if self._just_failed == vehicle else 0
        if failures and failures % _KEEP_ASIDE_EVERY == 0:
            lanes = [
                self._ways[other][1].poses[:, :2] for other in self._ousted if other in self._ways
            ]
            aside = keeping_aside(trip, lanes, float(self.brief.fleet.radii[vehicle]))
            route = yield from finder.route(aside, SMALL_SEARCH)
        if route is None and failures >= _LAY_BY_AFTER:
            route = yield from via_lay_by(trip, finder, self._random)
        if route is None:
            room = min(3 * SMALL_SEARCH + 10 * way.nodes, LARGE_SEARCH)
            route = yield from finder.route(trip, room)
        self._just_failed = None if route else vehicle
        if route:
            self._book(vehicle, route)
            return []
        return self._make_way(vehicle, way, trip)

    def _make_way(self, vehicle: int, way: Way, trip: Trip) -> list[int]:
        """After a failure, cancel what is in a vehicle's way. Return who must book again."""
        self._failures[vehicle] += 1
        spacing = trip.spacing + self.brief.fleet.radii[vehicle] - self.brief.girths[vehicle]
        blockers = self._blockers(vehicle, way.poses[:, :2], spacing)
        if self._failures[vehicle] > _MOST_FAILURES:
            names = ", ".join(self.brief.scenario.vehicles[other].name for other in blockers[:3])
            self.faults.setdefault(vehicle, f"it finds no way past {names or 'the other vehicles'}")
            self._book(vehicle, self.brief.staying(vehicle))
            blockers = self._near(vehicle, self._poses[[vehicle], :2], spacing, ends_only=False)
        blockers = [other for other in blockers if self._failures[other] <= _MOST_FAILURES]
        self._ousted = blockers
        for other in blockers:
            self._cancel(other)
        if vehicle in self.routes:
            return blockers
        self._cancel(vehicle)
        return [vehicle, *self._random.permutation(blockers).tolist()]

    def _find_way(self, vehicle: int) -> Generator[None, None, None]:
        """Find the route that a vehicle would take alone. With none, its goal is where it is."""
        if fault := goal_fault(self.brief, vehicle, self._claims):
            finder = finder_for(self.brief, vehicle)
        else:
            finder, way = yield from self._scout.way(self.brief, vehicle)
            if isinstance(way, Way):
                self._ways[vehicle], self._claims[vehicle] = (finder, way), self._ends[vehicle]
                return
            fault = way
        self.faults[vehicle], self._ends[vehicle] = fault, self._poses[vehicle]
        self._ways[vehicle] = finder, Way(self._poses[[vehicle, vehicle]], 0)

    def _among_others(self, vehicle: int, trip: Trip, way: Way) -> Trip:
        brief, failures, points = self.brief, self._failures[vehicle], way.poses[:, :2]
        girth, radius = float(brief.girths[vehicle]), float(brief.fleet.radii[vehicle])
        pad = _PADS[min(failures, len(_PADS) - 1)] * girth
        spacing = girth + brief.margin + float(brief.fleet.bulges[vehicle]) + pad
        box = search_box(brief, points, _DETOUR * radius * (1 + failures))
        # Two starts or two goals may be closer than the spacing. Those yet to book are given a
        # little more room than they will ask for.
        ends = self._ends.copy()
        ends[vehicle] = way.poses[-1] if np.isnan(ends[vehicle, 2]) else ends[vehicle]
        gaps = [
            _axis_distances(placed(brief.spines, poses), vehicle) for poses in (self._poses, ends)
        ]
        shares = np.full((len(ends), 1), 0.99)
        shares[list(self.routes)] = 0.95
        # The search that found the lone route may have needed a coarser lattice.
        legs = np.hypot(*np.diff(points, axis=0).T)
        return trip._replace(
            cell=max(trip.cell, float(np.median(legs)) / 2.5),
            spacing=spacing,
            box=box,
            end_gaps=shares * np.column_stack(gaps),
            traffic=self._traffic(vehicle, box, spacing + radius - girth),
        )

    def _traffic(self, vehicle: int, box: Floats, reach: float) -> Buckets:
        """Return the other vehicles' bookings that are within reach of a box."""
        lower, upper = box[0] - reach, box[1] + reach
        near = ((self._boxes[:, 0] <= upper) & (self._boxes[:, 1] >= lower)).all(axis=1)
        rows = [
            self._bookings[other] for other in np.flatnonzero(near).tolist() if other != vehicle
        ]
        return Buckets.of(np.concatenate([np.zeros((0, BOOKING)), *rows]), self.brief.bucket_size)

    def _blockers(self, vehicle: int, way: Floats, spacing: float) -> list[int]:
        """Those who start or end on the vehicle's way or pass its start; failing that, all near."""
        if self._failures[vehicle] <= 2:
            standing = self._near(vehicle, way, spacing, ends_only=True)
            passing = self._near(vehicle, way[:1], spacing, ends_only=False)
            if standing or passing:
                return sorted({*standing, *passing})
        return self._near(vehicle, way, spacing * self._failures[vehicle], ends_only=False)

    def _near(self, vehicle: int, points: Floats, spacing: float, ends_only: bool) -> list[int]:
        tree, found = KDTree(points), []
        for other, route in self.routes.items():
            ahead = route.points[route.leg_at(self.progress[other]) :]
            reach = spacing + 1.5 * self.brief.radii[other]
            distances = tree.query(
                ahead[[0, -1]] if ends_only else ahead, distance_upper_bound=reach
            )
            if other != vehicle and np.isfinite(distances[0]).any():
                found.append(other)
        return found

    def _book(self, vehicle: int, route: Route) -> None:
        self.routes[vehicle] = route
        self._ends[vehicle] = route.poses[-1]
        if vehicle not in self.asked:
            self._claims[vehicle] = route.poses[-1]
        girth = self.brief.spines[vehicle, RADIUS]
        self._hold(vehicle, route.bookings(vehicle, girth, self.progress[vehicle]))

    def _cancel(self, vehicle: int) -> None:
        """Leave a vehicle without a route, but with time to get out of the way."""
        brief = self.brief
        self.routes.pop(vehicle, None)
        self.progress[vehicle] = 0.0
        if vehicle not in self._ways:
            self._ends[vehicle] = brief.goals[vehicle]
        start, end = placed(
            brief.spines[vehicle], np.array([self._poses[vehicle], self._ends[vehicle]])
        )
        top = np.array(
            [
                brief.fleet.upper[vehicle, 0],
                DRIVES[brief.fleet.drives[vehicle]].veer_rate(brief.fleet, vehicle),
            ]
        )
        self._hold(vehicle, making_way(start, end, vehicle, top, self._failures[vehicle]))

    def _hold(self, vehicle: int, rows: Floats) -> None:
        self._bookings[vehicle] = rows
        points = rows[:, :RADIUS].reshape(-1, 2)
        reach = rows[:, RADIUS].max()
        self._boxes[vehicle] = points.min(axis=0) - reach, points.max(axis=0) + reach


@kernel
def _axis_distances(capsules: Floats, one: int) -> Floats:
    """Return the distance from the axis of one capsule to that of each."""
    (ax, ay, bx, by, _), distances = capsules[one], np.empty(len(capsules))
    for other in range(len(capsules)):
        distances[other] = capsule_distance(ax, ay, bx, by, capsules[other]) + capsules[other, 4]
    return distances
