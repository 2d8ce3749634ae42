"""The newest of what an onboard planner has heard from each other vehicle, and of each."""

from dataclasses import dataclass, field

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.peers import commitment
from ssqcqp_ros.knowledge.peers.commitment import Commitment
from ssqcqp_ros.knowledge.peers.intent import Intent
from ssqcqp_ros.knowledge.peers.messages import (
    WITHOUT_INTENTS,
    Lease,
    Notice,
    PeerMessage,
    Reply,
    Update,
    unpack,
)
from ssqcqp_ros.reasons import Cause, Reason


@dataclass
class Inbox:
    """All is keyed by the other vehicle's name."""

    leases: dict[str, Lease] = field(default_factory=dict)  # also those that a third passed on
    notices: dict[str, Notice] = field(default_factory=dict)
    answers: dict[str, Reply] = field(default_factory=dict)
    commitments: dict[str, tuple[Commitment, float]] = field(default_factory=dict)  # and when
    intents: dict[str, Intent] = field(default_factory=dict)  # that came with those
    outdated: set[str] = field(default_factory=set)  # those that last spoke in an older format
    gone: set[str] = field(default_factory=set)  # what others say of these is ignored

    def take(self, data: bytes, reader: str, now: float) -> None:
        """Raises ValueError, and changes nothing, for bytes that cannot be read."""
        if data[:1] == bytes([commitment.FORMAT]):
            if not (old := Commitment(data)).is_barrier:
                self._on_outdated(old.name, old.head.sequence, reader)
            return
        for message in unpack(data, reader):
            if data[0] == WITHOUT_INTENTS:
                self._on_outdated(message.lease.name, message.lease.sequence, reader)
            elif message.lease.name != reader:
                self._on_message(message, reader, now)

    def forget(self, name: str) -> None:
        """Take a vehicle to have left the floor, until it speaks again."""
        for kept in (self.leases, self.notices, self.answers, self.commitments, self.intents):
            kept.pop(name, None)
        self.outdated.discard(name)
        self.gone.add(name)

    def copy(self) -> "Inbox":
        return Inbox(**{name: kept.copy() for name, kept in vars(self).items()})

    def hold(self) -> Reason | None:
        """Say why no vehicle of this fleet may drive, if that is so."""
        return Cause.OLDER_RELEASE(min(self.outdated)) if self.outdated else None

    def bodies(self) -> Floats:
        """Return the disc (x, y, radius) of each vehicle, where it last said that it was."""
        heads = {name: message.head for name, (message, _) in self.commitments.items()}
        newest = (
            heads[name] if name in heads and heads[name].sequence > lease.sequence else lease
            for name, lease in self.leases.items()
        )
        return np.reshape([(one.x, one.y, one.radius) for one in newest], (-1, 3))

    def _on_message(self, message: PeerMessage, reader: str, now: float) -> None:
        name = message.lease.name
        self.outdated.discard(name)
        self.gone.discard(name)
        self._on_lease(message.lease)
        match message:
            case Notice():
                self.notices[name] = message
            case Reply():
                for lease in message.touching:
                    if lease.name != reader and lease.name not in self.gone:
                        self._on_lease(lease)
                if message.receipt >= self.answers.get(name, message).receipt:
                    self.answers[name] = message
            case Update(_, update, intent):
                last = self.commitments.get(name)
                if last is None or last[0].head.sequence < update.head.sequence:
                    self.commitments[name] = update, now
                    self.intents[name] = intent

    def _on_lease(self, lease: Lease) -> None:
        if lease.sequence >= self.leases.get(lease.name, lease).sequence:
            self.leases[lease.name] = lease

    def _on_outdated(self, name: str, sequence: int, reader: str) -> None:
        lease = self.leases.get(name)
        overtaken = lease is not None and lease.born > sequence
        if name != reader and not overtaken:
            self.outdated.add(name)
