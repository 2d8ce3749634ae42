"""The two ways to find a route: among points for a disc that pivots, or else among poses."""

from collections.abc import Generator
from typing import Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.onward import carried_on
from ssqcqp_ros.guidance.poses.finder import PoseFinder
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.search import Failure, Found, search
from ssqcqp_ros.guidance.shaping import leg_clearances, shape
from ssqcqp_ros.guidance.terrain import Trip
from ssqcqp_ros.guidance.trips import Way, find_way, lone_trip


class Finder(Protocol):
    """One vehicle's searches during one round. Each yields after every slice of work."""

    def trip(self, goal: Floats) -> Trip:
        """Return the trip to a pose, with the floor to itself."""

    def way(self, trip: Trip) -> Generator[None, None, Way | Failure]:
        """Find out, however long it takes, whether a lone trip can be made."""

    def route(self, trip: Trip, room: int) -> Generator[None, None, Route | None]:
        """Search with about `room` nodes."""

    def clearances(self, poses: Floats) -> tuple[Floats, float]:
        """Return the `Route.clearances` of some poses now, up to what is needed; and that."""

    def carried_on(self, route: Route) -> Route:
        """Return a route with a tail through the next goals, as far as a stop needs.

        The tail only lets a plan reach past the goal. It is not booked, since the route is replaced
        as soon as the goal is passed.
        """


def finder_for(brief: Brief, vehicle: int) -> Finder:
    return (PoseFinder if brief.posed[vehicle] else PointFinder)(brief, vehicle)


class PointFinder:
    def __init__(self, brief: Brief, vehicle: int) -> None:
        self._brief, self._vehicle = brief, vehicle
        self._radius = float(brief.fleet.radii[vehicle])

    def trip(self, goal: Floats) -> Trip:
        return lone_trip(self._brief, self._vehicle, goal, self._radius)

    def way(self, trip: Trip) -> Generator[None, None, Way | Failure]:
        found = yield from find_way(trip)
        if not isinstance(found, Found):
            return found
        return Way(np.pad(found.points, ((0, 0), (0, 1)), constant_values=np.nan), found.nodes)

    def route(self, trip: Trip, room: int) -> Generator[None, None, Route | None]:
        found, body = (yield from search(trip, room)), self._brief.scenario.vehicles[self._vehicle]
        if not isinstance(found, Found):
            return None
        return shape(trip, found, body.max_speed, body.accelerations[0])

    def clearances(self, poses: Floats) -> tuple[Floats, float]:
        needed = self._radius + self._brief.margin
        return leg_clearances(self._brief.obstacles, poses[:, :2].copy(), needed), needed

    def carried_on(self, route: Route) -> Route:
        return carried_on(self._brief, self._vehicle, route)
