"""Who goes first, with no coordinator.

Each vehicle publishes a timed route and a bid. Where two routes clash, the lower bid books again.
Where they only cross, the published times give the order, and both read the same times.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.route import (
    AT,
    ENTERED,
    FROM,
    OTHER,
    OWNER,
    PASSED,
    PAST,
    RADIUS,
    RESERVATION,
    UNTIL,
    WAITER,
    Route,
)
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.traffic.precedence import NO_PRECEDENCES, PRECEDENCE_PAD, precedences_of
from ssqcqp_ros.guidance.traffic.router import Router, Work
from ssqcqp_ros.knowledge.peers.commitment import name_key
from ssqcqp_ros.onboard.claim import leeway
from ssqcqp_ros.onboard.neighbours import Neighbour, reservations
from ssqcqp_ros.onboard.reserving import Reserving
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, gather
from ssqcqp_ros.world.geometry.plane import capsule_distance
from ssqcqp_ros.world.scenario import Scenario

# A vehicle stays this many radii short of a clash, which leaves the other room to give way.
_STANDOFF = 8.0
_RETRY_PERIOD = 0.25  # seconds between two attempts to give way
# Seconds of waiting in a standstill before outbidding; and how many times that, if others move.
_JAM, _LONG_JAM = 3.0, 5


class RightOfWay:
    """The `TrafficPolicy` of one vehicle, whose gates come from its neighbours' routes."""

    def __init__(self, name: str) -> None:
        self.others: list[Neighbour] = []
        self.rank, self.settled = (0.0, name), False
        self._failures, self._outranked, self._awaited = 0, False, ""
        self.goal: tuple[float, float] | None = None
        self._here, self._insist = np.zeros(2), False
        self._reservation: Reserving | None = None  # that which is under way
        self._reserved = self._quiet_since = self._awaited_since = -math.inf
        self._seen_at: dict[str, float] = {}  # each neighbour's progress

    def due(self, router: Router, routing: RoutingInput) -> dict[int, bool]:
        if router.is_reserving:
            return {}
        outranked, self._outranked = self._outranked, False
        self._insist = self._is_jammed(router, routing)
        due = self._insist or (outranked and routing.time >= self._reserved + _RETRY_PERIOD)
        return {0: True} if due and routing.has_goal[0] else {}

    def reserve(self, router: Router, routing: RoutingInput, vehicle: int, afresh: bool) -> Work:
        self._note_goal(routing)
        seed = (name_key(self.rank[1]) + router.rounds - 1) % 2**32
        self._reservation = Reserving(
            routing, self.others, self.rank, self._failures, self._insist, seed
        )
        return {0: [(yield from self._reservation.run(router.reachability))]}

    def cancelled(self) -> list[int]:
        return []

    def precedences(self, router: Router, routing: RoutingInput) -> Floats:
        self._note_goal(routing)
        if self._reservation and not router.is_reserving:
            self.rank, self._failures = self._reservation.rank, self._reservation.failures
            self._reserved = self._quiet_since = self._awaited_since = routing.time
            self._reservation = None
        self.settled = False
        return self._next_stop(router, routing) if 0 in router.active.routes else NO_PRECEDENCES

    def renumber(self, sources: Indices) -> set[int]:
        self._reservation = None
        return set()

    def awaited(self, router: Router, vehicle: int, scenario: Scenario) -> str:
        return self._awaited

    def published(self, router: Router) -> tuple[Floats, float, float]:
        """Return the rest of the route as a `Commitment` holds it, its progress and schedule."""
        if self.goal is None:
            return np.zeros((0, 4)), 0.0, 0.0
        route = router.active.routes.get(0) or Route.staying(self._here)
        first = route.leg_at(router.active.progress[0])
        schedule = float(route.times[first, 0])
        rows = np.hstack([route.points[first:], route.times[first:] - schedule])
        # Progress is what the gates ask about, so the first point moves along with it.
        rows[0, :2] = route.points_at(router.active.progress[:1])[0]
        return rows, float(router.active.progress[0]), schedule

    def _note_goal(self, routing: RoutingInput) -> None:
        (x, y, _), self._here = routing.goals[0].tolist(), routing.positions[0]
        if routing.has_goal[0] and (x, y) != self.goal:
            # As in the central timetable, short trips come first.
            self.rank = -math.dist((x, y), self._here) / routing.fleet.upper[0, 0], self.rank[1]
            self._failures = 0
        self.goal = (x, y) if routing.has_goal[0] else None

    def _is_jammed(self, router: Router, routing: RoutingInput) -> bool:
        """Whether it has waited long in a standstill, or very long for one that does not move."""
        marks = {other.name: round(other.head.progress, 2) for other in self.others}
        moved = {name for name, mark in marks.items() if self._seen_at.get(name) != mark}
        self._seen_at = marks
        waiting = (
            router.active.waits_for[0] >= 0 and router.active.progress[0] >= router.active.stops[0]
        )
        if not waiting or self._awaited in moved:
            self._awaited_since = routing.time
        if not waiting or moved:
            self._quiet_since = routing.time
        # Each has its own patience, so that one alone breaks a ring of waiting vehicles.
        patience = _JAM * (1 + name_key(f"{self.rank[1]} {router.rounds}") % 100 / 100)
        quiet, awaiting = routing.time - self._quiet_since, routing.time - self._awaited_since
        return quiet > patience or awaiting > _LONG_JAM * patience

    def _next_stop(self, router: Router, routing: RoutingInput) -> Floats:
        """Return the first place at which to wait, as a gate that never opens by itself."""
        route = router.active.routes[0]
        progress = float(router.active.progress[0])
        radius = float(routing.fleet.radii[0])
        others = [other for other in self.others if len(other.route)]
        rows = [other.reservations(owner, 0.0) for owner, other in enumerate(others, 1)]
        traffic = HashGrid.of(
            np.concatenate([np.zeros((0, RESERVATION)), *rows]), routing.bucket_size
        )
        apart = radius + routing.margin + leeway(radius, routing.margin)

        ahead, _, schedule = self.published(router)
        own, stop = reservations(ahead, radius, 0, schedule), math.inf
        own[:, PASSED : ENTERED + 1] += progress
        precedences = precedences_of(
            own, traffic, np.full(len(others) + 1, apart + (PRECEDENCE_PAD - 1) * radius)
        )
        for at, owner, past in precedences[precedences[:, WAITER] == 0][:, [AT, OTHER, PAST]]:
            if others[int(owner) - 1].head.progress < past - 1e-3:
                stop, self._awaited = at, others[int(owner) - 1].name
                break

        # Routes may begin or end closer together than they are to pass.
        ends = [
            (other.route[0, :2] - ahead[0, :2], other.route[-1, :2] - route.points[-1])
            for other in others
        ]
        closest = 0.88 * np.linalg.norm(np.reshape(ends, (-1, 2, 2)), axis=2).min(axis=1)
        clashes = _clashes(own, traffic, apart, closest)
        self.settled = bool(np.isinf(clashes).all())
        for other, clash in zip(others, clashes.tolist(), strict=True):
            self._outranked |= (
                clash < math.inf and other.rank > self.rank and not router.is_reserving
            )
            if clash - _STANDOFF * radius < stop:
                stop, self._awaited = clash - _STANDOFF * radius, other.name
        return (
            np.array([[0, max(stop, progress), 0, math.inf]]) if stop < math.inf else NO_PRECEDENCES
        )


@kernel
def _clashes(own: Floats, traffic: HashGrid, apart: float, closest: Floats) -> Floats:
    """Return, for each owner from 1 on, how far along the own route it first clashes."""
    rows, clashes = traffic.rows, np.full(len(closest), np.inf)
    for reservation in own:
        ax, ay, bx, by = reservation[0], reservation[1], reservation[2], reservation[3]
        for row in traffic.found[: gather(traffic, ax, ay, bx, by, apart)]:
            other = int(rows[row, OWNER]) - 1
            together = (
                rows[row, FROM] < reservation[UNTIL] - 1e-3
                and reservation[FROM] < rows[row, UNTIL] - 1e-3
            )
            wanted = min(apart, closest[other] - rows[row, RADIUS])
            if together and capsule_distance(ax, ay, bx, by, rows[row]) < wanted:
                clashes[other] = min(clashes[other], reservation[PASSED])
    return clashes
