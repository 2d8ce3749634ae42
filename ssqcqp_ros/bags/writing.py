"""Writing a standard rosbag2 bag with MCAP storage."""

import os
from pathlib import Path
from typing import Any, cast

from rosbags import interfaces
from rosbags.interfaces import Connection, QosDurability
from rosbags.rosbag2 import StoragePlugin, Writer

from ssqcqp_ros.bags.store import standard_types
from ssqcqp_ros.errors import InputError

_UNLIMITED = interfaces.QosTime(9_223_372_036, 854_775_807)  # rmw's infinite duration
# What `ros2 bag play` is to offer. Reliable, since every subscriber matches that.
_PLAIN = interfaces.Qos(
    history=interfaces.QosHistory.KEEP_LAST,
    depth=10,
    reliability=interfaces.QosReliability.RELIABLE,
    durability=QosDurability.VOLATILE,
    deadline=_UNLIMITED,
    lifespan=_UNLIMITED,
    liveliness=interfaces.QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=_UNLIMITED,
    avoid_ros_namespace_conventions=False,
)
_LATCHED = _PLAIN._replace(depth=100, durability=QosDurability.TRANSIENT_LOCAL)


def refuse_existing(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists, and is never overwritten; name another place")


class BagWriter:
    """Each message gets a later time than the last, so that readers keep their order."""

    def __init__(self, path: Path) -> None:
        refuse_existing(path)
        # Version 8 is the newest that Jazzy's rosbag2 opens.
        self._writer = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
        try:
            self._writer.open()
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}); name another place"
            ) from None
        self._path = path
        self._connections: dict[str, Connection] = {}
        self._last = self._latest = self._shift = 0

    def write(self, topic: str, kind: str, data: bytes, now: float, latched: bool = False) -> None:
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic,
                kind,
                typestore=standard_types(),
                offered_qos_profiles=[_LATCHED if latched else _PLAIN],
            )
        time = round(now * 1e9)
        # When the clock jumps back, the bag's time goes on from where it was.
        self._shift += max(self._latest - time, 0)
        self._latest, self._last = time, max(time + self._shift, self._last + 1)
        self._writer.write(self._connections[topic], self._last, data)

    def flush(self) -> None:
        """Hand what has been written to the system, where it outlives a crash of this process."""
        storage = cast(Any, self._writer.storage)
        if storage.chunk.msgs:
            storage.close_chunk()
        storage.bio.flush()

    def close(self) -> None:
        """End the bag, so that it outlasts a power cut too."""
        self._writer.close()
        for path in self._path.iterdir():
            with path.open("rb") as file:
                os.fsync(file.fileno())
