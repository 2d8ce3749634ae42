"""The two ways to find a route: among points for a disc that pivots, or else among poses."""

from collections.abc import Generator
from typing import Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.cost_to_go import CostToGo, heuristic
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.hybrid_astar.finder import PoseFinder
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.search.single_agent import (
    SMALL_SEARCH,
    SoloPath,
    find_solo_path,
    solo_query,
)
from ssqcqp_ros.guidance.search.sipp.search import Failure, Found, search
from ssqcqp_ros.guidance.search.sipp.smoothing import leg_clearances, to_route
from ssqcqp_ros.guidance.search.sipp.tail import with_tail


class Finder(Protocol):
    """One vehicle's searches during one round. Each yields after every slice of work."""

    def query(self, goal: Floats) -> Query:
        """Return the trip to a pose, with the floor to itself."""

    def at_once(self, query: Query) -> Generator[None, None, Route | Failure]:
        """Make a short search with no lone way, if there is any hope in that."""

    def solo(self, query: Query) -> Generator[None, None, SoloPath | Failure]:
        """Find out, however long it takes, whether a lone trip can be made."""

    def route(self, query: Query, room: int) -> Generator[None, None, Route | None]:
        """Search with about `room` nodes."""

    def clearances(self, poses: Floats) -> tuple[Floats, float]:
        """Return the `Route.clearances` of some poses now, up to what is needed; and that."""

    def with_tail(self, routes: list[Route]) -> Route:
        """Return a route joined to those booked after it, with a tail through the next goals.

        The tail only lets a plan reach past the last of them, as far as a stop needs.
        """


def finder_for(routing: RoutingInput, vehicle: int) -> Finder:
    return (PoseFinder if routing.oriented[vehicle] else PointFinder)(routing, vehicle)


class PointFinder:
    def __init__(self, routing: RoutingInput, vehicle: int) -> None:
        self._routing, self._vehicle = routing, vehicle
        self._radius = float(routing.fleet.radii[vehicle])
        self._heuristics: dict[object, CostToGo] = {}  # by the ends of a trip

    def query(self, goal: Floats) -> Query:
        return solo_query(self._routing, self._vehicle, goal, self._radius)

    def at_once(self, query: Query) -> Generator[None, None, Route | Failure]:
        found = yield from search(query, 3 * SMALL_SEARCH, (yield from self._heuristic(query)))
        return self._shaped(query, found) if isinstance(found, Found) else found

    def solo(self, query: Query) -> Generator[None, None, SoloPath | Failure]:
        heuristic, coarseness = (yield from self._heuristic(query)), self._routing.coarseness
        found: Found | Failure = Failure.GAVE_UP
        if coarseness > 1:
            found = yield from search(
                query._replace(cell=coarseness * query.cell), SMALL_SEARCH, heuristic
            )
        if not isinstance(found, Found):
            found = yield from find_solo_path(query, heuristic)
        if not isinstance(found, Found):
            return found
        return SoloPath(np.pad(found.points, ((0, 0), (0, 1)), constant_values=np.nan), found.nodes)

    def route(self, query: Query, room: int) -> Generator[None, None, Route | None]:
        found = yield from search(query, room, (yield from self._heuristic(query)))
        return self._shaped(query, found) if isinstance(found, Found) else None

    def clearances(self, poses: Floats) -> tuple[Floats, float]:
        needed = self._radius + self._routing.margin
        return leg_clearances(self._routing.obstacles, poses[:, :2].copy(), needed), needed

    def with_tail(self, routes: list[Route]) -> Route:
        return with_tail(self._routing, self._vehicle, routes)

    def _heuristic(self, query: Query) -> Generator[None, None, CostToGo]:
        ends = query.start[:2], query.goal[:2]
        if query.greedy:
            return (
                yield from heuristic(self._routing.grid, np.array(ends), query.speed, greedy=True)
            )
        if ends not in self._heuristics:
            self._heuristics[ends] = yield from heuristic(
                self._routing.grid, np.array(ends), query.speed
            )
        return self._heuristics[ends]

    def _shaped(self, query: Query, found: Found) -> Route:
        body = self._routing.scenario.vehicles[self._vehicle]
        return to_route(query, found, body.max_speed, body.accelerations[0])
