"""Commitments of format 1, as the letters that their senders would write today."""

from contextlib import suppress

from ssqcqp_ros.knowledge.commitment import Commitment, name_key
from ssqcqp_ros.knowledge.letters import Answer, Lease, Report, pack
from ssqcqp_ros.knowledge.observations import Broadcast
from ssqcqp_ros.onboard.leases import enclosing


def as_letters(old: Broadcast, reader: str) -> Broadcast:
    """Each went to the whole fleet, so its claim serves as a lease and its receipt as an answer."""
    with suppress(ValueError):
        message = Commitment(old.data)
        head, capsule = message.head, enclosing(message.claim, 0.0, 0.0)
        lease = Lease(message.name, head.sequence, 0, head.x, head.y, capsule, head.radius, 0.0)
        members, receipt = 1 + message.receipts.shape[1], message.receipt_for(name_key(reader))
        letters = Answer(lease, members, receipt, (), ()), Report(lease, message)
        return Broadcast(pack(((), letter) for letter in letters))
    return old
