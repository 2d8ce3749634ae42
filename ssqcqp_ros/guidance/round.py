"""Prioritised planning: one vehicle books a route round all that are booked already.

A vehicle that finds no way cancels the bookings that are in its way, books first, and lets those
vehicles book again. That is how one comes to wait, to back off, or to leave its goal for another.
"""

import math
from collections import Counter, deque
from collections.abc import Generator

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.errand import Leg
from ssqcqp_ros.guidance.finders import Finder, finder_for
from ssqcqp_ros.guidance.gates import GATE_PAD
from ssqcqp_ros.guidance.lay_by import keeping_aside, out_of_the_way, via_lay_by
from ssqcqp_ros.guidance.ledger import FINAL, MAKING_WAY, NO_LINE, OPEN, Ledger
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.scout import Scout
from ssqcqp_ros.guidance.search import Failure
from ssqcqp_ros.guidance.terrain import Trip
from ssqcqp_ros.guidance.trips import LARGE_SEARCH, SMALL_SEARCH, Way, goal_fault, search_box
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.vehicles.hulls import placed
from ssqcqp_ros.world.geometry import capsule_distance

# After this many failures in one round, a vehicle stays where it is until a later round.
_MOST_FAILURES = 8
# After every so many, it first tries to leave room for those that it cancelled to pass.
_KEEP_ASIDE_EVERY = 2
# From this many on, it first draws out to open ground.
_LAY_BY_AFTER = 3
# Each failure cancels at most this many more, so that one does not undo a whole crowd's routes.
_OUSTED_PER_FAILURE = 2
_MOST_OUSTINGS = 2  # for a leg that goes on from an open end
# From this many on, it searches on the finest lattice however large the fleet is.
_FINE_AFTER = 2
# Room between two routes on top of the margin, as shares of the radius, for errors in following
# them. It shrinks with each failure.
_PADS = (0.4, 0.4, 0.2, 0.1)
# A vehicle looks for a way round others this many of its radii to each side of its lone route.
_DETOUR = 12


