"""The queue of vehicles that need a route, which is served in slices of bounded work."""

import math
from collections.abc import Callable, Collection

import numpy as np

from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.blockages import BY_OBSTACLES, BY_RULES, BY_TRAFFIC
from ssqcqp_ros.guidance.search.reachability import MapCheck, Reachability
from ssqcqp_ros.guidance.traffic.active_routes import ActiveRoutes
from ssqcqp_ros.guidance.traffic.policy import RoutingJob, Ticket, TrafficPolicy
from ssqcqp_ros.guidance.traffic.priority import priority_order
from ssqcqp_ros.guidance.traffic.route_monitor import RouteMonitor
from ssqcqp_ros.reasons import Cause
from ssqcqp_ros.vehicles.renumbering import Renumbering

# Ticks between checks of whether the routes are still open and followed.
_CHECK_TICKS = 4
# Seconds until a goal that could not be reached is tried again. It doubles up to the second.
_FIRST_RETRY, _LONGEST_RETRY = 1.0, 4.0
_REST_AFTER_WORK = 4.0  # times as long as a try took, at least, so that others get their turns
# No vehicle that sets off can end these, or the search is too dear to repeat for each that does.
_NOT_DUE_TO_TRAFFIC = *BY_OBSTACLES, *BY_RULES, Cause.SEARCHING, *BY_TRAFFIC


