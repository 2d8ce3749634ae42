"""What onboard planners send each other, who gets it, and its bytes on the wire.

A message is the byte `FORMAT` and then parts. Each has the lengths of its two fields, the names of
those it is for (none means all), and its content.
"""

import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ssqcqp_ros.knowledge.peers.commitment import Commitment
from ssqcqp_ros.knowledge.peers.intent import Intent
from ssqcqp_ros.world.parsing.names import checked_name

FORMAT = 3
WITHOUT_INTENTS = 2  # the format before, which is the same in all else
EVERYONE = ""  # as an address
_ENVELOPE, _LEASE = struct.Struct("<HI"), struct.Struct("<qq2d7fB")
_COUNTS, _RECEIPT, _KEY = struct.Struct("<3H"), struct.Struct("<qq"), struct.Struct("<q")
_SIZE = struct.Struct("<I")
_NOTICE, _ANSWER, _UPDATE = range(3)


class Lease(NamedTuple):
    """A capsule of floor. All that a vehicle claims lies within it, until it takes another."""

    name: str
    sequence: int  # that of the message in which it was first sent
    born: int  # that of its planner's first message since it was started
    x: float  # where the vehicle was
    y: float
    capsule: tuple[float, ...]
    radius: float  # the vehicle's
    interest: float  # it wants to hear from those within this distance


class Notice(NamedTuple):
    """A lease, as it is announced to the whole fleet."""

    lease: Lease
    members: int  # how many the sender knows of
    known: Mapping[int, int]  # by `name_key`, the sequences of the leases that it knows to touch it


class Reply(NamedTuple):
    """What each member returns for a notice."""

    lease: Lease  # its own
    members: int
    receipt: int  # the sequence of the newest lease that it has of the asker
    unmet: Sequence[int]  # the `name_key`s of those who have not answered it since it was started
    touching: Sequence[Lease]  # those that touch the asker's, and are news to it


class Update(NamedTuple):
    """What neighbours get at every tick."""

    lease: Lease
    commitment: Commitment
    intent: Intent = Intent()


PeerMessage = Notice | Reply | Update


def pack(messages: Iterable[tuple[Iterable[str], PeerMessage]]) -> bytes:
    """Return one message, given each part with the names of those it is for."""
    return bytes([FORMAT]) + b"".join(_envelope(to, _content(message)) for to, message in messages)


def unpack(data: bytes, reader: str) -> list[PeerMessage]:
    """Return the parts that are for a reader. Raises ValueError for any other bytes."""
    if data[:1] not in (bytes([FORMAT]), bytes([WITHOUT_INTENTS])):
        raise ValueError(f"it is not in format {FORMAT}; run the same release on every vehicle")
    try:
        parts = (part for to, part in _open(data) if not to or reader in to)
        return [_message(_Reader(part), data[0]) for part in parts]
    except (struct.error, ValueError):
        raise ValueError("it is damaged") from None


def by_address(data: bytes) -> dict[str, bytes]:
    """Split a planner's own message into one for `EVERYONE` and one for each name in it."""
    if data[0] != FORMAT:
        return {EVERYONE: data}
    parts = defaultdict[str, bytes](lambda: bytes([FORMAT]))
    for to, content in _open(data):
        for name in to or [EVERYONE]:
            parts[name] += _envelope([], content)
    return dict(parts)


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.rest = data

    def take(self, count: int) -> bytes:
        if count > len(self.rest):
            raise ValueError("it ends early")
        taken, self.rest = self.rest[:count], self.rest[count:]
        return taken

    def lease(self) -> Lease:
        sequence, born, *numbers, messages = _LEASE.unpack(self.take(_LEASE.size))
        x, y, ax, ay, bx, by, width, radius, interest = numbers
        if not (sum(map(abs, numbers)) < 1e18 and 0 <= born <= sequence < 2**62):
            raise ValueError("a lease is out of range")
        name, capsule = self.take(messages).decode(), (x + ax, y + ay, x + bx, y + by, width)
        return Lease(checked_name(name), sequence, born, x, y, capsule, radius, interest)


def _envelope(to: Iterable[str], content: bytes) -> bytes:
    names = " ".join(to).encode()
    return _ENVELOPE.pack(len(names), len(content)) + names + content


def _open(data: bytes) -> Iterator[tuple[list[str], bytes]]:
    reader = _Reader(data[1:])
    while reader.rest:
        names, content = map(reader.take, _ENVELOPE.unpack(reader.take(_ENVELOPE.size)))
        yield names.decode().split(), content


def _lease(lease: Lease) -> bytes:
    """The capsule goes as offsets from the vehicle, so that four bytes a number are enough."""
    name, sequence, born, x, y, (ax, ay, bx, by, width), *sizes = lease
    offsets, messages = (ax - x, ay - y, bx - x, by - y, width), name.encode()
    return _LEASE.pack(sequence, born, x, y, *offsets, *sizes, len(messages)) + messages


def _content(message: PeerMessage) -> bytes:
    match message:
        case Notice(_, members, known):
            kind, parts = _NOTICE, [_COUNTS.pack(members, len(known), 0)]
            parts += [_RECEIPT.pack(*pair) for pair in known.items()]
        case Reply(_, members, receipt, unmet, touching):
            kind, parts = _ANSWER, [_COUNTS.pack(members, len(unmet), len(touching))]
            parts += [*map(_KEY.pack, [receipt, *unmet]), *map(_lease, touching)]
        case Update(_, commitment, intent):
            kind, parts = _UPDATE, [_SIZE.pack(len(commitment.data)), commitment.data]
            parts.append(intent.to_bytes())
    return b"".join([bytes([kind]), _lease(message.lease), *parts])


def _message(reader: _Reader, version: int) -> PeerMessage:
    (kind,), lease = reader.take(1), reader.lease()
    if kind == _UPDATE and version == WITHOUT_INTENTS:
        return Update(lease, Commitment(reader.rest))
    if kind == _UPDATE:
        commitment = Commitment(reader.take(*_SIZE.unpack(reader.take(_SIZE.size))))
        return Update(lease, commitment, Intent.of(reader.rest, len(commitment.route)))
    members, keys, leases = _COUNTS.unpack(reader.take(_COUNTS.size))
    if kind == _NOTICE:
        return Notice(lease, members, dict(_RECEIPT.iter_unpack(reader.take(_RECEIPT.size * keys))))
    if kind == _ANSWER:
        receipt, *unmet = (key for (key,) in _KEY.iter_unpack(reader.take(_KEY.size * (1 + keys))))
        return Reply(lease, members, receipt, unmet, [reader.lease() for _ in range(leases)])
    raise ValueError("it is of no known kind")