class Round:
    """One request, and all that it sets off. The work yields after each slice."""

    def __init__(self, brief: Brief, ledger: Ledger, scout: Scout, seed: int) -> None:
        self.legs: dict[int, list[Leg]] = {}  # those that were booked
        self._brief, self._ledger, self._scout = brief, ledger, scout
        self._random = np.random.default_rng(seed)
        self._faults: dict[int, str] = {}
        self._failures: Counter[int] = Counter()
        self._just_failed: int | None = None
        self._ousted: list[int] = []  # those whose bookings it then cancelled
        self._ways: dict[int, tuple[Finder, Way]] = {}

    def afresh(self, vehicle: int) -> Generator[None, None, None]:
        """Book a vehicle's route from where it is. To a station, book its way out again too."""
        self._cancel(vehicle)
        yield from self._serve_all([vehicle])
        if self._brief.errands[vehicle].dwell and self._brief.fleet.motion.can_stand:
            yield from self.onward(vehicle)

    def onward(self, vehicle: int) -> Generator[None, None, bool]:
        """Carry a line with an open end on to the next goal. Return whether that could be done."""
        ledger = self._ledger
        if ledger.kinds[vehicle] != OPEN:
            return False
        brief = self._brief.after(vehicle, ledger.last_legs[vehicle])
        if goal_fault(brief, vehicle, self._claims(brief, vehicle)):
            return False
        begins = ledger.arrival(vehicle) + brief.errands[vehicle].dwell
        finder, ousted = finder_for(brief, vehicle), list[int]()
        route = yield from finder.at_once(self._trip(brief, vehicle, finder, None, begins))
        if not isinstance(route, Route):
            finder, way = yield from Scout().way(brief, vehicle)
            if not isinstance(way, Way):
                return False
        for tries in range(route is Failure.CLOSED_IN, _MOST_OUSTINGS + 1):
            if isinstance(route, Route):
                break
            for other in self._near(
                vehicle, way.poses[:, :2], tries, ends_only=False, since=begins
            ):
                ousted.append(other)
                self._cancel(other)
            route = yield from finder.route(
                self._trip(brief, vehicle, finder, way, begins), _room(way)
            )
        if isinstance(route, Route):
            leg = ledger.book(brief, vehicle, route.delayed(begins), None, onward=True)
            self.legs.setdefault(vehicle, []).append(leg)
        yield from self._serve_all(ousted)
        return isinstance(route, Route)

    def _serve_all(self, vehicles: list[int]) -> Generator[None, None, None]:
        queue = deque(vehicles)
        while queue:
            queue.extendleft(reversed((yield from self._serve(queue.popleft()))))
            if queue:
                yield

    def _serve(self, vehicle: int) -> Generator[None, None, list[int]]:
        """Try to book for one vehicle. Return those who must book next, in order."""
        brief = self._brief
        first = None if vehicle in self._ways else (yield from self._first_try(vehicle))
        route = first if isinstance(first, Route) else None
        if route is None and first is not Failure.CLOSED_IN:
            route = yield from self._search(vehicle)
        self._just_failed = None if route else vehicle
        if route:
            self._book(vehicle, route)
            return []
        self._failures[vehicle] += 1
        blockers = self._blockers(vehicle)
        if gives_up := self._failures[vehicle] > _MOST_FAILURES:
            names = ", ".join(brief.scenario.vehicles[other].name for other in blockers[:3])
            self._faults.setdefault(
                vehicle, f"it finds no way past {names or 'the other vehicles'}"
            )
            self._book(vehicle, brief.staying(vehicle))
            blockers = self._near(vehicle, brief.positions[[vehicle]], math.inf, ends_only=False)
        self._ousted = [other for other in blockers if self._failures[other] <= _MOST_FAILURES]
        for other in self._ousted:
            self._cancel(other)
        if gives_up:
            return self._ousted
        self._cancel(vehicle)
        return [vehicle, *self._random.permutation(self._ousted).tolist()]

    def _first_try(self, vehicle: int) -> Generator[None, None, Route | Failure]:
        """If no route is found at once, find the way that it would take alone, or why none."""
        brief, finder, outcome = self._brief, finder_for(self._brief, vehicle), Failure.GAVE_UP
        way: Way | str | None = goal_fault(brief, vehicle, self._claims(brief, vehicle))
        if way is None and not self._scout.doubts(vehicle):
            found = yield from finder.at_once(self._trip(brief, vehicle, finder, None))
            if isinstance(found, Route):
                return found
            outcome = found
        if way is None:
            finder, way = yield from self._scout.way(brief, vehicle)
        if isinstance(way, str):
            self._faults[vehicle], outcome = way, Failure.GAVE_UP
            way = Way(brief.origins[[vehicle, vehicle]][:, POSE], 0)
        self._ways[vehicle] = finder, way
        return outcome

    def _search(self, vehicle: int) -> Generator[None, None, Route | None]:
        finder, way = self._ways[vehicle]
        trip, route = self._trip(self._brief, vehicle, finder, way), None
        failures = self._failures[vehicle] if self._just_failed == vehicle else 0
        if failures and failures % _KEEP_ASIDE_EVERY == 0:
            for other in self._ousted:
                if other not in self._ways and not self._brief.posed[other]:
                    yield from self._find_way(other)
            lanes = [
                self._ways[other][1].poses[:, :2] for other in self._ousted if other in self._ways
            ]
            aside = keeping_aside(trip, lanes, float(self._brief.fleet.radii[vehicle]))
            route = yield from finder.route(aside, SMALL_SEARCH)
        if route is None and failures >= _LAY_BY_AFTER:
            route = yield from via_lay_by(trip, finder, self._random)
        route = route or (yield from finder.route(trip, _room(way)))
        if route is None and vehicle in self._faults and self._brief.giving_way[vehicle]:
            route = yield from out_of_the_way(trip, finder)
        return route

    def _find_way(self, vehicle: int) -> Generator[None, None, None]:
        brief = self._brief
        if not goal_fault(brief, vehicle, self._claims(brief, vehicle)):
            finder, way = yield from self._scout.way(brief, vehicle)
            if isinstance(way, Way):
                self._ways[vehicle] = finder, way

    def _claims(self, brief: Brief, vehicle: int) -> Floats:
        """Return the poses that others keep, or NaN. A visit goes before one who is yet to come."""
        ledger, here = self._ledger, brief.origins[:, POSE]
        keeps = (ledger.kinds == FINAL) | brief.placed & (ledger.kinds == MAKING_WAY) & brief.finals
        keeps &= ~brief.giving_way & (brief.is_final(vehicle) | brief.placed)
        claims = np.where(keeps[:, None], ledger.ends, np.nan)
        return np.where(brief.has_goal[:, None], claims, here)

    def _trip(
        self, brief: Brief, vehicle: int, finder: Finder, way: Way | None, begins: float = 0.0
    ) -> Trip:
        """Return a vehicle's trip among the others. With a fault, its goal is where it is."""
        failures, faulty = self._failures[vehicle], vehicle in self._faults
        girth, radius = float(brief.girths[vehicle]), float(brief.fleet.radii[vehicle])
        goal = brief.origins[vehicle, POSE] if faulty else brief.goals[vehicle]
        trip, pad = finder.trip(goal), _PADS[min(failures, len(_PADS) - 1)] * girth
        trip = trip._replace(
            cell=trip.cell
            * (brief.coarseness if failures < _FINE_AFTER and not brief.posed[vehicle] else 1),
            begins=begins,
            stay=math.inf if faulty else brief.stay(vehicle),
            spacing=girth + brief.margin + float(brief.fleet.bulges[vehicle]) + pad,
            traffic=self._ledger.table.traffic,
        )
        if way:
            # The search that found the lone route may have needed a coarser lattice.
            points, goal = way.poses[:, :2], way.poses[-1] if np.isnan(goal[2]) else goal
            trip = trip._replace(
                cell=max(trip.cell, float(np.median(np.hypot(*np.diff(points, axis=0).T))) / 2.5),
                box=search_box(brief, points, _DETOUR * radius * (1 + failures)),
            )
        return trip._replace(end_gaps=self._end_gaps(brief, vehicle, goal, trip))

    def _end_gaps(self, brief: Brief, vehicle: int, goal: Floats, trip: Trip) -> Floats:
        """Two starts or two goals may be closer than the spacing, if the bodies are apart."""
        kinds, girths = self._ledger.kinds, brief.girths + brief.girths[vehicle]
        ends = np.where((kinds == MAKING_WAY)[:, None], brief.goals, self._ledger.ends)
        poses = brief.origins[:, POSE]
        if brief is not self._brief:
            poses = np.where(np.arange(len(kinds))[:, None] == vehicle, poses, ends)
        ends[vehicle] = goal
        gaps = np.column_stack(
            [_axis_distances(placed(brief.spines, at), vehicle) for at in (poses, ends)]
        )
        # A place that is wanted by both is theirs in turn.
        lasting = np.where(kinds == MAKING_WAY, brief.finals, kinds == FINAL) & (
            trip.stay == math.inf
        )
        lasting &= ~brief.giving_way & ~brief.giving_way[vehicle]
        gaps[~lasting & (gaps[:, 1] < girths), 1] = np.inf
        if brief is not self._brief:
            gaps[gaps[:, 0] < girths, 0] = np.inf
        # Those yet to book are given a little more room than they will ask for.
        gaps *= np.where(kinds == MAKING_WAY, 0.99, 0.95)[:, None]
        # Where it stands, only those with a gate have been kept away.
        gated = girths + brief.margin + GATE_PAD * np.minimum(brief.girths, brief.girths[vehicle])
        gaps[:, 0] = np.minimum(gaps[:, 0], gated - 1e-6)
        gaps[kinds == NO_LINE] = gaps[vehicle] = -np.inf
        return gaps

    def _blockers(self, vehicle: int) -> list[int]:
        """Those who start or end on the vehicle's way or pass its start; failing that, all near."""
        way, failures = self._ways[vehicle][1].poses[:, :2], self._failures[vehicle]
        most = _OUSTED_PER_FAILURE * failures**2
        if failures <= 2:
            passing = self._near(vehicle, way[:1], most, ends_only=False)
            standing = self._near(vehicle, way, most, ends_only=True)
            if standing or passing:
                return sorted({*standing, *passing})
        return self._near(vehicle, way, most, ends_only=False, spread=failures)

    def _near(
        self,
        vehicle: int,
        points: Floats,
        most: float,
        ends_only: bool,
        spread: int = 1,
        since: float = 0.0,
    ) -> list[int]:
        brief, among = self._brief, self._ledger.routed
        among[vehicle] = False
        reach = spread * (1.4 * brief.radii[vehicle] + brief.margin) + brief.girths[vehicle] / 2
        met = self._ledger.table.met_along(points, reach, since, ends_only, among)
        return met[: int(min(most, len(met)))]

    def _book(self, vehicle: int, route: Route) -> None:
        fault = self._faults.get(vehicle)
        self.legs[vehicle] = [self._ledger.book(self._brief, vehicle, route, fault, onward=False)]

    def _cancel(self, vehicle: int) -> None:
        self._ledger.cancel(self._brief, vehicle, self._failures[vehicle])


def _room(way: Way) -> int:
    return min(3 * SMALL_SEARCH + 10 * way.nodes, LARGE_SEARCH)


@kernel
def _axis_distances(capsules: Floats, one: int) -> Floats:
    """Return the distance from the axis of one capsule to that of each."""
    (ax, ay, bx, by, _), distances = capsules[one], np.empty(len(capsules))
    for other in range(len(capsules)):
        distances[other] = capsule_distance(ax, ay, bx, by, capsules[other]) + capsules[other, 4]
    return distances
