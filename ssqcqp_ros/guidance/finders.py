"""The two ways to find a route: among points for a disc that pivots, or else among poses."""

from collections.abc import Generator
from typing import Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.chart import Prospect, prospect
from ssqcqp_ros.guidance.onward import carried_on
from ssqcqp_ros.guidance.poses.finder import PoseFinder
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.search import Failure, Found, search
from ssqcqp_ros.guidance.shaping import leg_clearances, shape
from ssqcqp_ros.guidance.terrain import Trip
from ssqcqp_ros.guidance.trips import SMALL_SEARCH, Way, find_way, lone_trip


class Finder(Protocol):
    """One vehicle's searches during one round. Each yields after every slice of work."""

    def trip(self, goal: Floats) -> Trip:
        """Return the trip to a pose, with the floor to itself."""

    def at_once(self, trip: Trip) -> Generator[None, None, Route | Failure]:
        """Make a short search with no lone way, if there is any hope in that."""

    def way(self, trip: Trip) -> Generator[None, None, Way | Failure]:
        """Find out, however long it takes, whether a lone trip can be made."""

    def route(self, trip: Trip, room: int) -> Generator[None, None, Route | None]:
        """Search with about `room` nodes."""

    def clearances(self, poses: Floats) -> tuple[Floats, float]:
        """Return the `Route.clearances` of some poses now, up to what is needed; and that."""

    def carried_on(self, routes: list[Route]) -> Route:
        """Return a route joined to those booked after it, with a tail through the next goals.

        The tail only lets a plan reach past the last of them, as far as a stop needs.
        """


def finder_for(brief: Brief, vehicle: int) -> Finder:
    return (PoseFinder if brief.posed[vehicle] else PointFinder)(brief, vehicle)


class PointFinder:
    def __init__(self, brief: Brief, vehicle: int) -> None:
        self._brief, self._vehicle = brief, vehicle
        self._radius = float(brief.fleet.radii[vehicle])
        self._prospects: dict[object, Prospect] = {}  # by the ends of a trip

    def trip(self, goal: Floats) -> Trip:
        return lone_trip(self._brief, self._vehicle, goal, self._radius)

    def at_once(self, trip: Trip) -> Generator[None, None, Route | Failure]:
        found = yield from search(trip, 3 * SMALL_SEARCH, (yield from self._prospect(trip)))
        return self._shaped(trip, found) if isinstance(found, Found) else found

    def way(self, trip: Trip) -> Generator[None, None, Way | Failure]:
        prospect, coarseness = (yield from self._prospect(trip)), self._brief.coarseness
        found: Found | Failure = Failure.GAVE_UP
        if coarseness > 1:
            found = yield from search(
                trip._replace(cell=coarseness * trip.cell), SMALL_SEARCH, prospect
            )
        if not isinstance(found, Found):
            found = yield from find_way(trip, prospect)
        if not isinstance(found, Found):
            return found
        return Way(np.pad(found.points, ((0, 0), (0, 1)), constant_values=np.nan), found.nodes)

    def route(self, trip: Trip, room: int) -> Generator[None, None, Route | None]:
        found = yield from search(trip, room, (yield from self._prospect(trip)))
        return self._shaped(trip, found) if isinstance(found, Found) else None

    def clearances(self, poses: Floats) -> tuple[Floats, float]:
        needed = self._radius + self._brief.margin
        return leg_clearances(self._brief.obstacles, poses[:, :2].copy(), needed), needed

    def carried_on(self, routes: list[Route]) -> Route:
        return carried_on(self._brief, self._vehicle, routes)

    def _prospect(self, trip: Trip) -> Generator[None, None, Prospect]:
        ends = trip.start[:2], trip.goal[:2]
        if trip.hasty:
            return (yield from prospect(self._brief.chart, np.array(ends), trip.speed, hasty=True))
        if ends not in self._prospects:
            self._prospects[ends] = yield from prospect(
                self._brief.chart, np.array(ends), trip.speed
            )
        return self._prospects[ends]

    def _shaped(self, trip: Trip, found: Found) -> Route:
        body = self._brief.scenario.vehicles[self._vehicle]
        return shape(trip, found, body.max_speed, body.accelerations[0])