class Router:
    """Keeps a route for every vehicle that has a goal. First come, first served."""

    def __init__(self, vehicles: int, policy: TrafficPolicy) -> None:
        self._policy, self.turns = policy, 0
        self._begin(ActiveRoutes(vehicles))

    def update(self, routing: RoutingInput, more: Callable[[], bool], serves: bool) -> None:
        """Follow the vehicles, work on routes while `more` grants slices, and renew `snapshot`.

        Unless it `serves`, the queue is left for a call of `work_on`.
        """
        active, policy = self._active, self._policy
        active.take_goals(routing)
        active.follow(routing)
        self._enqueue(routing)
        self.work_on(routing, more if serves or not self.has_work else lambda: False)
        active.follow(routing, policy.precedences(routing, active))
        waiting = np.flatnonzero(active.waiting).tolist()
        awaited = {v: policy.name_of(active.waits_for[v], routing.scenario) for v in waiting}
        blockages = self._map_check.refined(routing, active.blockages, more)
        self.snapshot = active.snapshot(blockages, awaited)

    @property
    def has_work(self) -> bool:
        return bool(self._job or self._queue)

    def work_on(self, routing: RoutingInput, more: Callable[[], bool]) -> None:
        """Serve the queue while `more` grants slices. It shows in the next `snapshot`."""
        while self.has_work and more():
            self._work(routing)
        self._stop(self._policy.cancelled(), routing)
        if self._job is None:
            self._reachability.work(routing.time, more)

    def renumber(self, change: Renumbering) -> None:
        """Keep the routes as vehicles join and leave."""
        active = self._active.renumbered(change)
        for vehicle in self._policy.renumber(change):
            active.drop(vehicle)
        self._begin(active)

    def _begin(self, active: ActiveRoutes) -> None:
        self._active, self._reachability, self._map_check = active, Reachability(), MapCheck()
        self._monitor, self._next_check = RouteMonitor(len(active.progress)), -math.inf
        self._job_began = 0.0
        self._queue: dict[int, bool] = {}  # each with its `Ticket.afresh`
        self._job: tuple[int, RoutingJob] | None = None  # and the vehicle that it is for
        # For each goal that failed: when to try again, and after how long a pause.
        self._retries = dict.fromkeys(active.blockages, (-math.inf, _FIRST_RETRY))
        self.snapshot = active.snapshot(dict(active.blockages), {})

    def _enqueue(self, routing: RoutingInput) -> None:
        active, due = self._active, self._policy.due(routing, self._active)
        self._monitor.note_new_routes(active, routing)
        self._retries = {v: retry for v, retry in self._retries.items() if v in active.blockages}
        needy = {v for v, afresh in due.items() if afresh} | self._reachability.take_finished()
        if routing.time >= self._next_check:
            self._next_check = routing.time + (_CHECK_TICKS - 0.5) * routing.fleet.motion.period
            needy |= self._outdated(routing)
        unrouted = set(np.flatnonzero(routing.has_goal & ~active.routed).tolist())
        served = {self._job[0]} if self._job else set()
        fresh = sorted(v for v in (needy | unrouted) - served if not self._queue.get(v))
        if fresh:
            order = priority_order(routing, fresh, np.random.default_rng(self.turns))
            self._queue |= dict.fromkeys(order, True)
        if unrouted.intersection(fresh):
            # A vehicle that sets off may free a goal or a passage for those that it has blocked.
            blockages = active.blockages.items()
            blocked = [v for v, why in blockages if why.cause not in _NOT_DUE_TO_TRAFFIC]
            self._queue |= dict.fromkeys(self._free_to_retry(blocked), True)
        self._queue |= {v: False for v in due if v not in self._queue and v not in served}

    def _outdated(self, routing: RoutingInput) -> set[int]:
        """Return whose routes no longer serve. A stuck vehicle and those near it all start over."""
        active, monitor, radii = self._active, self._monitor, routing.radii
        needy = monitor.strayed(active, routing) | monitor.obstructed(active, routing)
        needy |= monitor.detoured(active, routing)
        stuck = np.flatnonzero(monitor.stuck(active, routing))
        distances = np.linalg.norm(routing.positions - routing.positions[stuck, None], axis=2)
        close = (distances < 2 * (radii + radii[stuck, None]) + routing.margin).any(axis=0)
        self._stop(np.flatnonzero(close).tolist(), routing)
        due = {vehicle for vehicle, (when, _) in self._retries.items() if routing.time >= when}
        retrying = due & active.blockages.keys()
        if len(routing.departures):
            retrying |= {v for v, why in active.blockages.items() if why.cause in BY_OBSTACLES}
        return {*self._free_to_retry(retrying), *np.flatnonzero(needy | close).tolist()}

    def _free_to_retry(self, vehicles: Collection[int]) -> list[int]:
        """One that makes room for its group goes on doing so until all of those are through."""
        under_way = set(self._active.groups().values()) if vehicles else set()
        return [v for v in vehicles if self._active.legs[v][0].group not in under_way]

    def _stop(self, vehicles: list[int], routing: RoutingInput) -> None:
        """Drop some routes. A blocked or placed vehicle keeps its own, unless it is in a group."""
        active = self._active
        if routed := active.routes.keys() & vehicles:
            keeps = {*active.blockages, *np.flatnonzero(routing.placed).tolist()}
            for vehicle in sorted(routed - (keeps - active.groups().keys())):
                active.drop(vehicle)

    def _work(self, routing: RoutingInput) -> None:
        """Do one slice of the job under way, or begin that of the next in the queue."""
        active = self._active
        if self._job is None:
            vehicle = next(iter(self._queue))
            ticket = Ticket(vehicle, self._queue.pop(vehicle), self.turns + 1)
            if not (routing.has_goal[vehicle] and (ticket.afresh or vehicle in active.legs)):
                return
            self._job = vehicle, self._policy.reserve(routing, active, ticket, self._reachability)
            self.turns, self._job_began = self.turns + 1, routing.time
        try:
            next(self._job[1])
        except StopIteration as end:
            self._job = None
            for vehicle, legs in end.value.items():
                self._queue.pop(vehicle, None)
                active.adopt(routing, vehicle, self._with_retry(vehicle, legs, routing.time))
            self._reachability.keep_only(active.blockages)

    def _with_retry(self, vehicle: int, legs: list[Leg], now: float) -> list[Leg]:
        """Set the next try of a goal that failed. During a long search, the last reason stands."""
        blockage, (_, pause) = legs[0].blockage, self._retries.pop(vehicle, (now, _FIRST_RETRY / 2))
        if blockage is None:
            return legs
        if blockage.cause is Cause.SEARCHING:
            blockage, pause = self._active.blockages.get(vehicle, blockage), _LONGEST_RETRY
        pause = min(2 * pause, _LONGEST_RETRY)
        self._retries[vehicle] = now + max(pause, _REST_AFTER_WORK * (now - self._job_began)), pause
        return [legs[0]._replace(blockage=blockage)]
