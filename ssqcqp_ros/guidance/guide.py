"""The queue of those who need a route, which is served in slices of bounded work."""

import math
from collections.abc import Callable, Generator
from typing import Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.errand import Leg
from ssqcqp_ros.guidance.following import Following
from ssqcqp_ros.guidance.priority import booking_order
from ssqcqp_ros.guidance.review import Review
from ssqcqp_ros.guidance.scout import Scout
from ssqcqp_ros.guidance.trips import OBSTRUCTIONS, SEARCHING
from ssqcqp_ros.world.scenario import Scenario

# Ticks between looks at whether the routes are still open and followed.
_REVIEW_TICKS = 4
# Seconds until a goal that could not be reached is tried again. It doubles up to the second.
_FIRST_RETRY, _LONGEST_RETRY = 1.0, 4.0

Work = Generator[None, None, dict[int, list[Leg]]]


class Precedence(Protocol):
    """The rule of who goes first."""

    def due(self, guide: "Guide", brief: Brief) -> dict[int, bool]:
        """Return who must book, though their routes still serve; and whether afresh, or onward."""

    def book(self, guide: "Guide", brief: Brief, vehicle: int, afresh: bool) -> Work:
        """Book for a vehicle, and yield after each slice. Return its new legs, and any other's."""

    def cancelled(self) -> list[int]:
        """Return those who are to stop, since the booking under way starts where they are."""

    def gates(self, guide: "Guide", brief: Brief) -> Floats | None:
        """Return all gates, in order, or None if they are as before. Called once in each tick."""

    def awaited(self, guide: "Guide", vehicle: int, scenario: Scenario) -> str:
        """Name the one for whom a vehicle waits at its next stop."""

    def renumber(self, sources: Indices) -> set[int]:
        """As `Guide.renumber`. Return those whose routes are lost by that."""


class Guide:
    """Keeps a route for every vehicle that has a goal. First come, first served."""

    def __init__(self, vehicles: int, precedence: Precedence) -> None:
        self._precedence, self.rounds = precedence, 0
        self._begin(Following(vehicles))

    @property
    def is_booking(self) -> bool:
        return self._round is not None

    def update(self, brief: Brief, more: Callable[[], bool]) -> None:
        """Follow the vehicles, and work on new routes for as long as `more` grants slices."""
        following = self.following
        following.take_goals(brief)
        following.follow(brief)
        self._enqueue(brief)
        while (self._round or self._queue) and more():
            self._work(brief)
        self._stop(self._precedence.cancelled(), brief)
        while self._round is None and self.scout.searching() and more():
            self.scout.work(brief.time)
        following.follow(brief, self._precedence.gates(self, brief))

    def renumber(self, sources: Indices) -> None:
        """Keep the routes as vehicles join and leave. `sources` is each one's old place, or -1."""
        self._begin(self.following.renumbered(sources))
        for vehicle in self._precedence.renumber(sources):
            self.following.drop(vehicle)

    def awaited(self, vehicle: int, scenario: Scenario) -> str:
        """Name the one for whom a vehicle waits at its next stop."""
        return self._precedence.awaited(self, vehicle, scenario)

    def _begin(self, following: Following) -> None:
        self.following, self.scout = following, Scout()
        self._review, self._next_review = Review(len(following.progress)), -math.inf
        self._queue: dict[int, bool] = {}  # whether each is to book afresh
        self._round: tuple[int, Work] | None = None
        # For each goal that failed: when to try again, and after how long a pause.
        self._retries = dict.fromkeys(following.faults, (-math.inf, _FIRST_RETRY))

    def _enqueue(self, brief: Brief) -> None:
        following, due = self.following, self._precedence.due(self, brief)
        self._review.note_new_routes(following, brief)
        self._retries = {v: retry for v, retry in self._retries.items() if v in following.faults}
        needy = {vehicle for vehicle, afresh in due.items() if afresh} | self.scout.take_finished()
        if brief.time >= self._next_review:
            self._next_review = brief.time + (_REVIEW_TICKS - 0.5) * brief.fleet.motion.period
            needy |= self._reviewed(brief)
        unrouted = set(np.flatnonzero(brief.has_goal & ~following.routed).tolist())
        served = {self._round[0]} if self._round else set()
        fresh = sorted(v for v in (needy | unrouted) - served if not self._queue.get(v))
        if fresh:
            order = booking_order(brief, fresh, np.random.default_rng(self.rounds))
            self._queue |= dict.fromkeys(order, True)
        if unrouted.intersection(fresh):
            # One that sets off may leave a goal or a way free for those who waited on it.
            held_up = (
                v
                for v, fault in following.faults.items()
                if fault not in (*OBSTRUCTIONS, SEARCHING)
            )
            self._queue |= dict.fromkeys(held_up, True)
        self._queue |= {v: False for v in due if v not in self._queue and v not in served}

    def _reviewed(self, brief: Brief) -> set[int]:
        """Return those whose routes no longer serve. All round a stuck one start over together."""
        following, review = self.following, self._review
        needy = review.strayed(following, brief) | review.obstructed(following, brief)
        stuck = np.flatnonzero(review.stuck(following, brief))
        distances = np.linalg.norm(brief.positions - brief.positions[stuck, None], axis=2)
        close = (distances < 2 * (brief.radii + brief.radii[stuck, None]) + brief.margin).any(
            axis=0
        )
        self._stop(np.flatnonzero(close).tolist(), brief)
        retrying = {vehicle for vehicle, (when, _) in self._retries.items() if brief.time >= when}
        return retrying.union(np.flatnonzero(needy | close).tolist())

    def _stop(self, vehicles: list[int], brief: Brief) -> None:
        """Drop some routes. Those who stand anyway keep theirs, and so go on saying why."""
        following = self.following
        for vehicle in following.routes.keys() & vehicles:
            if vehicle not in following.faults and not brief.placed[vehicle]:
                following.drop(vehicle)

    def _work(self, brief: Brief) -> None:
        """Do one slice."""
        if self._round is None:
            vehicle = next(iter(self._queue))
            afresh = self._queue.pop(vehicle)
            if not (brief.has_goal[vehicle] and (afresh or vehicle in self.following.legs)):
                return
            self._round = vehicle, self._precedence.book(self, brief, vehicle, afresh)
            self.rounds += 1
        try:
            next(self._round[1])
        except StopIteration as end:
            self._round = None
            for vehicle, legs in end.value.items():
                self._queue.pop(vehicle, None)
                self.following.adopt(brief, vehicle, self._noting_fault(vehicle, legs, brief.time))
            self.scout.keep_only(set(self.following.faults))

    def _noting_fault(self, vehicle: int, legs: list[Leg], now: float) -> list[Leg]:
        """Set the next try of a goal that failed. While that is searched for, the reason stands."""
        fault, (_, pause) = legs[0].fault, self._retries.pop(vehicle, (now, _FIRST_RETRY / 2))
        if fault is SEARCHING:
            fault, pause = self.following.faults.get(vehicle, fault), _LONGEST_RETRY
        if fault is None:
            return legs
        pause = min(2 * pause, _LONGEST_RETRY)
        self._retries[vehicle] = now + pause, pause
        return [legs[0]._replace(fault=fault)]
