"""Who has seen which of this vehicle's messages."""

from collections import deque
from collections.abc import Iterable, Mapping

import numpy as np

from ssqcqp_ros.arrays import Indices
from ssqcqp_ros.knowledge.commitment import Commitment, name_key

# A receipt for a message older than this many is too old to be of use.
_REMEMBERED = 100


class Ledger:
    """The members are the scenario's vehicles, and any other that has been heard."""

    def __init__(self, name: str) -> None:
        self.sequence = 0  # of the newest message made
        self.lagging: list[str] = []  # whose receipt for the oldest open request is missing
        self._name, self._key, self._members = name, name_key(name), {name}
        self._sent: deque[int] = deque(maxlen=_REMEMBERED)
        self._latest: Mapping[str, Commitment] = {}
        self._receipts: dict[str, int] = {}

    def update(self, roster: Iterable[str], latest: Mapping[str, Commitment], now: float) -> None:
        """Take in the newest message of each other member, and number the next of our own."""
        self._latest, sent = latest, set(self._sent)
        self._members = {self._name, *roster, *latest}
        receipts = {name: message.receipt_for(self._key) for name, message in latest.items()}
        # A receipt from before a restart proves nothing, but our numbers must pass it to be heard.
        self._receipts = {name: receipt for name, receipt in receipts.items() if receipt in sent}
        self.sequence = max(self.sequence, int(now * 1e6), *receipts.values()) + 1
        self._sent.append(self.sequence)

    def receipts(self) -> Indices:
        """Return this vehicle's own receipts, as a `Commitment` holds them."""
        pairs = sorted(
            (name_key(name), message.head.sequence) for name, message in self._latest.items()
        )
        return np.array(pairs, np.int64).reshape(-1, 2).T

    def has_met_all(self) -> bool:
        """Whether there are other members, each has been heard, and none has heard a stranger."""
        keys = [name_key(name) for name in self._members]
        heard = bool(self._latest) and self._members == {self._name, *self._latest}
        return heard and all(np.isin(m.receipts[0], keys).all() for m in self._latest.values())

    def is_known(self, sequence: int) -> bool:
        """Whether no member can come to hold a claim without having learnt of this message.

        That is so for a member that has seen it. For one that has not, it is so if a majority has,
        and none of those knew more of that member than we do. Any two majorities share a witness.
        """
        witnesses = [name for name, receipt in self._receipts.items() if receipt >= sequence]
        self.lagging = sorted(self._members - {self._name, *witnesses})
        return all(self._is_majority(self._vouching(witnesses, name)) for name in self.lagging)

    def _vouching(self, witnesses: list[str], absent: str) -> list[str]:
        known = self._latest[absent].head.sequence if absent in self._latest else 0
        key = name_key(absent)
        return [self._name, *(w for w in witnesses if self._latest[w].receipt_for(key) <= known)]

    def _is_majority(self, names: list[str]) -> bool:
        # Of two halves, the one with the first name counts.
        return 2 * len(names) + (min(self._members) in names) > len(self._members)
