"""Reachability searches: whether a vehicle could get to its goal if no other vehicle moved.

To show that it could not can take long. So prioritised planning waits only `_PATIENCE` slices for
the answer. After that the vehicle stays where it is, and its search goes on in spare slices.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.blockages import route_blockage
from ssqcqp_ros.guidance.search.finders import Finder, finder_for
from ssqcqp_ros.guidance.search.single_agent import SoloPath
from ssqcqp_ros.guidance.search.sipp.search import Failure
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.reasons import Cause, Reason

_PATIENCE = 200  # slices
_BACK_UP = "it has one if it may reverse: set back_up_speed"
# What each temporary cause becomes, once the map alone is known to leave no route.
_FOR_GOOD = {Cause.ROUTE_OBSTRUCTED: Cause.NO_ROUTE, Cause.GOAL_OBSTRUCTED: Cause.GOAL_IN_OBSTACLE}


class _Search:
    """One search for a solo path, a slice at a time."""

    def __init__(self, routing: RoutingInput, vehicle: int) -> None:
        self.routing, self.finder = routing, finder_for(routing, vehicle)
        self.outcome: SoloPath | Reason = Cause.SEARCHING()
        self.running = True
        self.expires = math.inf  # when it is worth repeating
        self._work = self._run(vehicle)

    def step(self, now: float) -> None:
        try:
            next(self._work)
        except StopIteration as end:
            # Its outcome stands for as long as it took to find.
            self.outcome, self.running, self.expires = end.value, False, 2 * now - self.routing.time

    def serves(self, routing: RoutingInput, vehicle: int) -> bool:
        """Whether the goal is the same, and the vehicle has not been moved."""
        moved = math.dist(routing.positions[vehicle], self.routing.positions[vehicle])
        same = (routing.targets[vehicle] == self.routing.targets[vehicle]).all()
        return bool(same and moved < routing.half_widths[vehicle] / 2)

    def has_map_of(self, routing: RoutingInput) -> bool:
        """Whether this searches a tick's map alone, with its margin and its bodies."""
        own = self.routing
        return own.floor is routing.floor.mapped and own.scenario is routing.scenario

    def _run(self, vehicle: int) -> Sliced[SoloPath | Reason]:
        routing, body = self.routing, self.routing.scenario.vehicles[vehicle]
        query, could_back_up = self.finder.query(routing.goals[vehicle]), False
        solo = yield from self.finder.solo(query)
        if isinstance(solo, Failure) and routing.oriented[vehicle] and not body.min_speed:
            speed = body.backing_speed or body.max_speed
            backing = finder_for(replace(routing, backing_speed=speed), vehicle)
            way_back = yield from backing.solo(query)
            could_back_up = isinstance(way_back, SoloPath)
            if body.backing_speed:
                self.finder, solo = backing, way_back
        if isinstance(solo, SoloPath):
            return solo
        reason = Cause.SEARCH_GAVE_UP()
        if solo is Failure.CLOSED_IN:
            reason = yield from route_blockage(routing, query, routing.parked)
        return replace(reason, advice=_BACK_UP) if could_back_up else reason


class Reachability:
    """The searches that were not over in time, and their outcomes."""

    def __init__(self) -> None:
        self._searches: dict[int, _Search] = {}
        self._finished: set[int] = set()

    def solo(self, routing: RoutingInput, vehicle: int) -> Sliced[tuple[Finder, SoloPath | Reason]]:
        """Return a finder, and a vehicle's solo path or why there is none."""
        old = self._searches.pop(vehicle, None)
        search = old = old if old and old.serves(routing, vehicle) else None
        if search is None or not isinstance(search.outcome, SoloPath):
            # What blocked an earlier search may have gone, so a short one always comes first.
            search = _Search(routing, vehicle)
            for _ in range(_PATIENCE):
                search.step(routing.time)
                if not search.running:
                    break
                yield
        if isinstance(search.outcome, SoloPath):
            return search.finder, search.outcome
        if search.running:
            self._searches[vehicle] = search = old if old and routing.time < old.expires else search
        return finder_for(routing, vehicle), search.outcome

    def keep_only(self, vehicles: Collection[int]) -> None:
        self._searches = {v: search for v, search in self._searches.items() if v in vehicles}

    def is_hard(self, vehicle: int) -> bool:
        """Whether a vehicle's last search was not over in time."""
        return vehicle in self._searches

    def take_finished(self) -> set[int]:
        """Return the vehicles whose searches have ended since the last call."""
        finished, self._finished = self._finished & self._searches.keys(), set()
        return finished

    def work(self, now: float, more: Callable[[], bool]) -> None:
        """Give the searches a slice each in turn, for as long as `more` grants one."""
        while (running := [v for v, one in self._searches.items() if one.running]) and more():
            self._searches[running[0]] = search = self._searches.pop(running[0])
            search.step(now)
            if not search.running:
                self._finished.add(running[0])


class MapCheck:
    """Tells "never" from "not now", by repeating a failed search on the map alone.

    Until that search has shown that the map leaves no route, a vehicle counts as obstructed.
    """

    def __init__(self) -> None:
        self._searches: dict[int, _Search] = {}

    def refined(
        self, routing: RoutingInput, blockages: Mapping[int, Reason], more: Callable[[], bool]
    ) -> dict[int, Reason]:
        """Return the blockages, with the lasting cause where the map is known to be the cause."""
        refined, known, self._searches = dict(blockages), self._searches, {}
        for vehicle in (v for v, blockage in blockages.items() if blockage.cause in _FOR_GOOD):
            search = known.get(vehicle)
            if not (search and search.serves(routing, vehicle) and search.has_map_of(routing)):
                search = _Search(routing.on_map_alone(), vehicle)
            self._searches[vehicle] = search
            while search.running and more():
                search.step(routing.time)
            outcome, blockage = search.outcome, blockages[vehicle]
            if isinstance(outcome, Reason) and outcome.cause is Cause.NO_ROUTE:
                refined[vehicle] = replace(blockage, cause=_FOR_GOOD[blockage.cause])
            elif isinstance(outcome, Reason) and outcome.cause is Cause.ROUTE_KEPT_OUT:
                refined[vehicle] = outcome
        return refined
