"""Prioritised planning: one vehicle books a route round all that are booked already.

A vehicle that finds no way cancels the bookings that are in its way, books first, and lets those
vehicles book again. That is how one comes to wait, to back off, or to leave its goal for another.
"""

from collections import Counter, deque
from collections.abc import Generator

import numpy as np

from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.finders import Finder, finder_for
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.search.single_agent import LARGE_SEARCH, SMALL_SEARCH, SoloPath
from ssqcqp_ros.guidance.search.sipp.search import Failure
from ssqcqp_ros.guidance.traffic.passing_places import (
    keeping_aside,
    out_of_the_way,
    via_passing_place,
)
from ssqcqp_ros.guidance.traffic.requests import Request
from ssqcqp_ros.guidance.traffic.schedules import OPEN, Schedules
from ssqcqp_ros.mpc.track import POSE

# After this many failures in one round, a vehicle stays where it is until a later round.
_MOST_FAILURES = 8
# After every so many, it first tries to leave room for those that it cancelled to pass.
_KEEP_ASIDE_EVERY = 2
# From this many on, it first draws out to open ground.
_PASSING_PLACE_AFTER = 3
# A failure cancels at most this many times the square of their count, and so no crowd's routes.
_BUMPED = 2
_MOST_BUMPS = 2  # for a leg that goes on from an open end


