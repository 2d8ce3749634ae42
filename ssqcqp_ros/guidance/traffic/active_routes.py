"""The legs that each vehicle has yet to drive, and how far along them it is."""

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.guidance.following.packed_routes import PackedRoutes, follow
from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.route import TINY, Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.blockages import BY_TRAFFIC
from ssqcqp_ros.guidance.search.finders import finder_for
from ssqcqp_ros.guidance.traffic.precedence import NO_PRECEDENCES
from ssqcqp_ros.guidance.traffic.snapshot import RouteSnapshot
from ssqcqp_ros.reasons import Reason
from ssqcqp_ros.vehicles.renumbering import Renumbering


class ActiveRoutes:
    """Each vehicle follows the first of its legs, and looks along the next if it drives through.

    The fields that `RouteSnapshot` has too are described there.
    """

    def __init__(self, vehicles: int) -> None:
        self.legs: dict[int, list[Leg]] = {}
        self.routes: dict[int, Route] = {}
        self.blockages: dict[int, Reason] = {}
        self.passing: set[int] = set()
        self.begun: set[int] = set()  # those that have begun a new route, until this is cleared
        self.packed, self.lengths = PackedRoutes.of(vehicles, {}), np.full(vehicles, np.nan)
        self.progress = np.zeros(vehicles)
        self.stops: Floats = np.zeros(vehicles)
        self.waits_for = np.full(vehicles, -1)  # who must pass before it may go beyond its stop
        self._starts, self._ends = np.zeros((2, vehicles))  # the mileages that its legs span
        self._grouped = np.zeros(vehicles, bool)  # its first leg is of a joint plan
        self._targets = np.full((vehicles, 3), np.nan)
        self._keys: dict[int, tuple[int, int]] = {}  # of the waypoints that its legs last served
        self._driven: dict[int, Route] = {}  # each route, with its tail if it has one
        self._missed: set[int] = set()  # those that went by their goals, and have to go back
        self._precedences, self._outdated = NO_PRECEDENCES, False

    @property
    def routed(self) -> Mask:
        return ~np.isnan(self.lengths)

    @property
    def waiting(self) -> Mask:
        """Whether each has come to a precedence constraint that is not yet met."""
        return np.asarray((self.waits_for >= 0) & (self.progress >= self.stops))

    @property
    def reserved_ahead(self) -> Floats:
        """The metres from each vehicle to the end of its last leg; NaN with none."""
        return np.asarray(self._ends - self._starts - self.progress + 0 * self.lengths)

    @property
    def mileages(self) -> Floats:
        return np.asarray(self._starts + self.progress)

    @property
    def stalled(self) -> dict[int, Reason]:
        """The blockages of those for whom a joint search has found no way."""
        return {v: why for v, why in self.blockages.items() if why.cause in BY_TRAFFIC}

    def groups(self) -> dict[int, int]:
        """Return the group of each vehicle that has some of a joint plan left to drive."""
        under_way = np.flatnonzero(self._grouped & (self.progress < self.lengths - TINY))
        return {vehicle: self.legs[vehicle][0].group for vehicle in under_way.tolist()}

    def first_awaited(self, vehicle: int) -> int:
        """Return the vehicle at the head of the queue in which one stands."""
        waiting = self.waiting
        for _ in waiting:
            vehicle = int(self.waits_for[vehicle]) if waiting[vehicle] else vehicle
        return vehicle

    def snapshot(self, blockages: dict[int, Reason], awaited: dict[int, str]) -> RouteSnapshot:
        routes = dict(self.routes), self.packed, blockages, awaited, list(self.passing)
        along = self.lengths.copy(), self.progress.copy(), self.stops, self.waits_for < 0
        return RouteSnapshot(*routes, *along)

    def take_goals(self, routing: RoutingInput) -> None:
        """Go on to the next leg where a goal is done with, and drop the routes to changed goals."""
        changed = ~(self._targets == routing.targets).all(axis=1) & self.routed
        changed[[v for v, key in self._keys.items() if key != routing.waypoints[v].key]] = True
        for vehicle in np.flatnonzero(changed).tolist():
            self._keep(routing, vehicle, self.legs[vehicle])
        # A vehicle that has gone by its goal and missed it makes for it again.
        beyond = self.lengths + 2 * routing.scenario.planner.goal_tolerance + routing.fleet.strides
        for vehicle in [v for v in self.passing if v in self._driven]:
            if self.progress[vehicle] >= min(beyond[vehicle], self._driven[vehicle].length):
                self._missed.add(vehicle)
                self._mark_outdated(vehicle)

    def adopt(self, routing: RoutingInput, vehicle: int, legs: list[Leg]) -> None:
        """Take new legs: after the present ones if they begin where those end, or else instead."""
        old, first = self.legs.get(vehicle, []), legs[0]
        follows = old and old[-1].waypoints.current + 1 == first.waypoints.current
        if not (follows and abs(old[-1].end - first.start) < TINY):
            self.drop(vehicle)
            old, self._starts[vehicle], self.progress[vehicle] = [], first.start, 0.0
        self._keep(routing, vehicle, old + legs)

    def drop(self, vehicle: int) -> None:
        """Leave a vehicle with no route."""
        for table in (self.legs, self.routes, self.blockages, self._keys):
            table.pop(vehicle, None)
        self.lengths[vehicle] = np.nan
        self._mark_outdated(vehicle)

    def follow(self, routing: RoutingInput, precedences: Floats | None = None) -> None:
        """Update everybody's progress and next stop, after taking in any new constraints."""
        tolerance, fleet = routing.scenario.planner.goal_tolerance, routing.fleet
        if self._outdated:
            for vehicle in self.routes.keys() - self._driven.keys():
                self._driven[vehicle] = self._with_tail(routing, vehicle)
            self.packed = PackedRoutes.of(len(self.progress), self._driven, tolerance)
        if self._outdated or precedences is not None:
            self._precedences = self._precedences if precedences is None else precedences
            self.packed = self.packed.with_precedences(self._precedences, self._starts)
        self._outdated = False
        # A vehicle that has arrived just short of its route's end must not keep others waiting.
        little = np.maximum(routing.half_widths, 2 * tolerance)
        there = routing.placed & (self.lengths - self.progress < little)
        self.progress[there] = self.lengths[there]
        self.stops, self.waits_for = follow(self.packed, fleet, routing.origins, self.progress)

    def renumbered(self, change: Renumbering) -> "ActiveRoutes":
        new, keys = ActiveRoutes(len(change.old_places)), change.keys(self._keys)
        new._starts, new.progress = change.rows(self._starts, 0), change.rows(self.progress, 0)
        for vehicle, legs in change.keys(self.legs).items():
            new._set(vehicle, legs, keys[vehicle])
        return new

    def _keep(self, routing: RoutingInput, vehicle: int, legs: list[Leg]) -> None:
        """Give a vehicle those of some legs that it has yet to drive, if they lead to its goal."""
        now, tolerance = routing.waypoints[vehicle], routing.scenario.planner.goal_tolerance
        legs = [leg for leg in legs if not (now.serial, 0) <= leg.waypoints.key < now.key]
        skipped = legs[0].start - self._starts[vehicle] if legs else 0.0
        # It may have passed a goal by chance, far from where its route was to.
        near = skipped - self.progress[vehicle] < 2 * (tolerance + routing.half_widths[vehicle])
        if legs and near and legs[0].serves(now, routing.targets[vehicle]):
            self.progress[vehicle] = max(self.progress[vehicle] - skipped, 0.0)
            self._set(vehicle, legs, now.key)
        else:
            self.drop(vehicle)

    def _set(self, vehicle: int, legs: list[Leg], key: tuple[int, int]) -> None:
        first = legs[0]
        if first.route is not self.routes.get(vehicle):
            self.begun.add(vehicle)
            self._missed.discard(vehicle)
        self.legs[vehicle], self.routes[vehicle], self._keys[vehicle] = legs, first.route, key
        self._starts[vehicle], self._ends[vehicle] = first.start, legs[-1].end
        self._targets[vehicle], self.lengths[vehicle] = first.target, first.route.length
        self._grouped[vehicle] = bool(first.group)
        if first.blockage:
            self.blockages[vehicle] = first.blockage
        self._mark_outdated(vehicle)

    def _mark_outdated(self, vehicle: int) -> None:
        self._driven.pop(vehicle, None)
        self.passing.discard(vehicle)
        self._outdated = True

    def _with_tail(self, routing: RoutingInput, vehicle: int) -> Route:
        """Return a vehicle's route, carried on past its goal if that is to be driven through."""
        route = self.routes[vehicle]
        stops_there = vehicle in self.blockages or vehicle in self._missed
        onward = routing.waypoints[vehicle].onward(routing.scenario.planner.yaw_tolerance)
        if stops_there or not (len(onward) and routing.fleet.motion.can_stand):
            return route
        routes = [leg.route for leg in self.legs[vehicle][: len(onward) + 1]]
        carried = finder_for(routing, vehicle).with_tail(routes, onward)
        if carried is not route:
            self.passing.add(vehicle)
        return carried
