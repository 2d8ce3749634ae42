"""A vehicle that is in a closed area makes for the nearest place outside, whatever its goal."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.nearest_exit import nearest_exit
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.guidance.traffic.snapshot import RouteSnapshot
from ssqcqp_ros.knowledge.waypoints import NO_WAYPOINTS, Waypoints, as_pose
from ssqcqp_ros.reasons import Cause, Report, Status
from ssqcqp_ros.world.environment.restricted_floor import ClosedArea

_RETRY = 3.0  # seconds from a search that found nothing to the next
_PASSING = Cause.SEARCHING, Cause.YIELDING  # these say nothing against a place
# Seconds with no route until a place is given up. One that has just come out of the door is an
# obstacle until it stands, and only then gives way.
_SETTLING = 2.5
_SERIAL = -1  # of no list that was sent


@dataclass
class _Leaver:
    areas: frozenset[ClosedArea]
    place: Floats | None = None
    search: Sliced[Floats | None] | None = None
    next_search: float = -math.inf
    failed: bool = False  # a search or a route has, and none has been found since
    refused: list[Floats] = field(default_factory=list)  # places to which there was no route
    routed: float = -math.inf  # when it was last not blocked

    def review(self, vehicle: int, routes: RouteSnapshot, now: float) -> None:
        """Give up a place to which there is no route."""
        blockage = routes.blockages.get(vehicle)
        self.routed = self.routed if blockage else now
        if self.place is None or (blockage and blockage.cause in _PASSING):
            return
        if blockage and now > self.routed + _SETTLING:
            self.refused.append(self.place)
            self.place, self.failed = None, True
        elif vehicle in routes.routes and not blockage:
            self.failed = False

    def work(self, now: float, more: Callable[[], bool]) -> None:
        try:
            while self.search and more():
                next(self.search)
        except StopIteration as end:
            self.search, self.place = None, end.value
            if self.place is None:
                self.failed, self.refused, self.next_search = True, [], now + _RETRY


class Exits:
    def __init__(self) -> None:
        self._leavers: dict[int, _Leaver] = {}

    def redirect(
        self,
        routing: RoutingInput,
        routes: RouteSnapshot,
        held: Collection[int],
        more: Callable[[], bool],
    ) -> RoutingInput:
        """Return the input with an exit for the goal of each that can leave, or with none yet."""
        old, self._leavers = self._leavers, {}
        for vehicle, areas in routing.intrusions.items():
            if vehicle not in held:
                goes_on = vehicle in old and areas <= old[vehicle].areas
                self._leavers[vehicle] = old[vehicle] if goes_on else _Leaver(areas)
        if not self._leavers:
            return routing
        # A vehicle with no goal would be an obstacle to its own search.
        goals, vehicles = routing.goals.copy(), list(self._leavers)
        goals[vehicles] = routing.poses[vehicles]
        unparked, waypoints = replace(routing, goals=goals.copy()), list(routing.waypoints)
        for vehicle, leaver in self._leavers.items():
            leaver.review(vehicle, routes, routing.time)
            if leaver.place is None and routing.time >= leaver.next_search:
                leaver.search = leaver.search or self._search(unparked, vehicle)
                leaver.work(routing.time, more)
            place = None if leaver.place is None else tuple(leaver.place.tolist())
            waypoints[vehicle] = Waypoints((place,), serial=_SERIAL) if place else NO_WAYPOINTS
            goals[vehicle] = as_pose(place)
        return replace(routing, goals=goals, waypoints=waypoints)

    def reports(self, routes: RouteSnapshot) -> dict[int, Report]:
        reports = {}
        for vehicle, leaver in self._leavers.items():
            label = min(one.label for one in leaver.areas)
            if leaver.failed:
                reports[vehicle] = Report(Status.BLOCKED, Cause.NO_WAY_OUT(label))
            elif vehicle in routes.awaited:
                reports[vehicle] = Report(Status.WAITING, Cause.YIELDING(routes.awaited[vehicle]))
            elif vehicle in routes.routes and vehicle not in routes.blockages:
                reports[vehicle] = Report(Status.DRIVING, Cause.LEAVING(label))
            else:
                reports[vehicle] = Report(Status.WAITING, Cause.ROUTING())
        return reports

    def _search(self, routing: RoutingInput, vehicle: int) -> Sliced[Floats | None]:
        """An exit keeps off the others' goals, and off the exits that were found before it."""
        radius, leavers = routing.radii[vehicle] + 2 * routing.margin, self._leavers
        taken = [(*place, 2 * radius) for place in leavers[vehicle].refused]
        for other in np.flatnonzero(routing.has_goal).tolist():
            place = leavers[other].place if other in leavers else routing.goals[other, :2]
            if place is not None:
                taken.append((*place, radius + routing.radii[other]))
        return (yield from nearest_exit(routing, vehicle, np.reshape(taken, (-1, 3))))
