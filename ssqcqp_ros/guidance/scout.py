"""Finding out whether each vehicle can reach its goal at all, without holding up the others.

A round of booking waits for such a search only so long. After that the vehicle stays where it is,
and its search goes on in whatever slices the rounds leave over.
"""

import math
from collections.abc import Generator

from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.finders import Finder, finder_for
from ssqcqp_ros.guidance.search import Failure
from ssqcqp_ros.guidance.trips import GAVE_UP, SEARCHING, Way, why_no_route

_PATIENCE = 200  # slices


class _Search:
    def __init__(self, brief: Brief, vehicle: int) -> None:
        self.brief, self.finder = brief, finder_for(brief, vehicle)
        self.outcome: Way | str = SEARCHING
        self.stands = math.inf  # until when it is not worth repeating
        self._work = self._run(vehicle)

    def step(self, now: float) -> None:
        try:
            next(self._work)
        except StopIteration as end:
            # One that took long is given as long a rest.
            self.outcome, self.stands = end.value, 2 * now - self.brief.time

    def _run(self, vehicle: int) -> Generator[None, None, Way | str]:
        trip = self.finder.trip(self.brief.goals[vehicle])
        way = yield from self.finder.way(trip)
        if isinstance(way, Way):
            return way
        return (
            GAVE_UP
            if way is Failure.GAVE_UP
            else (yield from why_no_route(self.brief, trip, self.brief.parked))
        )

    def serves(self, brief: Brief, vehicle: int) -> bool:
        """Whether the goal is the same, and the vehicle has not been moved."""
        moved = math.dist(brief.positions[vehicle], self.brief.positions[vehicle])
        same = (brief.targets[vehicle] == self.brief.targets[vehicle]).all()
        return bool(same and moved < brief.girths[vehicle] / 2)


class Scout:
    def __init__(self) -> None:
        self._searches: dict[int, _Search] = {}
        self._finished: set[int] = set()

    def way(self, brief: Brief, vehicle: int) -> Generator[None, None, tuple[Finder, Way | str]]:
        """Return a vehicle's lone way, or why there is none; and the finder that knows it."""
        old = self._searches.pop(vehicle, None)
        search = old = old if old and old.serves(brief, vehicle) else None
        if search is None or not isinstance(search.outcome, Way):
            # What blocked an earlier search may have gone, so a short one always comes first.
            search = _Search(brief, vehicle)
            for _ in range(_PATIENCE):
                search.step(brief.time)
                if search.outcome is not SEARCHING:
                    break
                yield
        if isinstance(search.outcome, Way):
            return search.finder, search.outcome
        if search.outcome is SEARCHING:
            self._searches[vehicle] = search = old if old and brief.time < old.stands else search
        return finder_for(brief, vehicle), search.outcome

    def keep_only(self, vehicles: set[int]) -> None:
        self._searches = {v: search for v, search in self._searches.items() if v in vehicles}

    def doubts(self, vehicle: int) -> bool:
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
