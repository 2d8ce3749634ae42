"""Finding one vehicle's route round the routes that its neighbours have published."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.route import RESERVATION, Route, making_way, time_to_leave
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.blockages import goal_blockage, route_blockage
from ssqcqp_ros.guidance.search.finders import finder_for
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.search.single_agent import SMALL_SEARCH, SoloPath, Traffic, in_traffic
from ssqcqp_ros.guidance.search.waiting_place import approach
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.guidance.traffic.passing_places import via_passing_place
from ssqcqp_ros.navigation.goal_checker import CAPTURE
from ssqcqp_ros.onboard.claim import leeway
from ssqcqp_ros.onboard.neighbours import Neighbour
from ssqcqp_ros.reasons import Cause, Reason
from ssqcqp_ros.world.environment.floor import disc_capsules
from ssqcqp_ros.world.geometry.hash_grid import HashGrid

# Room between two routes on top of margin and leeway, as shares of the radius, by failures so far.
_PADS = (0.5, 0.5, 0.35, 0.2)
_PASSING_PLACE_AFTER = 2  # failures
_PASSING_PLACE_ODDS = 0.7  # so that two vehicles do not both give way every time
_DETOUR = 14  # radii to each side of the solo path


@dataclass
class Bidding:
    """One turn of an onboard planner, which updates `rank` and `failures`.

    It tries to fit in among all settled routes, then among those of higher rank only. If that fails
    too, or it is to `insist`, it outbids everybody, and those in its way must plan again.
    """

    routing: RoutingInput
    neighbours: Sequence[Neighbour]
    rank: tuple[float, str]
    failures: int
    insist: bool
    random: np.random.Generator

    def __post_init__(self) -> None:
        self._finder = finder_for(self.routing, 0)
        self._standing = [other for other in self.neighbours if not len(other.route)]
        self._others = [other for other in self.neighbours if len(other.route)]
        # Beginning no later than any neighbour's schedule puts all their times in the future.
        on_the_way = (other.head.schedule for other in self._others if len(other.route) > 2)
        self._begins = min([self.routing.time, *on_the_way])

    def run(self, searches: Reachability) -> Sliced[Leg]:
        routing, solo = self.routing, (yield from self._solo(searches))
        if isinstance(solo, SoloPath):
            blockage, goal, path = None, routing.goals[0], solo.poses[:, :2]
        else:
            poses, blockage = yield from approach(routing, 0, solo, self._is_an_end)
            goal, path = poses[-1], poses[:, :2]
        polite = [other.head.settled or other.rank > self.rank for other in self._others]
        senior = [other.rank > self.rank for other in self._others]
        route = None
        for respected in () if self.insist else (polite, senior)[: 1 + (senior != polite)]:
            route = route or (yield from self._search(self._query(goal, path, respected)))
        if route is None:
            self.failures += 1
            self.rank = max([0.0, *(other.head.bid for other in self._others)]) + 1, self.rank[1]
            query = self._query(goal, path, [False] * len(senior))
            if self.failures >= _PASSING_PLACE_AFTER and self.random.random() < _PASSING_PLACE_ODDS:
                route = yield from via_passing_place(query, self._finder, self.random)
            route = route or (yield from self._search(query))
        if route is None:
            route, blockage = routing.staying(0), blockage or Cause.NO_WAY_PAST_ANY()
        route = route.delayed(self._begins)
        return Leg(route, routing.waypoints[0], routing.targets[0], blockage=blockage)

    def _solo(self, searches: Reachability) -> Sliced[SoloPath | Reason]:
        routing, goal = self.routing, self.routing.goals[0]
        if blockage := self._taken(goal[:2]) or goal_blockage(routing, 0, np.full((1, 3), np.nan)):
            return blockage
        self._finder, solo = yield from searches.solo(routing, 0)
        if solo == Cause.ROUTE_OBSTRUCTED():
            parked = {other.name: other.claim for other in self._standing}
            return (yield from route_blockage(routing, self._finder.query(goal), parked))
        return solo

    def _taken(self, goal: Floats) -> Reason | None:
        """Say who has the goal. Of two that want the same place, the nearer does."""
        routing = self.routing
        own = math.dist(routing.positions[0], goal), self.rank[1]
        # The margin to a claim never gives way, so it may keep a vehicle short of its goal.
        gap = max(routing.margin - CAPTURE * routing.scenario.planner.goal_tolerance, 0.0)
        for other in [*self._standing, *self._others]:
            nearer = (math.dist(other.position, other.end), other.name) < own
            touching = routing.fleet.radii[0] + other.head.radius
            if nearer and math.dist(other.end, goal) < touching + gap:
                return Cause.GOAL_OCCUPIED(other.name)
        return None

    def _is_an_end(self, points: Floats) -> bool:
        """Whether a neighbour is to stay near a point."""
        room = 2 * (self.routing.fleet.radii[0] + self.routing.margin)
        return any(
            math.dist(one.end, points[0]) < room + one.head.radius for one in self.neighbours
        )

    def _search(self, query: Query) -> Sliced[Route | None]:
        return self._finder.route(query, 4 * SMALL_SEARCH)

    def _query(self, goal: Floats, path: Floats, respected: list[bool]) -> Query:
        """Return the query round the `respected` routes. The other neighbours are to make way."""
        routing, query, radius = self.routing, self._finder.query(goal), self.routing.fleet.radii[0]
        rows, gaps = list[Floats]([np.zeros((0, RESERVATION))]), np.empty((len(respected), 2))
        for owner, (other, firm) in enumerate(zip(self._others, respected, strict=True)):
            end, size = other.route[-1, :2], other.head.radius
            gaps[owner] = math.dist(routing.positions[0], other.position), math.dist(goal[:2], end)
            gaps[owner] *= 0.95 if firm else 0.99
            if firm:
                rows.append(other.reservations(owner, self._begins))
            else:
                spots = disc_capsules(np.array([[*other.position, size], [*end, size]]))
                seconds = time_to_leave(spots[0], query.speed, query.turn_rate)
                rows.append(making_way(spots, owner, seconds * (1 + self.failures)))
        pad = _PADS[min(self.failures, len(_PADS) - 1)] * radius + leeway(radius, routing.margin)
        reserved = HashGrid.of(np.concatenate(rows), routing.cell_size)
        traffic = Traffic(reserved, gaps, pad, _DETOUR * radius * (1 + self.failures))
        return in_traffic(routing, 0, query, traffic, path)