class PrioritisedPlanning:
    """One request, and all that it sets off. The work yields after each slice."""

    def __init__(
        self, routing: RoutingInput, schedules: Schedules, reachability: Reachability, seed: int
    ) -> None:
        self.legs: dict[int, list[Leg]] = {}  # those that were booked
        self._routing, self._schedules, self._reachability = routing, schedules, reachability
        self._random = np.random.default_rng(seed)
        self._faults: dict[int, str] = {}
        self._failures: Counter[int] = Counter()
        self._just_failed: int | None = None
        self._bumped: list[int] = []  # those whose bookings it then cancelled
        self._solos: dict[int, tuple[Finder, SoloPath]] = {}

    def afresh(self, vehicle: int) -> Generator[None, None, None]:
        """Book a vehicle's route from where it is. To a station, book its way out again too."""
        self._cancel(vehicle)
        yield from self._serve_all([vehicle])
        if self._routing.errands[vehicle].dwell and self._routing.fleet.motion.can_stand:
            yield from self.onward(vehicle)

    def onward(self, vehicle: int) -> Generator[None, None, bool]:
        """Carry a line with an open end on to the next goal. Return whether that could be done."""
        schedules = self._schedules
        if schedules.kinds[vehicle] != OPEN:
            return False
        routing = self._routing.after(vehicle, schedules.last_legs[vehicle])
        begins = schedules.arrival(vehicle) + routing.errands[vehicle].dwell
        request, bumped = Request(routing, schedules, vehicle, begins), list[int]()
        route = None if request.goal_fault() else (yield from self._search_on(request, bumped))
        if route:
            leg = schedules.reserve(routing, vehicle, route.delayed(begins), None, onward=True)
            self.legs.setdefault(vehicle, []).append(leg)
        yield from self._serve_all(bumped)
        return route is not None

    def _search_on(
        self, request: Request, bumped: list[int]
    ) -> Generator[None, None, Route | None]:
        """Find a leg from an open end. Those whose bookings that takes are added to `bumped`."""
        finder = finder_for(request.routing, request.vehicle)
        first = yield from finder.at_once(self._query(request, finder, None))
        if isinstance(first, Route):
            return first
        finder, solo = yield from Reachability().solo(request.routing, request.vehicle)
        if not isinstance(solo, SoloPath):
            return None
        for count in range(first is Failure.CLOSED_IN, _MOST_BUMPS + 1):
            for other in request.met(solo.poses[:, :2])[:count]:
                bumped.append(other)
                self._cancel(other)
            if route := (yield from finder.route(self._query(request, finder, solo), _room(solo))):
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
        routing = self._routing
        first = None if vehicle in self._solos else (yield from self._first_try(vehicle))
        route = first if isinstance(first, Route) else None
        if route is None and first is not Failure.CLOSED_IN:
            route = yield from self._search(vehicle)
        self._just_failed = None if route else vehicle
        if route:
            self._reserve(vehicle, route)
            return []
        self._failures[vehicle] += 1
        blockers = self._blockers(vehicle)
        if gives_up := self._failures[vehicle] > _MOST_FAILURES:
            names = ", ".join(routing.scenario.vehicles[other].name for other in blockers[:3])
            fault = f"it finds no way past {names or 'the other vehicles'}"
            self._faults.setdefault(vehicle, fault)
            self._reserve(vehicle, routing.staying(vehicle))
            blockers = self._request(vehicle).met(routing.positions[[vehicle]])
        self._bumped = [other for other in blockers if self._failures[other] <= _MOST_FAILURES]
        for other in self._bumped:
            self._cancel(other)
        if gives_up:
            return self._bumped
        self._cancel(vehicle)
        return [vehicle, *self._random.permutation(self._bumped).tolist()]

    def _first_try(self, vehicle: int) -> Generator[None, None, Route | Failure]:
        """If no route is found at once, learn its lone way."""
        request, finder = self._request(vehicle), finder_for(self._routing, vehicle)
        fault, outcome = request.goal_fault(), Failure.GAVE_UP
        if fault is None and not self._reachability.uncertainties(vehicle):
            found = yield from finder.at_once(self._query(request, finder, None))
            if isinstance(found, Route):
                return found
            outcome = found
        yield from self._find_solo_path(vehicle, fault)
        return Failure.GAVE_UP if vehicle in self._faults else outcome

    def _find_solo_path(self, vehicle: int, fault: str | None) -> Generator[None, None, None]:
        """Find the route that a vehicle would take alone. With none, its goal is where it is."""
        routing = self._routing
        finder, solo = (
            (finder_for(routing, vehicle), fault)
            if fault
            else (yield from self._reachability.solo(routing, vehicle))
        )
        if isinstance(solo, str):
            self._faults[vehicle], solo = (
                solo,
                SoloPath(routing.origins[[vehicle, vehicle]][:, POSE], 0),
            )
        self._solos[vehicle] = finder, solo

    def _search(self, vehicle: int) -> Generator[None, None, Route | None]:
        finder, solo = self._solos[vehicle]
        query, route = self._query(self._request(vehicle), finder, solo), None
        failures = self._failures[vehicle] if self._just_failed == vehicle else 0
        if failures and failures % _KEEP_ASIDE_EVERY == 0:
            for other in self._bumped:
                if other not in self._solos:
                    yield from self._find_solo_path(other, self._request(other).goal_fault())
            paths = [self._solos[other][1].poses[:, :2] for other in self._bumped]
            aside = keeping_aside(query, paths, float(self._routing.fleet.radii[vehicle]))
            route = yield from finder.route(aside, SMALL_SEARCH)
        if route is None and failures >= _PASSING_PLACE_AFTER:
            route = yield from via_passing_place(query, finder, self._random)
        route = route or (yield from finder.route(query, _room(solo)))
        if route is None and vehicle in self._faults and self._routing.giving_way[vehicle]:
            route = yield from out_of_the_way(query, finder)
        return route

    def _request(self, vehicle: int) -> Request:
        return Request(self._routing, self._schedules, vehicle)

    def _query(self, request: Request, finder: Finder, solo: SoloPath | None) -> Query:
        routing, vehicle = request.routing, request.vehicle
        if vehicle in self._faults:
            lone = finder.query(routing.origins[vehicle, POSE])
        else:
            lone = finder.query(routing.goals[vehicle])._replace(stay=routing.stay(vehicle))
        return request.query(lone, solo, self._failures[vehicle])

    def _blockers(self, vehicle: int) -> list[int]:
        """Those who start or end on the vehicle's way or pass its start; failing that, all near."""
        solo, failures = self._solos[vehicle][1].poses[:, :2], self._failures[vehicle]
        request, most = self._request(vehicle), _BUMPED * failures**2
        if failures <= 2:
            passing, standing = request.met(solo[:1]), request.met(solo, ends_only=True)
            if standing or passing:
                return sorted({*standing[:most], *passing[:most]})
        return request.met(solo, spread=failures)[:most]

    def _reserve(self, vehicle: int, route: Route) -> None:
        fault = self._faults.get(vehicle)
        self.legs[vehicle] = [
            self._schedules.reserve(self._routing, vehicle, route, fault, onward=False)
        ]

    def _cancel(self, vehicle: int) -> None:
        seconds = self._routing.leaving_time(vehicle) * (1 + self._failures[vehicle])
        self._schedules.cancel(self._routing, vehicle, seconds)


def _room(solo: SoloPath) -> int:
    return min(3 * SMALL_SEARCH + 10 * solo.nodes, LARGE_SEARCH)
