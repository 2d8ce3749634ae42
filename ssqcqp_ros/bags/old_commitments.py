"""Commitments of older formats, as the messages that their senders would write today."""

from contextlib import suppress

from ssqcqp_ros.knowledge.observations import Broadcast
from ssqcqp_ros.knowledge.peers.commitment import Commitment, name_key
from ssqcqp_ros.knowledge.peers.messages import WITHOUT_INTENTS, Lease, Reply, Update, pack, unpack
from ssqcqp_ros.onboard.leases import enclosing


def migrated(old: Broadcast, reader: str, version: int) -> Broadcast:
    """Return today's form of a message of the format that a recording was made with."""
    if version == WITHOUT_INTENTS and old.data[:1] == bytes([version]):
        with suppress(ValueError):
            return Broadcast(pack(((), message) for message in unpack(old.data, reader)))
    return _from_first_format(old, reader) if version < WITHOUT_INTENTS else old


def _from_first_format(old: Broadcast, reader: str) -> Broadcast:
    """Each went to the whole fleet, so its claim serves as a lease and its receipt as an answer."""
    with suppress(ValueError):
        sent = Commitment(old.data)
        head, capsule = sent.head, enclosing(sent.claim, 0.0, 0.0)
        lease = Lease(sent.name, head.sequence, 0, head.x, head.y, capsule, head.radius, 0.0)
        members, receipt = 1 + sent.receipts.shape[1], sent.receipt_for(name_key(reader))
        messages = Reply(lease, members, receipt, (), ()), Update(lease, sent)
        return Broadcast(pack(((), message) for message in messages))
    return old
