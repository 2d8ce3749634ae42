"""The routes that the vehicles follow, and how far along them they are."""

from collections.abc import Iterator, Mapping

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.guidance.following.packed_routes import PackedRoutes, follow
from ssqcqp_ros.guidance.leg import Errand, Leg
from ssqcqp_ros.guidance.route import TINY, Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.finders import finder_for
from ssqcqp_ros.guidance.traffic.precedence import NO_PRECEDENCES


class _Ahead(Mapping[int, Floats]):
    """Most plans are never asked for their routes."""

    def __init__(self, routes: dict[int, Route], progress: Floats) -> None:
        self._routes, self._progress = routes, progress

    def __getitem__(self, vehicle: int) -> Floats:
        route = self._routes[vehicle]
        return route.points[route.leg_at(self._progress[vehicle]) + 1 :]

    def __iter__(self) -> Iterator[int]:
        return iter(self._routes)

    def __len__(self) -> int:
        return len(self._routes)


class ActiveRoutes:
    """Each vehicle follows the first of its legs, and looks along the next if it drives through."""

    def __init__(self, vehicles: int) -> None:
        self.legs: dict[int, list[Leg]] = {}
        self.routes: dict[int, Route] = {}  # of each one's first leg
        self.faults: dict[int, str] = {}  # why a goal cannot be reached
        self.passing: set[int] = set()  # those whose courses go on past their goals
        self.progress = np.zeros(vehicles)  # along each route
        self.stops: Floats = np.zeros(vehicles)  # how far along it each vehicle may go for now
        self.waits_for = np.full(vehicles, -1)  # who must pass before it may go further
        self.lengths = np.full(vehicles, np.nan)  # of each route
        self.begun: set[int] = set()  # those who have begun a new route, until that is cleared
        self._starts, self._ends = np.zeros((2, vehicles))  # the mileages that its legs span
        self._targets = np.full((vehicles, 3), np.nan)
        self._errands: dict[int, Errand] = {}  # those that the legs were last checked against
        self._driven: dict[int, Route] = {}  # each route, with its tail if it has one
        self._missed: set[int] = set()  # those who went by their goals, and have to go back
        self._precedences, self._outdated = NO_PRECEDENCES, False
        self.packed = PackedRoutes.of(vehicles, {})

    @property
    def routed(self) -> Mask:
        return ~np.isnan(self.lengths)

    @property
    def reserved_ahead(self) -> Floats:
        """The metres from each vehicle to the end of its last leg; NaN with none."""
        return np.asarray(self._ends - self._starts - self.progress + 0 * self.lengths)

    @property
    def mileages(self) -> Floats:
        return np.asarray(self._starts + self.progress)

    def ending(self, tolerance: float) -> Mask:
        """Return which vehicles have nothing left of their routes but the last approach."""
        ending = (self.waits_for < 0) & (self.lengths - self.progress <= 2 * tolerance)
        ending[list(self.passing)] = False
        return np.asarray(ending)

    def aim(self, vehicle: int) -> Floats:
        """Return the point of its route for which a vehicle steers."""
        route, here = self.routes[vehicle], self.progress[vehicle]
        ahead = np.interp(here, route.distances, route.pace[:, 0])
        return np.asarray(route.points_at(np.array([min(here + ahead, self.stops[vehicle])]))[0])

    def ahead(self) -> Mapping[int, Floats]:
        """Return the points that are left of each route."""
        return _Ahead(dict(self.routes), self.progress.copy())

    def take_goals(self, routing: RoutingInput) -> None:
        """Go on to the next leg where a goal is done with, and drop the routes to changed goals."""
        changed = ~(self._targets == routing.targets).all(axis=1) & self.routed
        changed[[v for v, errand in self._errands.items() if errand is not routing.errands[v]]] = (
            True
        )
        for vehicle in np.flatnonzero(changed).tolist():
            self._keep(routing, vehicle, self.legs[vehicle])
        # One that has gone by its goal and missed it makes for it again.
        beyond = self.lengths + 2 * routing.scenario.planner.goal_tolerance + routing.fleet.strides
        for vehicle in [v for v in self.passing if v in self._driven]:
            if self.progress[vehicle] >= min(beyond[vehicle], self._driven[vehicle].length):
                self._missed.add(vehicle)
                self._lay_again(vehicle)

    def adopt(self, routing: RoutingInput, vehicle: int, legs: list[Leg]) -> None:
        """Take new legs: after the present ones if they begin where those end, or else instead."""
        old = self.legs.get(vehicle, [])
        onward = (
            old and old[-1].number + 1 == legs[0].number and abs(old[-1].end - legs[0].start) < TINY
        )
        if not onward:
            self.drop(vehicle)
            self._starts[vehicle], self.progress[vehicle] = legs[0].start, 0.0
        self._keep(routing, vehicle, old + legs if onward else legs)

    def drop(self, vehicle: int) -> None:
        """Leave a vehicle with no route."""
        for table in (self.legs, self.routes, self.faults, self._errands):
            table.pop(vehicle, None)
        self.lengths[vehicle] = np.nan
        self._lay_again(vehicle)

    def follow(self, routing: RoutingInput, precedences: Floats | None = None) -> None:
        """Update everybody's progress and next stop, after taking in any new gates."""
        if self._outdated or precedences is not None:
            self._precedences = self._precedences if precedences is None else precedences
            self._lay_course(routing)
        # One that has arrived a little short of its route's end must not keep others waiting.
        little = np.maximum(routing.half_widths, 2 * routing.scenario.planner.goal_tolerance)
        there = routing.placed & (self.lengths - self.progress < little)
        self.progress[there] = self.lengths[there]
        self.stops, self.waits_for = follow(
            self.packed, routing.fleet, routing.origins, self.progress
        )

    def renumbered(self, sources: Indices) -> "ActiveRoutes":
        """Return the same for a fleet in which each had the place in `sources`, or -1 for none."""
        new = ActiveRoutes(len(sources))
        for vehicle, old in enumerate(sources.tolist()):
            if old >= 0:
                new._starts[vehicle], new.progress[vehicle] = self._starts[old], self.progress[old]
            if old in self.legs:
                new._set(vehicle, self.legs[old], self._errands[old])
        return new

    def _keep(self, routing: RoutingInput, vehicle: int, legs: list[Leg]) -> None:
        """Set a vehicle's legs to those of some that it still has to drive."""
        errand = routing.errands[vehicle]
        legs = [
            leg for leg in legs if leg.errand.goals is not errand.goals or leg.number >= errand.done
        ]
        skipped = legs[0].start - self._starts[vehicle] if legs else 0.0
        # It may have passed a goal by chance, far from where its route was to.
        near = skipped - self.progress[vehicle] < 2 * (
            routing.scenario.planner.goal_tolerance + routing.half_widths[vehicle]
        )
        if not (legs and near and legs[0].serves(errand, routing.targets[vehicle])):
            self.drop(vehicle)
            return
        self.progress[vehicle] = max(self.progress[vehicle] - skipped, 0.0)
        self._set(vehicle, legs, errand)

    def _set(self, vehicle: int, legs: list[Leg], errand: Errand) -> None:
        first = legs[0]
        if first.route is not self.routes.get(vehicle):
            self.begun.add(vehicle)
            self._missed.discard(vehicle)
        self.legs[vehicle], self.routes[vehicle], self._errands[vehicle] = legs, first.route, errand
        self._starts[vehicle], self._ends[vehicle] = first.start, legs[-1].end
        self._targets[vehicle], self.lengths[vehicle] = first.target, first.route.length
        if first.fault:
            self.faults[vehicle] = first.fault
        self._lay_again(vehicle)

    def _lay_again(self, vehicle: int) -> None:
        self._driven.pop(vehicle, None)
        self.passing.discard(vehicle)
        self._outdated = True

    def _lay_course(self, routing: RoutingInput) -> None:
        if self._outdated:
            for vehicle in self.routes.keys() - self._driven.keys():
                self._driven[vehicle] = self._with_tail(routing, vehicle)
            tolerance, self._outdated = routing.scenario.planner.goal_tolerance, False
            self.packed = PackedRoutes.of(len(self.progress), self._driven, tolerance)
        self.packed = self.packed.with_precedences(self._precedences, self._starts)

    def _with_tail(self, routing: RoutingInput, vehicle: int) -> Route:
        route, onward = self.routes[vehicle], len(routing.errands[vehicle].onward)
        if (
            not (onward and routing.fleet.motion.can_stand)
            or vehicle in self.faults
            or vehicle in self._missed
        ):
            return route
        routes = [leg.route for leg in self.legs[vehicle][: onward + 1]]
        carried = finder_for(routing, vehicle).with_tail(routes)
        if carried is not route:
            self.passing.add(vehicle)
        return carried
