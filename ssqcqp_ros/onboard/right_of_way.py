"""The traffic policy of an onboard planner: who goes first, with no coordinator.

Each vehicle publishes a timed route and a bid. Where two routes conflict, the lower bid plans
again. Where they only cross, the published times give the order, and both read the same times.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.route import (
    ENTERED,
    FROM,
    OWNER,
    PASSED,
    RADIUS,
    RESERVATION,
    UNTIL,
    Route,
)
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.traffic.active_routes import ActiveRoutes
from ssqcqp_ros.guidance.traffic.policy import RoutingJob, Ticket
from ssqcqp_ros.guidance.traffic.precedence import NO_PRECEDENCES, PRECEDENCE_PAD, precedences_of
from ssqcqp_ros.knowledge.peers.commitment import name_key
from ssqcqp_ros.onboard.bidding import Bidding
from ssqcqp_ros.onboard.claim import leeway
from ssqcqp_ros.onboard.neighbours import Neighbour, reservations
from ssqcqp_ros.vehicles.renumbering import Renumbering
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, gather
from ssqcqp_ros.world.geometry.plane import capsule_distance
from ssqcqp_ros.world.scenario import Scenario

# A vehicle stays this many radii short of a clash, which leaves the other room to give way.
_STANDOFF = 8.0
_RETRY_PERIOD = 0.25  # seconds between two attempts to give way
# Seconds of waiting in a standstill before outbidding; and how many times that, if others move.
_JAM, _LONG_JAM = 3.0, 5


class RightOfWay:
    """The `TrafficPolicy` of one vehicle, whose constraints come from its neighbours' routes."""

    def __init__(self, name: str) -> None:
        self.others: list[Neighbour] = []
        self.rank, self.settled = (0.0, name), False
        self.goal: tuple[float, float] | None = None
        self._failures, self._outranked, self._awaited, self._turns = 0, False, "", 0
        self._here, self._insist, self._busy = np.zeros(2), False, False
        self._finished: Bidding | None = None  # in this tick
        self._reserved = self._quiet_since = self._awaited_since = -math.inf
        self._seen_at: dict[str, float] = {}  # each neighbour's progress

    def due(self, routing: RoutingInput, active: ActiveRoutes) -> dict[int, bool]:
        if self._busy:
            return {}
        outranked, self._outranked = self._outranked, False
        self._insist = self._is_jammed(active.waiting[0], routing.time)
        due = self._insist or (outranked and routing.time >= self._reserved + _RETRY_PERIOD)
        return {0: True} if due and routing.has_goal[0] else {}

    def reserve(
        self, routing: RoutingInput, active: ActiveRoutes, ticket: Ticket, searches: Reachability
    ) -> RoutingJob:
        self._note_goal(routing)
        self._turns, self._busy = ticket.number, True
        random = np.random.default_rng((name_key(self.rank[1]) + ticket.number - 1) % 2**32)
        bidding = Bidding(routing, self.others, self.rank, self._failures, self._insist, random)
        leg = yield from bidding.run(searches)
        self._finished, self._busy = bidding, False
        return {0: [leg]}

    def cancelled(self) -> list[int]:
        return []

    def precedences(self, routing: RoutingInput, active: ActiveRoutes) -> Floats:
        self._note_goal(routing)
        if self._finished:
            self.rank, self._failures = self._finished.rank, self._finished.failures
            self._reserved = self._quiet_since = self._awaited_since = routing.time
        self._finished, self.settled = None, False
        route, progress = active.routes.get(0), float(active.progress[0])
        stop = self._next_stop(routing, route, progress) if route else math.inf
        # It waits for itself to pass infinity, and so until the next tick lifts the constraint.
        constraint = [0, max(stop, progress), 0, math.inf]
        return np.array([constraint]) if stop < math.inf else NO_PRECEDENCES

    def name_of(self, awaited: int, scenario: Scenario) -> str:
        return self._awaited

    def renumber(self, change: Renumbering) -> set[int]:
        self._busy = False
        return set()

    def published(self, route: Route | None, progress: float) -> tuple[Floats, float, float]:
        """Return the rest of a route as a `Commitment` holds it, with its progress and schedule."""
        if self.goal is None:
            return np.zeros((0, 4)), 0.0, 0.0
        route = route or Route.staying(self._here)
        first = route.segment_at(progress)
        schedule = float(route.times[first, 0])
        rows = np.hstack([route.points[first:], route.times[first:] - schedule])
        # The neighbours' constraints ask about progress, so the first point moves along with it.
        rows[0, :2] = route.points_at(np.array([progress]))[0]
        return rows, progress, schedule

    def _note_goal(self, routing: RoutingInput) -> None:
        (x, y, _), self._here = routing.goals[0].tolist(), routing.positions[0]
        if routing.has_goal[0] and (x, y) != self.goal:
            # As with a central planner, short trips come first.
            self.rank = -math.dist((x, y), self._here) / routing.fleet.upper[0, 0], self.rank[1]
            self._failures = 0
        self.goal = (x, y) if routing.has_goal[0] else None

    def _is_jammed(self, waiting: bool, now: float) -> bool:
        """Whether it has waited long in a standstill, or very long for one that does not move."""
        progress = {other.name: round(other.head.progress, 2) for other in self.others}
        moved = {name for name, metres in progress.items() if self._seen_at.get(name) != metres}
        self._seen_at = progress
        if not waiting or self._awaited in moved:
            self._awaited_since = now
        if not waiting or moved:
            self._quiet_since = now
        # Each has its own patience, so that one alone breaks a cycle of waiting vehicles.
        patience = _JAM * (1 + name_key(f"{self.rank[1]} {self._turns}") % 100 / 100)
        quiet, awaiting = now - self._quiet_since, now - self._awaited_since
        return quiet > patience or awaiting > _LONG_JAM * patience

    def _next_stop(self, routing: RoutingInput, route: Route, progress: float) -> float:
        """Return how far along its route it has to wait, for a crossing or a conflict; or inf."""
        radius, others = float(routing.fleet.radii[0]), [o for o in self.others if len(o.route)]
        rows = [other.reservations(owner, 0.0) for owner, other in enumerate(others, 1)]
        rows.append(np.zeros((0, RESERVATION)))
        traffic = HashGrid.of(np.concatenate(rows), routing.cell_size)
        apart = radius + routing.margin + leeway(radius, routing.margin)

        ahead, _, schedule = self.published(route, progress)
        own, stop = reservations(ahead, radius, 0, schedule), math.inf
        own[:, PASSED : ENTERED + 1] += progress
        pads = np.full(len(others) + 1, apart + (PRECEDENCE_PAD - 1) * radius)
        for waiter, at, owner, past in precedences_of(own, traffic, pads):
            if waiter == 0 and others[int(owner) - 1].head.progress < past - 1e-3:
                stop, self._awaited = at, others[int(owner) - 1].name
                break

        # Routes may begin or end closer together than they are to pass.
        ends = [other.route[[0, -1], :2] - (ahead[0, :2], route.points[-1]) for other in others]
        closest = 0.88 * np.linalg.norm(np.reshape(ends, (-1, 2, 2)), axis=2).min(axis=1)
        conflicts = _conflicts(own, traffic, apart, closest)
        self.settled = bool(np.isinf(conflicts).all())
        for other, conflict in zip(others, conflicts.tolist(), strict=True):
            self._outranked |= conflict < math.inf and other.rank > self.rank and not self._busy
            if conflict - _STANDOFF * radius < stop:
                stop, self._awaited = conflict - _STANDOFF * radius, other.name
        return stop


@kernel
def _conflicts(own: Floats, traffic: HashGrid, apart: float, closest: Floats) -> Floats:
    """Return, for each owner from 1 on, how far along the own route it first clashes."""
    rows, conflicts = traffic.rows, np.full(len(closest), np.inf)
    for mine in own:
        ax, ay, bx, by = mine[0], mine[1], mine[2], mine[3]
        for row in traffic.found[: gather(traffic, ax, ay, bx, by, apart)]:
            other = int(rows[row, OWNER]) - 1
            together = rows[row, FROM] < mine[UNTIL] - 1e-3 and mine[FROM] < rows[row, UNTIL] - 1e-3
            wanted = min(apart, closest[other] - rows[row, RADIUS])
            if together and capsule_distance(ax, ay, bx, by, rows[row]) < wanted:
                conflicts[other] = min(conflicts[other], mine[PASSED])
    return conflicts
