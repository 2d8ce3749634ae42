"""Prioritised planning: vehicles reserve routes one at a time, each round all that are reserved.

A vehicle that finds no route *bumps* a few in its way: it cancels their reservations, reserves
first, and lets them plan again. That is how one comes to wait, to back off, or to leave its goal
for another.

The routes that it finds keep apart in space and time. It is not complete: it can fail on a problem
that has a solution. It then ends in a *stalemate*, which `joint_planning.py` takes over.

Source: Erdmann and Lozano-Perez, "On multiple moving objects", Algorithmica 2, 1987.
"""

from collections import Counter, deque
from collections.abc import Collection
from functools import partial

import numpy as np

from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.finders import Finder, finder_for
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.search.single_agent import LARGE_SEARCH, SMALL_SEARCH, SoloPath
from ssqcqp_ros.guidance.search.sipp.search import Failure
from ssqcqp_ros.guidance.search.waiting_place import approach, waiting_route
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.guidance.traffic.keeping_aside import keeping_aside
from ssqcqp_ros.guidance.traffic.leg_request import LegRequest
from ssqcqp_ros.guidance.traffic.schedules import OPEN, Schedules
from ssqcqp_ros.reasons import Reason

_MOST_FAILURES = 3  # of one vehicle in one run; one more is a stalemate
_FAILURES_AT_A_GROUP = 2  # with only a group in the way, more tries would be the same
_KEEP_ASIDE_AT = 2  # failures
# A failure bumps at most this many times the square of the failures so far, and so not a crowd.
_BUMPED = 2
_MOST_BUMPS = 2  # for a leg that goes on from an open end
_WORTH_A_CHANGE = 2.0  # seconds


