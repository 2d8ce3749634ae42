"""One protocol for both searches: SIPP for a disc that pivots, and Hybrid A* for all others."""

from typing import Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.cost_to_go import CostToGo, backward_search
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.hybrid_astar.finder import HybridFinder
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.search.single_agent import (
    SMALL_SEARCH,
    SoloPath,
    find_solo_path,
    solo_query,
)
from ssqcqp_ros.guidance.search.sipp.search import Failure, Found, search
from ssqcqp_ros.guidance.search.sipp.smoothing import segment_clearances, to_route
from ssqcqp_ros.guidance.search.sipp.tail import with_tail
from ssqcqp_ros.guidance.slices import Sliced


class Finder(Protocol):
    """One vehicle's searches during one request. Each yields after every slice of work."""

    def query(self, goal: Floats) -> Query:
        """Return the query for a pose, with the floor to itself."""

    def quick_route(self, query: Query) -> Sliced[Route | Failure]:
        """Make one short search among the traffic, if that can work without a solo path."""

    def solo(self, query: Query) -> Sliced[SoloPath | Failure]:
        """Find the solo path of a query, however long that takes."""

    def route(self, query: Query, max_nodes: int) -> Sliced[Route | None]:
        """Search among the traffic."""

    def clearances(self, poses: Floats) -> tuple[Floats, float]:
        """Return the clearance of each segment between some poses, and the most that is needed."""

    def with_tail(self, routes: list[Route], onward: Floats) -> Route:
        """Return the first route joined to the others, and to a tail through the `onward` places.

        The tail is not reserved. It only lets a plan reach past a goal, as far as a stop needs.
        """


def finder_for(routing: RoutingInput, vehicle: int) -> Finder:
    kind = HybridFinder if routing.oriented[vehicle] else SippFinder
    return kind(routing.as_for(vehicle), vehicle)


class SippFinder:
    """The `Finder` of a disc that can turn on the spot."""

    def __init__(self, routing: RoutingInput, vehicle: int) -> None:
        self._routing, self._vehicle = routing, vehicle
        self._radius = float(routing.fleet.radii[vehicle])
        self._heuristics: dict[object, CostToGo] = {}  # by a query's ends, and its greed

    def query(self, goal: Floats) -> Query:
        return solo_query(self._routing, self._vehicle, goal, self._radius)

    def quick_route(self, query: Query) -> Sliced[Route | Failure]:
        found = yield from search(query, 3 * SMALL_SEARCH, (yield from self._heuristic(query)))
        return self._smoothed(query, found) if isinstance(found, Found) else found

    def solo(self, query: Query) -> Sliced[SoloPath | Failure]:
        heuristic, coarseness = (yield from self._heuristic(query)), self._routing.load.coarseness
        found: Found | Failure = Failure.GAVE_UP
        if coarseness > 1:
            coarse = query._replace(cell=coarseness * query.cell)
            found = yield from search(coarse, SMALL_SEARCH, heuristic)
        if not isinstance(found, Found):
            found = yield from find_solo_path(query, heuristic)
        if not isinstance(found, Found):
            return found
        return SoloPath(np.pad(found.points, ((0, 0), (0, 1)), constant_values=np.nan), found.nodes)

    def route(self, query: Query, max_nodes: int) -> Sliced[Route | None]:
        found = yield from search(query, max_nodes, (yield from self._heuristic(query)))
        return self._smoothed(query, found) if isinstance(found, Found) else None

    def clearances(self, poses: Floats) -> tuple[Floats, float]:
        needed = self._radius + self._routing.margin
        return segment_clearances(self._routing.obstacles, poses[:, :2].copy(), needed), needed

    def with_tail(self, routes: list[Route], onward: Floats) -> Route:
        return with_tail(self._routing, self._vehicle, routes, onward)

    def _heuristic(self, query: Query) -> Sliced[CostToGo]:
        ends = query.start[:2], query.goal[:2]
        if (key := (ends, query.greedy)) not in self._heuristics:
            work = backward_search(self._routing.grid, np.array(ends), query.speed, query.greedy)
            self._heuristics[key] = yield from work
        return self._heuristics[key]

    def _smoothed(self, query: Query, found: Found) -> Route:
        body = self._routing.scenario.vehicles[self._vehicle]
        return to_route(query, found, body.max_speed, body.accelerations[0])
