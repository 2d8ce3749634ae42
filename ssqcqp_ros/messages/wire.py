"""The messages that every vehicle has in every period, straight to and from their bytes.

Building such a message as objects costs several times as much as all else that is done with it.
The bytes are CDR: four of preamble, and then each field at a multiple of its own size.
"""

from struct import Struct
from typing import NamedTuple

from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.messages.decode import yaw_of
from ssqcqp_ros.world.geometry.rigid import Rigid
from ssqcqp_ros.world.geometry.twist import Twist

_PREAMBLE = b"\0\1\0\0"  # its second byte says that the little end comes first


class _Layouts(NamedTuple):
    length: Struct
    stamp: Struct
    rigid: Struct
    twist: Struct
    odometry: Struct  # a pose and a twist; their covariances are skipped, or zero

    @classmethod
    def of(cls, order: str) -> "_Layouts":
        return cls(*(Struct(order + form) for form in ("I", "iI", "7d", "6d", "7d288x6d288x")))


_BIG, _LITTLE = _Layouts.of(">"), _Layouts.of("<")


def is_plain(data: bytes) -> bool:
    """Whether some bytes are the CDR that this module reads, and not a later encoding."""
    return data[:2] in (b"\0\0", b"\0\1")


def read_odometry(vehicle: str, data: bytes) -> seen.Odometry:
    layouts = _LITTLE if data[1] else _BIG
    stamp, frame, child, at = _read_frames(layouts, data, len(_PREAMBLE))
    x, y, _, qx, qy, qz, qw, v, lateral, _, _, _, omega = layouts.odometry.unpack_from(data, at)
    pose = x, y, yaw_of(qx, qy, qz, qw)
    return seen.Odometry(vehicle, stamp, pose, (v, lateral), omega, frame, child)


def read_transforms(vehicle: str, static: bool, data: bytes) -> seen.Transforms:
    layouts, edges = _LITTLE if data[1] else _BIG, []
    (count,), at = layouts.length.unpack_from(data, len(_PREAMBLE)), len(_PREAMBLE) + 4
    for _ in range(count):
        stamp, parent, child, at = _read_frames(layouts, data, at)
        value = Rigid._make(layouts.rigid.unpack_from(data, at))
        edges.append(seen.Transform(parent, child, stamp, value))
        at += layouts.rigid.size
    return seen.Transforms(edges, static, vehicle)


def read_twist(data: bytes, stamped: bool) -> Twist:
    layouts, at = _LITTLE if data[1] else _BIG, len(_PREAMBLE)
    if stamped:
        at = _aligned(_read_text(layouts, data, at + layouts.stamp.size)[1], 8)
    v, lateral, _, _, _, omega = layouts.twist.unpack_from(data, at)
    return v, omega, lateral


def odometry(reading: seen.Odometry) -> bytes:
    data = bytearray(_PREAMBLE)
    _write_header(data, reading.stamp, reading.frame, reading.child_frame)
    twist = *reading.velocity, 0, 0, 0, reading.yaw_rate
    return bytes(data + _LITTLE.odometry.pack(*Rigid.of(reading.pose), *twist))


def transforms(tree: seen.Transforms) -> bytes:
    data = bytearray(_PREAMBLE + _LITTLE.length.pack(len(tree.transforms)))
    for parent, child, stamp, value in tree.transforms:
        _write_header(data, stamp, parent, child)
        data += _LITTLE.rigid.pack(*value)
    return bytes(data)


def twist(value: Twist, header: tuple[float, str] | None = None) -> bytes:
    """Return a Twist, or with a stamp and a frame a TwistStamped."""
    data, (v, omega, lateral) = bytearray(_PREAMBLE), value
    if header:
        _write_header(data, *header)
    return bytes(data + _LITTLE.twist.pack(v, lateral, 0, 0, 0, omega))


def split_time(seconds: float) -> tuple[int, int]:
    """Return whole seconds and nanoseconds."""
    whole = int(seconds // 1)
    carry, nanoseconds = divmod(round((seconds - whole) * 1e9), 10**9)
    return whole + carry, nanoseconds


def _read_frames(layouts: _Layouts, data: bytes, at: int) -> tuple[float, str, str, int]:
    """Return a header's stamp and frame, the child frame, and where the numbers after begin."""
    seconds, nanoseconds = layouts.stamp.unpack_from(data, at)
    frame, at = _read_text(layouts, data, at + layouts.stamp.size)
    child, at = _read_text(layouts, data, _aligned(at, 4))
    return seconds + nanoseconds * 1e-9, frame, child, _aligned(at, 8)


def _read_text(layouts: _Layouts, data: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + layouts.length.unpack_from(data, at)[0]
    return data[at + 4 : end - 1].decode(), end


def _write_header(data: bytearray, stamp: float, *frames: str) -> None:
    """Add a stamp and some frames, and the padding that the numbers after them need."""
    data += _LITTLE.stamp.pack(*split_time(stamp))
    for frame in frames:
        text = frame.encode() + b"\0"
        data += bytes(-len(data) % 4) + _LITTLE.length.pack(len(text)) + text
    data += bytes(_aligned(len(data), 8) - len(data))


def _aligned(at: int, size: int) -> int:
    return at + (len(_PREAMBLE) - at) % size