class PrioritisedPlanning:
    """One run: a vehicle's request, and all that it sets off. The work yields after each slice."""

    def __init__(
        self,
        routing: RoutingInput,
        schedules: Schedules,
        reachability: Reachability,
        seed: int,
        grouped: Collection[int] = (),
    ) -> None:
        """The `grouped` follow a joint plan, and are never bumped."""
        self.legs: dict[int, list[Leg]] = {}  # those that were reserved
        self.stalemate: list[int] = []  # one that failed for good, and those whom that concerns
        self._routing, self._schedules, self._reachability = routing, schedules, reachability
        self._random, self._grouped = np.random.default_rng(seed), grouped
        self._blockages: dict[int, Reason] = {}
        self._failures: Counter[int] = Counter()
        self._bumped: dict[int, list[int]] = {}  # by one that has just failed
        self._solos: dict[int, tuple[Finder, SoloPath]] = {}

    def afresh(self, vehicle: int) -> Sliced[None]:
        """Reserve a route from where a vehicle is. If it is to dwell, reserve the next leg too."""
        self._cancel(vehicle)
        yield from self._serve_all([vehicle])
        if self._routing.waypoints[vehicle].dwell and self._routing.fleet.motion.can_stand:
            yield from self.onward(vehicle)

    def onward(self, vehicle: int) -> Sliced[bool]:
        """Extend a schedule with an open end to the next goal. Return whether that was done."""
        schedules = self._schedules
        if schedules.kinds[vehicle] != OPEN:
            return False
        routing = self._routing.after(vehicle, schedules.last_legs[vehicle])
        begins = schedules.arrival(vehicle) + routing.waypoints[vehicle].dwell
        request, bumped = LegRequest(routing, schedules, vehicle, begins), list[int]()
        route = None if request.goal_blockage() else (yield from self._search_on(request, bumped))
        if route:
            leg = schedules.reserve(routing, vehicle, route.delayed(begins), None, onward=True)
            self.legs.setdefault(vehicle, []).append(leg)
        yield from self._serve_all(bumped)
        return route is not None

    def reconsider(self, vehicle: int, leg: Leg) -> Sliced[None]:
        """Give a vehicle that waits another route, if one arrives much sooner and bumps nobody."""
        present = self._schedules.arrival(vehicle, leg.end)
        route = yield from self._search_on(self._request(vehicle), None)
        if route and route.times[-1, 0] < present - _WORTH_A_CHANGE:
            self._reserve(vehicle, route)

    def _search_on(self, request: LegRequest, bumped: list[int] | None) -> Sliced[Route | None]:
        """Find a leg. Those that it bumps are added to `bumped`; with None, it bumps none."""
        finder = finder_for(request.routing, request.vehicle)
        first = yield from finder.quick_route(self._query(request, finder, None))
        if isinstance(first, Route):
            return first
        finder, solo = yield from Reachability().solo(request.routing, request.vehicle)
        if not isinstance(solo, SoloPath):
            return None
        if bumped is None:
            return (yield from finder.route(self._query(request, finder, solo), _nodes(solo)))
        for count in range(first is Failure.CLOSED_IN, _MOST_BUMPS + 1):
            met = [v for v in request.met(solo.poses[:, :2]) if v not in self._grouped]
            for other in met[:count]:
                bumped.append(other)
                self._cancel(other)
            if route := (yield from finder.route(self._query(request, finder, solo), _nodes(solo))):
                return route
        return None

    def _serve_all(self, vehicles: list[int]) -> Sliced[None]:
        queue = deque(vehicles)
        while queue and not self.stalemate:
            queue.extendleft(reversed((yield from self._serve(queue.popleft()))))
            if queue:
                yield

    def _serve(self, vehicle: int) -> Sliced[list[int]]:
        """Try to reserve for one vehicle. Return those who must plan next, in order."""
        first = None if vehicle in self._solos else (yield from self._first_try(vehicle))
        route = first if isinstance(first, Route) else None
        if route is None and first is not Failure.CLOSED_IN:
            route = yield from self._search(vehicle)
        if route:
            self._reserve(vehicle, route)
            return []
        self._failures[vehicle] += 1
        blockers = self._blockers(vehicle)
        bumped = [other for other in blockers if other not in self._grouped]
        most = _MOST_FAILURES if bumped or not blockers else _FAILURES_AT_A_GROUP
        if self._failures[vehicle] > most:
            path = self._solos[vehicle][1].poses[:, :2]
            standing = self._request(vehicle).met(path, ends_only=True)
            self.stalemate = [vehicle, *self._failures, *standing, *blockers[:_BUMPED]]
            return []
        self._bumped[vehicle] = bumped
        for other in (*bumped, vehicle):
            self._cancel(other)
        return [vehicle, *self._random.permutation(bumped).tolist()]

    def _first_try(self, vehicle: int) -> Sliced[Route | Failure]:
        """Make a quick search. If that fails, find the solo path, which guides the later tries."""
        request, finder = self._request(vehicle), finder_for(self._routing, vehicle)
        blockage, outcome = request.goal_blockage(), Failure.GAVE_UP
        if blockage is None and not self._reachability.is_hard(vehicle):
            found = yield from finder.quick_route(self._query(request, finder, None))
            if isinstance(found, Route):
                return found
            outcome = found
        yield from self._find_solo(vehicle, blockage)
        return Failure.GAVE_UP if vehicle in self._blockages else outcome

    def _find_solo(self, vehicle: int, blockage: Reason | None) -> Sliced[None]:
        """Find a vehicle's solo path. With none it is blocked, and plans for a place to wait."""
        routing, finder = self._routing, finder_for(self._routing, vehicle)
        solo: SoloPath | Reason | None = blockage
        if solo is None:
            finder, solo = yield from self._reachability.solo(routing, vehicle)
        if isinstance(solo, Reason):
            is_taken = partial(self._request(vehicle).met, ends_only=True)
            poses, self._blockages[vehicle] = yield from approach(routing, vehicle, solo, is_taken)
            solo = SoloPath(poses, 0)
        self._solos[vehicle] = finder, solo

    def _search(self, vehicle: int) -> Sliced[Route | None]:
        """Search near the solo path. After failures, first try to leave the bumped room to pass."""
        finder, solo = self._solos[vehicle]
        query, nodes = self._query(self._request(vehicle), finder, solo), _nodes(solo)
        if vehicle in self._blockages:
            gives_way = self._routing.giving_way[vehicle]
            return (yield from waiting_route(query, finder, nodes, gives_way))
        bumped = self._bumped.pop(vehicle, [])
        if bumped and self._failures[vehicle] == _KEEP_ASIDE_AT:
            for other in set(bumped) - self._solos.keys():
                yield from self._find_solo(other, self._request(other).goal_blockage())
            paths = [self._solos[other][1].poses[:, :2] for other in bumped]
            aside = keeping_aside(query, paths, float(self._routing.fleet.radii[vehicle]))
            if route := (yield from finder.route(aside, SMALL_SEARCH)):
                return route
        return (yield from finder.route(query, nodes))

    def _request(self, vehicle: int) -> LegRequest:
        return LegRequest(self._routing, self._schedules, vehicle)

    def _query(self, request: LegRequest, finder: Finder, solo: SoloPath | None) -> Query:
        routing, vehicle = request.routing, request.vehicle
        if vehicle in self._blockages:
            alone = finder.query(self._solos[vehicle][1].poses[-1])
        else:
            alone = finder.query(routing.goals[vehicle])._replace(stay=routing.stay(vehicle))
        return request.query(alone, solo, self._failures[vehicle])

    def _blockers(self, vehicle: int) -> list[int]:
        """Return who starts or ends on the solo path, or passes its start; or else all near it."""
        path, failures = self._solos[vehicle][1].poses[:, :2], self._failures[vehicle]
        request, most = self._request(vehicle), _BUMPED * failures**2
        if failures <= 2:
            passing, standing = request.met(path[:1]), request.met(path, ends_only=True)
            if standing or passing:
                return sorted({*standing[:most], *passing[:most]})
        return request.met(path, spread=failures)[:most]

    def _reserve(self, vehicle: int, route: Route) -> None:
        blockage = self._blockages.get(vehicle)
        self.legs[vehicle] = [self._schedules.reserve(self._routing, vehicle, route, blockage)]

    def _cancel(self, vehicle: int) -> None:
        seconds = self._routing.leaving_time(vehicle) * (1 + self._failures[vehicle])
        self._schedules.cancel(self._routing, vehicle, seconds)
        self.legs.pop(vehicle, None)


def _nodes(solo: SoloPath) -> int:
    """Return how many nodes a search in traffic may make."""
    return min(3 * SMALL_SEARCH + 10 * solo.nodes, LARGE_SEARCH)
