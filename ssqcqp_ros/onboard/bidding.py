"""Finding one vehicle's route round the routes that its neighbours have published."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.route import RADIUS, RESERVATION, Route, making_way, time_to_leave
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.blockages import goal_blockage, route_blockage
from ssqcqp_ros.guidance.search.finders import finder_for
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.search.single_agent import SMALL_SEARCH, SoloPath, Traffic, in_traffic
from ssqcqp_ros.guidance.search.waiting_place import approach, waiting_route
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.navigation.goal_checker import CAPTURE
from ssqcqp_ros.onboard.claim import leeway
from ssqcqp_ros.onboard.neighbours import Neighbour
from ssqcqp_ros.reasons import Cause, Reason
from ssqcqp_ros.vehicles.hulls import placed
from ssqcqp_ros.world.geometry.hash_grid import HashGrid
from ssqcqp_ros.world.geometry.plane import axis_gaps

# Room between routes on top of margin and leeway, as shares of the half width, by failures so far.
_PADS = (0.5, 0.5, 0.35, 0.2)
_DETOUR = 14  # radii to each side of the solo path
_MOST_FAILURES = 2  # on the way to one goal; one more is a stalemate
_LARGEST_GROUP = 8  # but for those who are in one already


class Stalemate(NamedTuple):
    names: list[str]  # of those with whom it should be planned jointly


@dataclass
class Bidding:
    """One turn of an onboard planner, which updates `rank` and `failures`.

    It tries to fit in among all settled routes, then among those of higher rank only. If that fails
    too, it outbids everybody, and those in its way must plan again. It cannot outbid a joint plan,
    nor one for whom no way was found. That, a jam and too many failures are a `Stalemate`.
    """

    routing: RoutingInput
    neighbours: Sequence[Neighbour]
    rank: tuple[float, str]
    failures: int
    jammed: bool

    def __post_init__(self) -> None:
        self._finder = finder_for(self.routing, 0)
        self._standing = [other for other in self.neighbours if not len(other.route)]
        self._others = [other for other in self.neighbours if len(other.route)]
        # Beginning no later than any neighbour's schedule puts all their times in the future.
        going = [one for one in self._others if len(one.route) > 2 or one.stay < math.inf]
        self._begins = min([self.routing.time, *(other.head.schedule for other in going)])

    def run(self, searches: Reachability) -> Sliced[Leg | Stalemate]:
        routing, solo = self.routing, (yield from self._solo(searches))
        if isinstance(solo, SoloPath):
            blockage, goal, path = None, routing.goals[0], solo.poses[:, :2]
        else:
            poses, blockage = yield from approach(routing, 0, solo, self._is_an_end)
            goal, path = poses[-1], poses[:, :2]
        others = self._others
        fixed = [other.follows_group or other.intent.stalled for other in others]
        senior = [firm or one.rank > self.rank for firm, one in zip(fixed, others, strict=True)]
        polite = [firm or one.head.settled for firm, one in zip(senior, others, strict=True)]
        route = None
        for respected in () if self.jammed else (polite, senior)[: 1 + (senior != polite)]:
            route = route or (yield from self._search(goal, path, respected, blockage))
        if route is None:
            self.failures += 1
            self.rank = max([0.0, *(other.head.bid for other in self._others)]) + 1, self.rank[1]
            if self.failures <= _MOST_FAILURES and not self.jammed:
                route = yield from self._search(goal, path, fixed, blockage)
        if route is None and self._others:
            return Stalemate(self._concerned(path))
        if route is None:
            route, blockage = routing.staying(0), blockage or Cause.SEARCH_GAVE_UP()
        route = route.delayed(self._begins)
        return Leg(route, routing.waypoints[0], routing.targets[0], blockage=blockage)

    def _concerned(self, path: Floats) -> list[str]:
        """Name those whose routes come near its path, or else the nearest; and their groups."""
        here, reach = self.routing.positions[0], 3 * self.routing.fleet.radii[0]
        others = sorted(self._others, key=lambda other: math.dist(other.position, here))
        near = [o for o in others if cdist(o.route[:, :2], path).min() < reach + o.head.radius]
        chosen = (near or others[:1])[: _LARGEST_GROUP - 1]
        groups = {other.intent.group for other in chosen if other.follows_group}
        names = [other.name for other in chosen]
        return [o.name for o in others if o.name in names or o.intent.group in groups]

    def _solo(self, searches: Reachability) -> Sliced[SoloPath | Reason]:
        routing, goal = self.routing, self.routing.goals[0]
        if blockage := self._taken(goal) or goal_blockage(routing, 0, np.full((1, 3), np.nan)):
            return blockage
        self._finder, solo = yield from searches.solo(routing, 0)
        if solo == Cause.ROUTE_OBSTRUCTED():
            parked = {other.name: other.claim for other in self._standing}
            return (yield from route_blockage(routing, self._finder.query(goal), parked))
        return solo

    def _taken(self, goal: Floats) -> Reason | None:
        """Say who has the goal. Of two that want the same place, the nearer does."""
        routing = self.routing
        own = math.dist(routing.positions[0], goal[:2]), self.rank[1]
        # The margin to a claim never gives way, so it may keep a vehicle short of its goal.
        gap = max(routing.margin - CAPTURE * routing.scenario.planner.goal_tolerance, 0.0)
        body = self._body_at(goal)
        for other in [*self._standing, *(one for one in self._others if one.keeps_its_end)]:
            left = math.dist(other.position, other.goal)
            # A visit may come before one who is to stay there.
            is_first = (left, other.name) < own if routing.is_final[0] else left < other.head.radius
            ends = other.end_capsule[None] if len(other.route) else other.claim
            apart = axis_gaps(body[None], ends).min() + routing.margin / 2 * (not len(other.route))
            if is_first and apart < body[RADIUS] + gap:
                return Cause.GOAL_OCCUPIED(other.name)
        return None

    def _body_at(self, pose: Floats) -> Floats:
        """Return its capsule at a pose; with no heading, a disc that it is sure to cover."""
        if np.isnan(pose[2]):
            return np.array([*pose[:2], *pose[:2], self.routing.hulls.inscribed[0, 2]])
        return placed(self.routing.bounding[0], pose)

    def _is_an_end(self, points: Floats) -> bool:
        """Whether a neighbour is to stay near a point."""
        room = 2 * (self.routing.fleet.radii[0] + self.routing.margin)
        return any(
            math.dist(one.goal, points[0]) < room + one.head.radius for one in self.neighbours
        )

    def _search(
        self, goal: Floats, path: Floats, respected: list[bool], blockage: Reason | None
    ) -> Sliced[Route | None]:
        """Search round the `respected` routes. The other neighbours are to make way."""
        routing, query, width = self.routing, self._finder.query(goal), self.routing.half_widths[0]
        stay = math.inf if blockage else routing.stay(0)
        keeps = stay == math.inf and not (blockage or routing.giving_way[0])
        own = np.array([self._body_at(routing.poses[0]), self._body_at(goal)])
        rows, gaps = list[Floats]([np.zeros((0, RESERVATION))]), np.empty((len(respected), 2))
        for owner, (other, firm) in enumerate(zip(self._others, respected, strict=True)):
            spots = np.array([placed(other.body, other.pose), other.end_capsule])
            apart = axis_gaps(own, spots).diagonal() + spots[:, RADIUS]
            gaps[owner] = apart * (0.95 if firm else 0.99)
            # A place that both want is theirs in turn, unless both are to stay.
            if gaps[owner, 1] < width + spots[1, RADIUS] and not (keeps and other.keeps_its_end):
                gaps[owner, 1] = np.inf
            if firm:
                rows.append(other.reservations(owner, self._begins))
            else:
                seconds = time_to_leave(spots[0], query.speed, query.turn_rate)
                rows.append(making_way(spots, owner, seconds * (1 + self.failures)))
        pad = _PADS[min(self.failures, len(_PADS) - 1)] * width + leeway(width, routing.margin)
        reserved = HashGrid.of(np.concatenate(rows), routing.cell_size)
        detour = _DETOUR * routing.fleet.radii[0] * (1 + self.failures)
        query = in_traffic(routing, 0, query, Traffic(reserved, gaps, pad, detour), path)
        query, nodes = query._replace(stay=stay), 4 * SMALL_SEARCH
        if blockage:
            return (yield from waiting_route(query, self._finder, nodes, routing.giving_way[0]))
        return (yield from self._finder.route(query, nodes))
