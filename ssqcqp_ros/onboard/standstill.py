"""Noticing that a vehicle and its neighbours stand, and that no waiting will end that."""

import math
from collections.abc import Sequence

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.knowledge.peers.commitment import name_key
from ssqcqp_ros.onboard.neighbours import Neighbour

# Seconds of waiting in a standstill before it is a jam; and how many times that, if others move.
_JAM, _LONG_JAM = 3.0, 5
_MOVED = 0.1  # of the half width, at any part of the body
_SIGMAS = 5.0  # of a pose's noise, which two poses of a standing vehicle seldom differ by
_STOOD = 2.0  # seconds, after which a neighbour that waits may be part of a ring


class Standstill:
    def __init__(self, name: str) -> None:
        self.stood = 0.0  # seconds since this vehicle last moved
        self._name, self._pose, self._moved = name, np.full(3, np.nan), 0.0
        self._quiet_since = self._awaited_since = -math.inf
        self._seen_at: dict[str, float] = {}  # each neighbour's progress

    def observe(
        self, routing: RoutingInput, noise: Floats, others: Sequence[Neighbour], awaited: str
    ) -> None:
        """`noise` is that of its position and heading; `awaited` is whom it waits for, if any."""
        (dx, dy, turn), now = routing.poses[0] - self._pose, routing.time
        levers = np.array([1.0, routing.fleet.radii[0] if routing.oriented[0] else 0.0])
        step = np.array([math.hypot(dx, dy), abs(math.remainder(turn, math.tau))])
        if not levers @ (step - _SIGMAS * noise).clip(0) < _MOVED * routing.half_widths[0]:
            self._pose, self._moved = routing.poses[0].copy(), now
        self.stood = now - self._moved
        progress = {other.name: round(other.head.progress, 2) for other in others}
        moved = {name for name, metres in progress.items() if self._seen_at.get(name) != metres}
        # One that stands at a goal which it only visits will go on by itself.
        moved |= {other.name for other in others if other.dwells}
        self._seen_at = progress
        if not awaited or awaited in moved:
            self._awaited_since = now
        if not awaited or moved:
            self._quiet_since = now

    def restart(self, now: float) -> None:
        self._quiet_since = self._awaited_since = now

    def is_jammed(self, now: float, turn: int) -> bool:
        """Whether it has waited long in a standstill, or very long for one that does not move."""
        # Each has its own patience, so that one alone breaks a ring of waiting vehicles.
        patience = _JAM * (1 + name_key(f"{self._name} {turn}") % 100 / 100)
        quiet, awaiting = now - self._quiet_since, now - self._awaited_since
        return quiet > patience or awaiting > _LONG_JAM * patience

    def getting_nowhere(self, others: Sequence[Neighbour]) -> list[str]:
        """Return those who stand, and wait by way of others for this vehicle or in a ring."""
        waiting = {name_key(one.name): one for one in others if one.intent.awaited}
        waiting = {key: one for key, one in waiting.items() if one.intent.stood > _STOOD}
        own = name_key(self._name)
        while ends := [
            k for k, one in waiting.items() if one.intent.awaited not in (own, *waiting)
        ]:
            waiting = {key: one for key, one in waiting.items() if key not in ends}
        return [one.name for one in waiting.values()]
