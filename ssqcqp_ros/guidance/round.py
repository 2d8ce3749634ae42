"""Prioritised planning: one vehicle books a route round all that are booked already.

A vehicle that finds no way cancels the bookings that are in its way, books first, and lets those
vehicles book again. That is how one comes to wait, to back off, or to leave its goal for another.
"""

from collections import Counter, deque
from collections.abc import Generator

import numpy as np

from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.errand import Leg
from ssqcqp_ros.guidance.finders import Finder, finder_for
from ssqcqp_ros.guidance.fitting import Fitting
from ssqcqp_ros.guidance.lay_by import keeping_aside, out_of_the_way, via_lay_by
from ssqcqp_ros.guidance.ledger import OPEN, Ledger
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.scout import Scout
from ssqcqp_ros.guidance.search import Failure
from ssqcqp_ros.guidance.terrain import Trip
from ssqcqp_ros.guidance.trips import LARGE_SEARCH, SMALL_SEARCH, Way
from ssqcqp_ros.mpc.track import POSE

# After this many failures in one round, a vehicle stays where it is until a later round.
_MOST_FAILURES = 8
# After every so many, it first tries to leave room for those that it cancelled to pass.
_KEEP_ASIDE_EVERY = 2
# From this many on, it first draws out to open ground.
_LAY_BY_AFTER = 3
# A failure cancels at most this many times the square of their count, and so no crowd's routes.
_OUSTED = 2
_MOST_OUSTINGS = 2  # for a leg that goes on from an open end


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
        begins = ledger.arrival(vehicle) + brief.errands[vehicle].dwell
        fitting, ousted = Fitting(brief, ledger, vehicle, begins), list[int]()
        route = None if fitting.goal_fault() else (yield from self._search_on(fitting, ousted))
        if route:
            leg = ledger.book(brief, vehicle, route.delayed(begins), None, onward=True)
            self.legs.setdefault(vehicle, []).append(leg)
        yield from self._serve_all(ousted)
        return route is not None

    def _search_on(
        self, fitting: Fitting, ousted: list[int]
    ) -> Generator[None, None, Route | None]:
        """Find a leg from an open end. Those whose bookings that takes are added to `ousted`."""
        finder = finder_for(fitting.brief, fitting.vehicle)
        first = yield from finder.at_once(self._trip(fitting, finder, None))
        if isinstance(first, Route):
            return first
        finder, way = yield from Scout().way(fitting.brief, fitting.vehicle)
        if not isinstance(way, Way):
            return None
        for count in range(first is Failure.CLOSED_IN, _MOST_OUSTINGS + 1):
            for other in fitting.met(way.poses[:, :2])[:count]:
                ousted.append(other)
                self._cancel(other)
            if route := (yield from finder.route(self._trip(fitting, finder, way), _room(way))):
                return route
        return None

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
            fault = f"it finds no way past {names or 'the other vehicles'}"
            self._faults.setdefault(vehicle, fault)
            self._book(vehicle, brief.staying(vehicle))
            blockers = self._fitting(vehicle).met(brief.positions[[vehicle]])
        self._ousted = [other for other in blockers if self._failures[other] <= _MOST_FAILURES]
        for other in self._ousted:
            self._cancel(other)
        if gives_up:
            return self._ousted
        self._cancel(vehicle)
        return [vehicle, *self._random.permutation(self._ousted).tolist()]

    def _first_try(self, vehicle: int) -> Generator[None, None, Route | Failure]:
        """If no route is found at once, learn its lone way."""
        fitting, finder = self._fitting(vehicle), finder_for(self._brief, vehicle)
        fault, outcome = fitting.goal_fault(), Failure.GAVE_UP
        if fault is None and not self._scout.doubts(vehicle):
            found = yield from finder.at_once(self._trip(fitting, finder, None))
            if isinstance(found, Route):
                return found
            outcome = found
        yield from self._find_way(vehicle, fault)
        return Failure.GAVE_UP if vehicle in self._faults else outcome

    def _find_way(self, vehicle: int, fault: str | None) -> Generator[None, None, None]:
        """Find the route that a vehicle would take alone. With none, its goal is where it is."""
        brief = self._brief
        finder, way = (
            (finder_for(brief, vehicle), fault)
            if fault
            else (yield from self._scout.way(brief, vehicle))
        )
        if isinstance(way, str):
            self._faults[vehicle], way = way, Way(brief.origins[[vehicle, vehicle]][:, POSE], 0)
        self._ways[vehicle] = finder, way

    def _search(self, vehicle: int) -> Generator[None, None, Route | None]:
        finder, way = self._ways[vehicle]
        trip, route = self._trip(self._fitting(vehicle), finder, way), None
        failures = self._failures[vehicle] if self._just_failed == vehicle else 0
        if failures and failures % _KEEP_ASIDE_EVERY == 0:
            for other in self._ousted:
                if other not in self._ways:
                    yield from self._find_way(other, self._fitting(other).goal_fault())
            lanes = [self._ways[other][1].poses[:, :2] for other in self._ousted]
            aside = keeping_aside(trip, lanes, float(self._brief.fleet.radii[vehicle]))
            route = yield from finder.route(aside, SMALL_SEARCH)
        if route is None and failures >= _LAY_BY_AFTER:
            route = yield from via_lay_by(trip, finder, self._random)
        route = route or (yield from finder.route(trip, _room(way)))
        if route is None and vehicle in self._faults and self._brief.giving_way[vehicle]:
            route = yield from out_of_the_way(trip, finder)
        return route

    def _fitting(self, vehicle: int) -> Fitting:
        return Fitting(self._brief, self._ledger, vehicle)

    def _trip(self, fitting: Fitting, finder: Finder, way: Way | None) -> Trip:
        brief, vehicle = fitting.brief, fitting.vehicle
        if vehicle in self._faults:
            lone = finder.trip(brief.origins[vehicle, POSE])
        else:
            lone = finder.trip(brief.goals[vehicle])._replace(stay=brief.stay(vehicle))
        return fitting.trip(lone, way, self._failures[vehicle])

    def _blockers(self, vehicle: int) -> list[int]:
        """Those who start or end on the vehicle's way or pass its start; failing that, all near."""
        way, failures = self._ways[vehicle][1].poses[:, :2], self._failures[vehicle]
        fitting, most = self._fitting(vehicle), _OUSTED * failures**2
        if failures <= 2:
            passing, standing = fitting.met(way[:1]), fitting.met(way, ends_only=True)
            if standing or passing:
                return sorted({*standing[:most], *passing[:most]})
        return fitting.met(way, spread=failures)[:most]

    def _book(self, vehicle: int, route: Route) -> None:
        fault = self._faults.get(vehicle)
        self.legs[vehicle] = [self._ledger.book(self._brief, vehicle, route, fault, onward=False)]

    def _cancel(self, vehicle: int) -> None:
        seconds = self._brief.grace(vehicle) * (1 + self._failures[vehicle])
        self._ledger.cancel(self._brief, vehicle, seconds)


def _room(way: Way) -> int:
    return min(3 * SMALL_SEARCH + 10 * way.nodes, LARGE_SEARCH)
