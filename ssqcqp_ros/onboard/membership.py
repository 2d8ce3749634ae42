"""A vehicle's part in a joint plan: being asked to stand, getting a route, and following it.

A vehicle that finds no way *leads* a group. It names the members, who stop and say so. It then
plans for all, and publishes their routes until each has taken its own. Nobody sets off before
that. Of two leaders that want one vehicle, the higher in rank gets it.
"""

import math
from collections import deque
from collections.abc import Sequence

from ssqcqp_ros.knowledge.peers.intent import Advice, Outcome
from ssqcqp_ros.onboard.neighbours import Neighbour

# Seconds for which a member must have stood; and after which the leader waits no more, for that or
# for the members to take their routes.
_STOOD, _PATIENCE = 0.3, 4.0
_REMEMBERED = 32


class Membership:
    def __init__(self, name: str) -> None:
        self.number, self.pending = 0, False  # as `group` and `pending` in `Intent`
        self.mates: list[str] = []  # the leader first, unless that is this vehicle
        self.advice: dict[str, Advice] = {}  # what it publishes as the leader
        self.received: Advice | None = None  # for itself, until it has taken that
        self._name, self._leader, self._since = name, (-math.inf, name), 0.0
        self._seen: deque[int] = deque(maxlen=_REMEMBERED)

    @property
    def leads(self) -> bool:
        return bool(self.number) and self._leader[1] == self._name

    def lead(self, number: int, bid: float, mates: list[str], now: float) -> None:
        self._join(number, (bid, self._name), mates, now)
        self.advice = dict.fromkeys(mates, Advice())

    def publish(self, own: Advice, others: dict[str, Advice], now: float) -> None:
        self.received, self.advice, self._since = own, others, now
        self.mates = list(others) or self.mates

    def leave(self) -> None:
        self.number, self.pending, self.advice, self.received = 0, False, {}, None

    def listen(self, others: Sequence[Neighbour], now: float) -> float | None:
        """Join the group of a leader that asks, and take its advice. Return a new leader's bid."""
        askers = [one for one in others if self._name in one.intent.advice]
        new = [one for one in askers if one.intent.group not in self._seen]
        best, bid = max(new, key=lambda one: one.rank, default=None), None
        if best and (not self.pending or best.rank > self._leader):
            mates = [best.name, *(name for name in best.intent.advice if name != self._name)]
            self._join(best.intent.group, best.rank, mates, now)
            bid = best.head.bid
        if self.leads and not self.pending and not self._awaited(others, now):
            self.advice = {}
        if self.pending and not self.leads:
            offers = (one.intent.advice for one in askers if one.intent.group == self.number)
            advice = next((offer[self._name] for offer in offers), None)
            if advice is None:
                self.leave()
            elif advice.outcome is not Outcome.PENDING:
                self.received = advice
        return bid

    def take(self, now: float) -> Advice | None:
        """Return the route that it is to follow from now on, if one has come."""
        advice, self.received = self.received, None
        if advice:
            self.pending, self._since = False, now
        return advice

    def members(self, others: Sequence[Neighbour]) -> list[Neighbour]:
        return [one for one in others if self.number and one.intent.group == self.number]

    def is_gathered(self, others: Sequence[Neighbour], stood: float, now: float) -> bool:
        """Whether it is time for the leader to plan."""
        standing = [one for one in self.members(others) if one.intent.stood >= _STOOD]
        are_there = len(standing) == len(self.mates) and stood >= _STOOD
        is_late = now > self._since + _PATIENCE
        return self.leads and self.pending and not self.received and (are_there or is_late)

    def holding_for(self, others: Sequence[Neighbour], now: float) -> str:
        """Name the vehicle for which it has to stand, if any."""
        return self.mates[0] if self.pending else self._awaited(others, now)

    def _awaited(self, others: Sequence[Neighbour], now: float) -> str:
        """Name a member that has yet to take its route."""
        is_recent = now < self._since + _PATIENCE
        return next((o.name for o in self.members(others) if o.intent.pending and is_recent), "")

    def _join(self, number: int, leader: tuple[float, str], mates: list[str], now: float) -> None:
        self.leave()
        self.number, self.pending, self.mates = number, True, mates
        self._leader, self._since = leader, now
        self._seen.append(number)
