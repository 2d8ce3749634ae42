"""Who has seen which of this vehicle's leases and claims, and the messages that find that out.

docs/onboard.md has the argument for these rules.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.knowledge.peers.commitment import Commitment, Head, name_key
from ssqcqp_ros.knowledge.peers.inbox import Inbox
from ssqcqp_ros.knowledge.peers.intent import Intent
from ssqcqp_ros.knowledge.peers.messages import Lease, Notice, PeerMessage, Reply, Update, pack
from ssqcqp_ros.onboard.lease_policy import LeasePolicy, Pace
from ssqcqp_ros.onboard.leases import TOUCHING, Leases

# A receipt for a message older than this many is too old to be of use.
_REMEMBERED = 100
_SOON = 1.0  # seconds of driving; leases as near as that get receipts before they need them


class Receipts:
    """The members are the scenario's vehicles, and any other that has been heard of."""

    def __init__(self, name: str) -> None:
        self.sequence = 0  # of the newest message made
        self.lagging: list[str] = []  # whose receipts the open requests wait for
        self.audience: list[str] = []  # who the newest commitment went to
        self.began_at_start = False  # if not, its planner was restarted, and others have moved too
        self.leases = Leases({})  # the others'
        self._name, self._key, self._members = name, name_key(name), {name}
        self._sent: deque[int] = deque(maxlen=_REMEMBERED)
        self._inbox, self._policy = Inbox(), LeasePolicy(name)
        self._answers: dict[str, Reply] = {}  # to leases that were taken since the planner began
        self._answered: dict[str, Notice] = {}
        self._known = 0  # the sequence of the newest own lease that is known

    def update(
        self, roster: Iterable[str], presumed: Iterable[Lease], inbox: Inbox, now: float
    ) -> None:
        """Take in the inbox, and number the next message. A member's first lease is `presumed`."""
        self._inbox, self._members = inbox, {self._name, *roster, *inbox.leases}
        self.leases = Leases({lease.name: lease for lease in presumed} | inbox.leases)
        own = {lease.sequence for lease in self._policy.leases}
        answers = self._answers | {n: a for n, a in inbox.answers.items() if a.receipt in own}
        self._answers = {name: one for name, one in answers.items() if name in inbox.answers}
        receipts = {max(own, default=0), *(one.receipt for one in self._answers.values())} & own
        self._known = next(filter(self._is_known, sorted(receipts, reverse=True)), 0)
        # A receipt from before a restart proves nothing, but our numbers must pass it to be heard.
        seen = [answer.receipt for answer in inbox.answers.values()]
        seen += [self._receipt_from(name) for name in self.audience]
        self.sequence = max(self.sequence, int(now * 1e6), *seen) + 1
        if max(seen, default=0) > (self._sent[-1] if self._sent else math.inf):
            self._policy, self._answers, self._known = LeasePolicy(self._name), {}, 0
        self._sent.append(self.sequence)

    def has_met_all(self) -> bool:
        """Whether there are other members, each has been heard, and none has heard a stranger."""
        messages = list[Notice | Reply](self._inbox.notices.values())
        messages += self._inbox.answers.values()
        heard = bool(messages) and self._members == {self._name, *self._inbox.leases}
        return heard and all(one.members <= len(self._members) for one in messages)

    def are_known(self, requests: Floats, sequences: Indices) -> Mask:
        """Return the requests whose floor no member can come to hold without learning of them.

        Such a one lies in a known lease, and has a receipt from each whose own lease touches it.
        """
        known, lagging = np.zeros(len(requests), bool), set[str]()
        if self._known:
            known = self._policy.covered_since(self._known, requests)
        if not known.all():
            lagging = self._members - {self._name, *self._witnesses(self._known + 1)}
        touching, awaited = self.leases.gaps(requests) < TOUCHING, []
        for column in np.flatnonzero(touching.any(axis=0)):
            lease = self.leases.all[column]
            unseen = touching[:, column] & (sequences > self._trusted_receipt(lease))
            if unseen.any():
                known &= ~unseen
                awaited.append(lease.name)
        self.lagging = sorted(awaited or lagging)
        return known

    def message(
        self, head: Head, claim: Floats, route: Floats, intent: Intent, pace: Pace
    ) -> bytes:
        """Return this tick's message: a notice if one is due, the replies, and the commitment."""
        due = self._policy.cover(head, claim, pace, len(self._members), self._known)
        lease, messages = self._policy.leases[-1], list[tuple[list[str], PeerMessage]]()
        if due:
            touching = self.leases.near(lease.capsule)
            known = {name_key(other.name): other.sequence for other in touching}
            messages.append(([], Notice(lease, len(self._members), known)))
        messages += self._new_answers(lease)

        close = [other.name for other in self.leases.near(lease.capsule, _SOON * pace.speed)]
        self.audience = [
            other.name
            for other in self.leases.all
            if math.hypot(other.x - lease.x, other.y - lease.y)
            < max(other.interest, lease.interest)
            or other.name in close
        ]
        if self.audience:
            commitment = Commitment.of(self._name, head, self._receipts(close), claim, route)
            messages.append((self.audience, Update(lease, commitment, intent)))
        return pack(messages)

    def _new_answers(self, own: Lease) -> Iterator[tuple[list[str], Reply]]:
        unmet = sorted(map(name_key, self._members - {self._name, *self._answers}))
        for name, notice in self._inbox.notices.items():
            if notice is not self._answered.get(name):
                self._answered[name], lease = notice, self._inbox.leases[name]
                known = notice.known if notice.lease.sequence == lease.sequence else {}
                news = [
                    other
                    for other in self.leases.near(lease.capsule)
                    if other.name != name and other.sequence > known.get(name_key(other.name), 0)
                ]
                yield [name], Reply(own, len(self._members), lease.sequence, unmet, news)

    def _receipts(self, names: list[str]) -> Indices:
        """Return this vehicle's receipts for some others, as a `Commitment` holds them."""
        latest = self._inbox.commitments
        pairs = sorted((name_key(n), latest[n][0].head.sequence) for n in names if n in latest)
        return np.array(pairs, np.int64).reshape(-1, 2).T

    def _receipt_from(self, name: str) -> int:
        latest = self._inbox.commitments.get(name)
        return latest[0].receipt_for(self._key) if latest else 0

    def _trusted_receipt(self, lease: Lease) -> int:
        """Return a member's receipt, unless either planner has been restarted since."""
        receipt = self._receipt_from(lease.name)
        if receipt not in self._sent:
            return 0
        return receipt if self._inbox.commitments[lease.name][0].head.sequence >= lease.born else 0

    def _witnesses(self, sequence: int) -> list[str]:
        return [name for name, answer in self._answers.items() if answer.receipt >= sequence]

    def _is_known(self, sequence: int) -> bool:
        """Whether each member has answered a lease, or a majority that has met that member has.

        Any two majorities share a witness. One that was restarted has forgotten what it witnessed,
        so it vouches only for those it has met since. One that nobody has heard of has not moved.
        """
        witnesses = self._witnesses(sequence)
        if not self._is_majority({self._name, *witnesses}):
            return False
        for absent in self._members - {self._name, *witnesses}:
            key = name_key(absent)
            vouching = {name for name in witnesses if key not in self._answers[name].unmet}
            vouching |= {self._name} if absent in self._answers else set()
            unheard = not vouching and absent not in self._inbox.leases
            unmoved = unheard and (witnesses or self.began_at_start)
            if not (self._is_majority(vouching) or unmoved):
                return False
        return True

    def _is_majority(self, names: set[str]) -> bool:
        # Of two halves, the one with the first name counts.
        return 2 * len(names) + (min(self._members) in names) > len(self._members)
