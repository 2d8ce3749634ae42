"""Who goes first, with no coordinator.

Each vehicle publishes a timed route and a bid. Where two routes clash, the lower bid books again.
Where they only cross, the published times give the order, and both read the same times.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.gates import GATE_PAD, NO_GATES, gates_of
from ssqcqp_ros.guidance.guide import Guide, Work
from ssqcqp_ros.guidance.route import (
    AT,
    BOOKING,
    ENTERED,
    FROM,
    OTHER,
    OWNER,
    PASSED,
    PAST,
    RADIUS,
    UNTIL,
    WAITER,
    Route,
)
from ssqcqp_ros.knowledge.commitment import name_key
from ssqcqp_ros.onboard.booking import Booking
from ssqcqp_ros.onboard.neighbours import Neighbour, bookings
from ssqcqp_ros.onboard.territory import leeway
from ssqcqp_ros.world.buckets import Buckets, gather
from ssqcqp_ros.world.geometry import capsule_distance
from ssqcqp_ros.world.scenario import Scenario

# A vehicle stays this many radii short of a clash, which leaves the other room to give way.
_STANDOFF = 8.0
_REBOOKING = 0.25  # seconds between two attempts to give way
# Seconds of waiting in a standstill before outbidding; and how many times that, if others move.
_JAM, _LONG_JAM = 3.0, 5


class RightOfWay:
    """The `Precedence` of one vehicle, whose gates come from its neighbours' routes."""

    def __init__(self, name: str) -> None:
        self.others: list[Neighbour] = []
        self.rank, self.settled = (0.0, name), False
        self._failures, self._outranked, self._awaited = 0, False, ""
        self.goal: tuple[float, float] | None = None
        self._here, self._insist = np.zeros(2), False
        self._booking: Booking | None = None  # that which is under way
        self._booked = self._quiet_since = self._awaited_since = -math.inf
        self._seen_at: dict[str, float] = {}  # each neighbour's progress

    def due(self, guide: Guide, brief: Brief) -> dict[int, bool]:
        if guide.is_booking:
            return {}
        outranked, self._outranked = self._outranked, False
        self._insist = self._is_jammed(guide, brief)
        due = self._insist or (outranked and brief.time >= self._booked + _REBOOKING)
        return {0: True} if due and brief.has_goal[0] else {}

    def book(self, guide: Guide, brief: Brief, vehicle: int, afresh: bool) -> Work:
        self._note_goal(brief)
        seed = (name_key(self.rank[1]) + guide.rounds - 1) % 2**32
        self._booking = Booking(brief, self.others, self.rank, self._failures, self._insist, seed)
        return {0: [(yield from self._booking.run(guide.scout))]}

    def gates(self, guide: Guide, brief: Brief) -> Floats:
        self._note_goal(brief)
        if self._booking and not guide.is_booking:
            self.rank, self._failures = self._booking.rank, self._booking.failures
            self._booked = self._quiet_since = self._awaited_since = brief.time
            self._booking = None
        self.settled = False
        return self._next_gate(guide, brief) if 0 in guide.following.routes else NO_GATES

    def renumber(self, sources: Indices) -> set[int]:
        self._booking = None
        return set()

    def awaited(self, guide: Guide, vehicle: int, scenario: Scenario) -> str:
        return self._awaited

    def published(self, guide: Guide) -> tuple[Floats, float, float]:
        """Return the rest of the route as a `Commitment` holds it, its progress and schedule."""
        if self.goal is None:
            return np.zeros((0, 4)), 0.0, 0.0
        route = guide.following.routes.get(0) or Route.staying(self._here)
        first = route.leg_at(guide.following.progress[0])
        schedule = float(route.times[first, 0])
        rows = np.hstack([route.points[first:], route.times[first:] - schedule])
        # Progress is what the gates ask about, so the first point moves along with it.
        rows[0, :2] = route.points_at(guide.following.progress[:1])[0]
        return rows, float(guide.following.progress[0]), schedule

    def _note_goal(self, brief: Brief) -> None:
        (x, y, _), self._here = brief.goals[0].tolist(), brief.positions[0]
        if brief.has_goal[0] and (x, y) != self.goal:
            # As in the central timetable, short trips come first.
            self.rank = -math.dist((x, y), self._here) / brief.fleet.upper[0, 0], self.rank[1]
            self._failures = 0
        self.goal = (x, y) if brief.has_goal[0] else None

    def _is_jammed(self, guide: Guide, brief: Brief) -> bool:
        """Whether it has waited long in a standstill, or very long for one that does not move."""
        marks = {other.name: round(other.head.progress, 2) for other in self.others}
        moved = {name for name, mark in marks.items() if self._seen_at.get(name) != mark}
        self._seen_at = marks
        waiting = (
            guide.following.waits_for[0] >= 0
            and guide.following.progress[0] >= guide.following.stops[0]
        )
        if not waiting or self._awaited in moved:
            self._awaited_since = brief.time
        if not waiting or moved:
            self._quiet_since = brief.time
        # Each has its own patience, so that one alone breaks a ring of waiting vehicles.
        patience = _JAM * (1 + name_key(f"{self.rank[1]} {guide.rounds}") % 100 / 100)
        quiet, awaiting = brief.time - self._quiet_since, brief.time - self._awaited_since
        return quiet > patience or awaiting > _LONG_JAM * patience

    def _next_gate(self, guide: Guide, brief: Brief) -> Floats:
        """Return the first place at which to wait, as a gate that never opens by itself."""
        route = guide.following.routes[0]
        progress = float(guide.following.progress[0])
        radius = float(brief.fleet.radii[0])
        others = [other for other in self.others if len(other.route)]
        rows = [other.bookings(owner, 0.0) for owner, other in enumerate(others, 1)]
        traffic = Buckets.of(np.concatenate([np.zeros((0, BOOKING)), *rows]), brief.bucket_size)
        apart = radius + brief.margin + leeway(radius, brief.margin)

        ahead, _, schedule = self.published(guide)
        own, stop = bookings(ahead, radius, 0, schedule), math.inf
        own[:, PASSED : ENTERED + 1] += progress
        gates = gates_of(own, traffic, np.full(len(others) + 1, apart + (GATE_PAD - 1) * radius))
        for at, owner, past in gates[gates[:, WAITER] == 0][:, [AT, OTHER, PAST]]:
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
            self._outranked |= clash < math.inf and other.rank > self.rank and not guide.is_booking
            if clash - _STANDOFF * radius < stop:
                stop, self._awaited = clash - _STANDOFF * radius, other.name
        return np.array([[0, max(stop, progress), 0, math.inf]]) if stop < math.inf else NO_GATES


@kernel
def _clashes(own: Floats, traffic: Buckets, apart: float, closest: Floats) -> Floats:
    """Return, for each owner from 1 on, how far along the own route it first clashes."""
    rows, clashes = traffic.rows, np.full(len(closest), np.inf)
    for booking in own:
        ax, ay, bx, by = booking[0], booking[1], booking[2], booking[3]
        for row in traffic.found[: gather(traffic, ax, ay, bx, by, apart)]:
            other = int(rows[row, OWNER]) - 1
            together = (
                rows[row, FROM] < booking[UNTIL] - 1e-3 and booking[FROM] < rows[row, UNTIL] - 1e-3
            )
            wanted = min(apart, closest[other] - rows[row, RADIUS])
            if together and capsule_distance(ax, ay, bx, by, rows[row]) < wanted:
                clashes[other] = min(clashes[other], booking[PASSED])
    return clashes
