"""Booking one vehicle's route round the routes that its neighbours have published."""

import math
from collections.abc import Generator, Sequence

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.route import RESERVATION, Route, making_way, time_to_leave
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.finders import finder_for
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.search.single_agent import (
    NO_ROUTE,
    SMALL_SEARCH,
    SoloPath,
    goal_fault,
    search_box,
    why_no_route,
)
from ssqcqp_ros.guidance.traffic.passing_places import via_passing_place
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.navigation.goal_checker import CAPTURE
from ssqcqp_ros.onboard.claim import leeway
from ssqcqp_ros.onboard.neighbours import Neighbour
from ssqcqp_ros.world.environment.floor import disc_capsules
from ssqcqp_ros.world.geometry.hash_grid import HashGrid

# Room between two routes on top of margin and leeway, as shares of the radius, by failures so far.
_PADS = (0.5, 0.5, 0.35, 0.2)
_PASSING_PLACE_AFTER = 2  # failures
_DETOUR = 14  # radii to each side of the lone route


class Reserving:
    """A round of `Router` for an onboard planner.

    It tries to fit in among all settled routes, then among those of higher rank only. If that fails
    too, or it is to `insist`, it outbids everybody, and those in its way must book again.
    """

    def __init__(
        self,
        routing: RoutingInput,
        others: Sequence[Neighbour],
        rank: tuple[float, str],
        failures: int,
        insist: bool,
        seed: int,
    ) -> None:
        self.routing, self.rank, self.failures = routing, rank, failures
        self._insist, self._finder = insist, finder_for(routing, 0)
        self._standing = [other for other in others if not len(other.route)]
        self._others = [other for other in others if len(other.route)]
        self._random = np.random.default_rng(seed)
        # Beginning no later than any neighbour's schedule puts all their bookings in the future.
        on_the_way = (other.head.schedule for other in self._others if len(other.route) > 2)
        self._begins = min([routing.time, *on_the_way])

    def run(self, reachability: Reachability) -> Generator[None, None, Leg]:
        routing, here = self.routing, self.routing.positions[0]
        goal, solo = routing.goals[0], None
        fault = self._taken(goal[:2]) or goal_fault(routing, 0, np.full((1, 3), np.nan))
        if fault is None:
            self._finder, solo = yield from reachability.solo(routing, 0)
            fault = solo if isinstance(solo, str) else None
        if fault is NO_ROUTE:
            parked = {other.name: other.claim for other in self._standing}
            fault = yield from why_no_route(routing, self._finder.query(goal), parked)
        if fault is not None:
            goal = routing.origins[0, POSE]
        points = solo.poses[:, :2] if isinstance(solo, SoloPath) else here[None]

        polite = [other.head.settled or other.rank > self.rank for other in self._others]
        senior = [other.rank > self.rank for other in self._others]
        route = None if self._insist else (yield from self._search(goal, points, polite))
        if route is None and senior != polite and not self._insist:
            route = yield from self._search(goal, points, senior)
        if route is None:
            self.failures += 1
            self.rank = max([0.0, *(other.head.bid for other in self._others)]) + 1, self.rank[1]
            route = yield from self._search(
                goal,
                points,
                [False] * len(senior),
                via_passing=self.failures >= _PASSING_PLACE_AFTER,
            )
        if route is None:
            fault = fault or "it finds no way past the other vehicles"
            route = routing.staying(0)
        errand = routing.errands[0]
        return Leg(
            route.delayed(self._begins), errand, errand.done, routing.targets[0], fault=fault
        )

    def _taken(self, goal: Floats) -> str | None:
        radius, here = self.routing.fleet.radii[0], self.routing.positions[0]
        # The margin to a claim never gives way, so it may keep a vehicle short of its goal.
        gap = max(self.routing.margin - CAPTURE * self.routing.scenario.planner.goal_tolerance, 0.0)
        for other in [*self._standing, *self._others]:
            own = math.dist(here, goal), self.rank[1]
            nearer = (math.dist(other.position, other.end), other.name) < own
            if nearer and math.dist(other.end, goal) < radius + other.head.radius + gap:
                return f"its goal is taken by {other.name}"
        return None

    def _search(
        self, goal: Floats, solo: Floats, respected: list[bool], via_passing: bool = False
    ) -> Generator[None, None, Route | None]:
        query = self._query(goal, solo, respected)
        if (
            via_passing
            and self._random.random() < 0.7
            and (route := (yield from via_passing_place(query, self._finder, self._random)))
        ):
            return route
        return (yield from self._finder.route(query, 4 * SMALL_SEARCH))

    def _query(self, goal: Floats, solo: Floats, respected: list[bool]) -> Query:
        routing, here = self.routing, self.routing.positions[0]
        query, radius = self._finder.query(goal), float(routing.fleet.radii[0])
        rows: list[Floats] = [np.zeros((0, RESERVATION))]
        gaps = []
        for owner, (other, firm) in enumerate(zip(self._others, respected, strict=True)):
            end, size = other.route[-1, :2], other.head.radius
            gaps.append(
                np.array([math.dist(here, other.position), math.dist(goal[:2], end)])
                * (0.95 if firm else 0.99)
            )
            if firm:
                rows.append(other.reservations(owner, self._begins))
            else:
                spots = disc_capsules(np.array([[*other.position, size], [*end, size]]))
                seconds = time_to_leave(spots[0], query.speed, query.turn_rate)
                rows.append(making_way(spots, owner, seconds * (1 + self.failures)))
        pad = _PADS[min(self.failures, len(_PADS) - 1)] * radius + leeway(radius, routing.margin)
        return query._replace(
            spacing=radius + routing.margin + float(routing.fleet.bulges[0]) + pad,
            box=search_box(routing, solo, _DETOUR * radius * (1 + self.failures)),
            end_gaps=np.reshape(gaps, (-1, 2)),
            traffic=HashGrid.of(np.concatenate(rows), routing.bucket_size),
        )
