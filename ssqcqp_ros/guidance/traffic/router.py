"""The queue of those who need a route, which is served in slices of bounded work."""

import math
from collections.abc import Callable, Generator
from typing import Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.search.single_agent import OBSTRUCTIONS, SEARCHING
from ssqcqp_ros.guidance.traffic.active_routes import ActiveRoutes
from ssqcqp_ros.guidance.traffic.priority import priority_order
from ssqcqp_ros.guidance.traffic.route_monitor import RouteMonitor
from ssqcqp_ros.world.scenario import Scenario

# Ticks between looks at whether the routes are still open and followed.
_CHECK_TICKS = 4
# Seconds until a goal that could not be reached is tried again. It doubles up to the second.
_FIRST_RETRY, _LONGEST_RETRY = 1.0, 4.0

Work = Generator[None, None, dict[int, list[Leg]]]


class TrafficPolicy(Protocol):
    """The rule of who goes first."""

    def due(self, router: "Router", routing: RoutingInput) -> dict[int, bool]:
        """Return who must book, though their routes still serve; and whether afresh, or onward."""

    def reserve(self, router: "Router", routing: RoutingInput, vehicle: int, afresh: bool) -> Work:
        """Book for a vehicle, and yield after each slice. Return its new legs, and any other's."""

    def cancelled(self) -> list[int]:
        """Return those who are to stop, since the booking under way starts where they are."""

    def precedences(self, router: "Router", routing: RoutingInput) -> Floats | None:
        """Return all gates, in order, or None if they are as before. Called once in each tick."""

    def awaited(self, router: "Router", vehicle: int, scenario: Scenario) -> str:
        """Name the one for whom a vehicle waits at its next stop."""

    def renumber(self, sources: Indices) -> set[int]:
        """As `Router.renumber`. Return those whose routes are lost by that."""


class Router:
    """Keeps a route for every vehicle that has a goal. First come, first served."""

    def __init__(self, vehicles: int, policy: TrafficPolicy) -> None:
        self._policy, self.rounds = policy, 0
        self._begin(ActiveRoutes(vehicles))

    @property
    def is_reserving(self) -> bool:
        return self._round is not None

    def update(self, routing: RoutingInput, more: Callable[[], bool]) -> None:
        """Follow the vehicles, and work on new routes for as long as `more` grants slices."""
        active = self.active
        active.take_goals(routing)
        active.follow(routing)
        self._enqueue(routing)
        while (self._round or self._queue) and more():
            self._work(routing)
        self._stop(self._policy.cancelled(), routing)
        while self._round is None and self.reachability.searching() and more():
            self.reachability.work(routing.time)
        active.follow(routing, self._policy.precedences(self, routing))

    def renumber(self, sources: Indices) -> None:
        """Keep the routes as vehicles join and leave. `sources` is each one's old place, or -1."""
        self._begin(self.active.renumbered(sources))
        for vehicle in self._policy.renumber(sources):
            self.active.drop(vehicle)

    def awaited(self, vehicle: int, scenario: Scenario) -> str:
        """Name the one for whom a vehicle waits at its next stop."""
        return self._policy.awaited(self, vehicle, scenario)

    def _begin(self, active: ActiveRoutes) -> None:
        self.active, self.reachability = active, Reachability()
        self._monitor, self._next_check = RouteMonitor(len(active.progress)), -math.inf
        self._queue: dict[int, bool] = {}  # whether each is to book afresh
        self._round: tuple[int, Work] | None = None
        # For each goal that failed: when to try again, and after how long a pause.
        self._retries = dict.fromkeys(active.faults, (-math.inf, _FIRST_RETRY))

    def _enqueue(self, routing: RoutingInput) -> None:
        active, due = self.active, self._policy.due(self, routing)
        self._monitor.note_new_routes(active, routing)
        self._retries = {v: retry for v, retry in self._retries.items() if v in active.faults}
        needy = {
            vehicle for vehicle, afresh in due.items() if afresh
        } | self.reachability.take_finished()
        if routing.time >= self._next_check:
            self._next_check = routing.time + (_CHECK_TICKS - 0.5) * routing.fleet.motion.period
            needy |= self._outdated(routing)
        unrouted = set(np.flatnonzero(routing.has_goal & ~active.routed).tolist())
        served = {self._round[0]} if self._round else set()
        fresh = sorted(v for v in (needy | unrouted) - served if not self._queue.get(v))
        if fresh:
            order = priority_order(routing, fresh, np.random.default_rng(self.rounds))
            self._queue |= dict.fromkeys(order, True)
        if unrouted.intersection(fresh):
            # One that sets off may leave a goal or a way free for those who waited on it.
            held_up = (
                v for v, fault in active.faults.items() if fault not in (*OBSTRUCTIONS, SEARCHING)
            )
            self._queue |= dict.fromkeys(held_up, True)
        self._queue |= {v: False for v in due if v not in self._queue and v not in served}

    def _outdated(self, routing: RoutingInput) -> set[int]:
        """Return those whose routes no longer serve. All round a stuck one start over together."""
        active, monitor = self.active, self._monitor
        needy = monitor.strayed(active, routing) | monitor.obstructed(active, routing)
        stuck = np.flatnonzero(monitor.stuck(active, routing))
        distances = np.linalg.norm(routing.positions - routing.positions[stuck, None], axis=2)
        close = (distances < 2 * (routing.radii + routing.radii[stuck, None]) + routing.margin).any(
            axis=0
        )
        self._stop(np.flatnonzero(close).tolist(), routing)
        retrying = {vehicle for vehicle, (when, _) in self._retries.items() if routing.time >= when}
        return retrying.union(np.flatnonzero(needy | close).tolist())

    def _stop(self, vehicles: list[int], routing: RoutingInput) -> None:
        """Drop some routes. Those who stand anyway keep theirs, and so go on saying why."""
        active = self.active
        for vehicle in active.routes.keys() & vehicles:
            if vehicle not in active.faults and not routing.placed[vehicle]:
                active.drop(vehicle)

    def _work(self, routing: RoutingInput) -> None:
        """Do one slice."""
        if self._round is None:
            vehicle = next(iter(self._queue))
            afresh = self._queue.pop(vehicle)
            if not (routing.has_goal[vehicle] and (afresh or vehicle in self.active.legs)):
                return
            self._round = vehicle, self._policy.reserve(self, routing, vehicle, afresh)
            self.rounds += 1
        try:
            next(self._round[1])
        except StopIteration as end:
            self._round = None
            for vehicle, legs in end.value.items():
                self._queue.pop(vehicle, None)
                self.active.adopt(routing, vehicle, self._noting_fault(vehicle, legs, routing.time))
            self.reachability.keep_only(set(self.active.faults))

    def _noting_fault(self, vehicle: int, legs: list[Leg], now: float) -> list[Leg]:
        """Set the next try of a goal that failed. While that is searched for, the reason stands."""
        fault, (_, pause) = legs[0].fault, self._retries.pop(vehicle, (now, _FIRST_RETRY / 2))
        if fault is SEARCHING:
            fault, pause = self.active.faults.get(vehicle, fault), _LONGEST_RETRY
        if fault is None:
            return legs
        pause = min(2 * pause, _LONGEST_RETRY)
        self._retries[vehicle] = now + pause, pause
        return [legs[0]._replace(fault=fault)]
