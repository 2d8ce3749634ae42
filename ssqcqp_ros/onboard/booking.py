"""Booking one vehicle's route round the routes that its neighbours have published."""

import math
from collections.abc import Generator, Sequence

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.errand import Leg
from ssqcqp_ros.guidance.finders import finder_for
from ssqcqp_ros.guidance.lay_by import via_lay_by
from ssqcqp_ros.guidance.route import BOOKING, Route, making_way, time_to_leave
from ssqcqp_ros.guidance.scout import Scout
from ssqcqp_ros.guidance.terrain import Trip
from ssqcqp_ros.guidance.trips import (
    NO_ROUTE,
    SMALL_SEARCH,
    Way,
    goal_fault,
    search_box,
    why_no_route,
)
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.onboard.neighbours import Neighbour
from ssqcqp_ros.onboard.territory import leeway
from ssqcqp_ros.planning.mission import CAPTURE
from ssqcqp_ros.world.buckets import Buckets
from ssqcqp_ros.world.floor import disc_capsules

# Room between two routes on top of margin and leeway, as shares of the radius, by failures so far.
_PADS = (0.5, 0.5, 0.35, 0.2)
_LAY_BY_AFTER = 2  # failures
_DETOUR = 14  # radii to each side of the lone route


class Booking:
    """A round of `Guide` for an onboard planner.

    It tries to fit in among all settled routes, then among those of higher rank only. If that fails
    too, or it is to `insist`, it outbids everybody, and those in its way must book again.
    """

    def __init__(
        self,
        brief: Brief,
        others: Sequence[Neighbour],
        rank: tuple[float, str],
        failures: int,
        insist: bool,
        seed: int,
    ) -> None:
        self.brief, self.rank, self.failures = brief, rank, failures
        self._insist, self._finder = insist, finder_for(brief, 0)
        self._standing = [other for other in others if not len(other.route)]
        self._others = [other for other in others if len(other.route)]
        self._random = np.random.default_rng(seed)
        # Beginning no later than any neighbour's schedule puts all their bookings in the future.
        on_the_way = (other.head.schedule for other in self._others if len(other.route) > 2)
        self._begins = min([brief.time, *on_the_way])

    def run(self, scout: Scout) -> Generator[None, None, Leg]:
        brief, here = self.brief, self.brief.positions[0]
        goal, way = brief.goals[0], None
        fault = self._taken(goal[:2]) or goal_fault(brief, 0, np.full((1, 3), np.nan))
        if fault is None:
            self._finder, way = yield from scout.way(brief, 0)
            fault = way if isinstance(way, str) else None
        if fault is NO_ROUTE:
            parked = {other.name: other.claim for other in self._standing}
            fault = yield from why_no_route(brief, self._finder.trip(goal), parked)
        if fault is not None:
            goal = brief.origins[0, POSE]
        points = way.poses[:, :2] if isinstance(way, Way) else here[None]

        polite = [other.head.settled or other.rank > self.rank for other in self._others]
        senior = [other.rank > self.rank for other in self._others]
        route = None if self._insist else (yield from self._search(goal, points, polite))
        if route is None and senior != polite and not self._insist:
            route = yield from self._search(goal, points, senior)
        if route is None:
            self.failures += 1
            self.rank = max([0.0, *(other.head.bid for other in self._others)]) + 1, self.rank[1]
            route = yield from self._search(
                goal, points, [False] * len(senior), lay_by=self.failures >= _LAY_BY_AFTER
            )
        if route is None:
            fault = fault or "it finds no way past the other vehicles"
            route = brief.staying(0)
        errand = brief.errands[0]
        return Leg(route.delayed(self._begins), errand, errand.done, brief.targets[0], fault=fault)

    def _taken(self, goal: Floats) -> str | None:
        radius, here = self.brief.fleet.radii[0], self.brief.positions[0]
        # The margin to a claim never gives way, so it may keep a vehicle short of its goal.
        gap = max(self.brief.margin - CAPTURE * self.brief.scenario.planner.goal_tolerance, 0.0)
        for other in [*self._standing, *self._others]:
            own = math.dist(here, goal), self.rank[1]
            nearer = (math.dist(other.position, other.end), other.name) < own
            if nearer and math.dist(other.end, goal) < radius + other.head.radius + gap:
                return f"its goal is taken by {other.name}"
        return None

    def _search(
        self, goal: Floats, way: Floats, respected: list[bool], lay_by: bool = False
    ) -> Generator[None, None, Route | None]:
        trip = self._trip(goal, way, respected)
        if (
            lay_by
            and self._random.random() < 0.7
            and (route := (yield from via_lay_by(trip, self._finder, self._random)))
        ):
            return route
        return (yield from self._finder.route(trip, 4 * SMALL_SEARCH))

    def _trip(self, goal: Floats, way: Floats, respected: list[bool]) -> Trip:
        brief, here = self.brief, self.brief.positions[0]
        trip, radius = self._finder.trip(goal), float(brief.fleet.radii[0])
        rows: list[Floats] = [np.zeros((0, BOOKING))]
        gaps = []
        for owner, (other, firm) in enumerate(zip(self._others, respected, strict=True)):
            end, size = other.route[-1, :2], other.head.radius
            gaps.append(
                np.array([math.dist(here, other.position), math.dist(goal[:2], end)])
                * (0.95 if firm else 0.99)
            )
            if firm:
                rows.append(other.bookings(owner, self._begins))
            else:
                spots = disc_capsules(np.array([[*other.position, size], [*end, size]]))
                seconds = time_to_leave(spots[0], trip.speed, trip.turn_rate)
                rows.append(making_way(spots, owner, seconds * (1 + self.failures)))
        pad = _PADS[min(self.failures, len(_PADS) - 1)] * radius + leeway(radius, brief.margin)
        return trip._replace(
            spacing=radius + brief.margin + float(brief.fleet.bulges[0]) + pad,
            box=search_box(brief, way, _DETOUR * radius * (1 + self.failures)),
            end_gaps=np.reshape(gaps, (-1, 2)),
            traffic=Buckets.of(np.concatenate(rows), brief.bucket_size),
        )
