"""Finding out whether each vehicle can reach its goal at all, without holding up the others.

A round of booking waits for such a search only so long. After that the vehicle stays where it is,
and its search goes on in whatever slices the rounds leave over.
"""

import math
from collections.abc import Generator

from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.finders import Finder, finder_for
from ssqcqp_ros.guidance.search.single_agent import GAVE_UP, SEARCHING, SoloPath, why_no_route
from ssqcqp_ros.guidance.search.sipp.search import Failure

_PATIENCE = 200  # slices


class _Search:
    def __init__(self, routing: RoutingInput, vehicle: int) -> None:
        self.routing, self.finder = routing, finder_for(routing, vehicle)
        self.outcome: SoloPath | str = SEARCHING
        self.stands = math.inf  # until when it is not worth repeating
        self._work = self._run(vehicle)

    def step(self, now: float) -> None:
        try:
            next(self._work)
        except StopIteration as end:
            # One that took long is given as long a rest.
            self.outcome, self.stands = end.value, 2 * now - self.routing.time

    def _run(self, vehicle: int) -> Generator[None, None, SoloPath | str]:
        query = self.finder.query(self.routing.goals[vehicle])
        solo = yield from self.finder.solo(query)
        if isinstance(solo, SoloPath):
            return solo
        return (
            GAVE_UP
            if solo is Failure.GAVE_UP
            else (yield from why_no_route(self.routing, query, self.routing.parked))
        )

    def serves(self, routing: RoutingInput, vehicle: int) -> bool:
        """Whether the goal is the same, and the vehicle has not been moved."""
        moved = math.dist(routing.positions[vehicle], self.routing.positions[vehicle])
        same = (routing.targets[vehicle] == self.routing.targets[vehicle]).all()
        return bool(same and moved < routing.half_widths[vehicle] / 2)


class Reachability:
    def __init__(self) -> None:
        self._searches: dict[int, _Search] = {}
        self._finished: set[int] = set()

    def solo(
        self, routing: RoutingInput, vehicle: int
    ) -> Generator[None, None, tuple[Finder, SoloPath | str]]:
        """Return a vehicle's lone way, or why there is none; and the finder that knows it."""
        old = self._searches.pop(vehicle, None)
        search = old = old if old and old.serves(routing, vehicle) else None
        if search is None or not isinstance(search.outcome, SoloPath):
            # What blocked an earlier search may have gone, so a short one always comes first.
            search = _Search(routing, vehicle)
            for _ in range(_PATIENCE):
                search.step(routing.time)
                if search.outcome is not SEARCHING:
                    break
                yield
        if isinstance(search.outcome, SoloPath):
            return search.finder, search.outcome
        if search.outcome is SEARCHING:
            self._searches[vehicle] = search = old if old and routing.time < old.stands else search
        return finder_for(routing, vehicle), search.outcome

    def keep_only(self, vehicles: set[int]) -> None:
        self._searches = {v: search for v, search in self._searches.items() if v in vehicles}

    def uncertainties(self, vehicle: int) -> bool:
        """Whether a vehicle's way has been hard to find."""
        return vehicle in self._searches

    def take_finished(self) -> set[int]:
        """Return those whose searches have ended since the last call."""
        finished, self._finished = self._finished & self._searches.keys(), set()
        return finished

    def searching(self) -> set[int]:
        return {v for v, search in self._searches.items() if search.outcome is SEARCHING}

    def work(self, now: float) -> None:
        """Give one slice to the search whose turn it is."""
        vehicle = next(v for v, search in self._searches.items() if search.outcome is SEARCHING)
        self._searches[vehicle] = search = self._searches.pop(vehicle)
        search.step(now)
        if search.outcome is not SEARCHING:
            self._finished.add(vehicle)
