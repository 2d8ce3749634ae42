"""Writing a standard rosbag2 bag with MCAP storage.

This uses rosbags' storage, and not its `Writer`. That one takes over a second to describe the
topics of 100 vehicles, and holds the interpreter's lock while commands are due.
"""

import os
from functools import cache
from pathlib import Path

from rosbags.interfaces import (
    Connection,
    ConnectionExtRosbag2,
    MessageDefinition,
    MessageDefinitionFormat,
)
from rosbags.rosbag2 import CompressionMode
from rosbags.rosbag2.storage_mcap import McapWriter

from ssqcqp_ros.bags import metadata
from ssqcqp_ros.bags.store import standard_types
from ssqcqp_ros.errors import InputError


def refuse_existing(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists, and is never overwritten; name another place")


class BagWriter:
    """Each message gets a later time than the last, so that readers keep their order."""

    def __init__(self, path: Path) -> None:
        refuse_existing(path)
        try:
            path.mkdir(parents=True)
            self._storage = McapWriter(path, CompressionMode.NONE)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}); name another place"
            ) from None
        self._path, self._types = path, set[str]()
        self._topics: dict[str, tuple[metadata.Topic, Connection]] = {}
        self._last = self._latest = self._shift = 0

    def write(self, topic: str, kind: str, data: bytes, now: float, latched: bool = False) -> None:
        if topic not in self._topics:
            self._add_topic(topic, kind, latched)
        time = round(now * 1e9)
        # When the clock jumps back, the bag's time goes on from where it was.
        self._shift += max(self._latest - time, 0)
        self._latest, self._last = time, max(time + self._shift, self._last + 1)
        self._storage.write(self._topics[topic][1], self._last, data)

    def flush(self) -> None:
        """Hand what has been written to the system, where it outlives a crash of this process."""
        if self._storage.chunk.msgs:
            self._storage.close_chunk()
        self._storage.bio.flush()

    def close(self) -> None:
        """End the bag, so that it outlasts a power cut too. Its metadata comes last, and whole."""
        storage, draft = self._storage, self._path / metadata.DRAFT
        counts = ((topic, storage.channel_stats[own.id]) for topic, own in self._topics.values())
        text = metadata.information(
            storage.path.name, storage.message_start_time, self._last, counts
        )
        storage.close(metadata.VERSION, text)
        draft.write_text(metadata.file_text(text), encoding="utf-8")
        for path in (storage.path, draft):
            with path.open("rb") as file:
                os.fsync(file.fileno())
        draft.replace(self._path / metadata.FILE)

    def _add_topic(self, name: str, kind: str, latched: bool) -> None:
        (definition, type_hash), number = _described(kind), len(self._topics) + 1
        extension = ConnectionExtRosbag2("cdr", [])
        connection = Connection(number, name, kind, definition, type_hash, 0, extension, self)
        if kind not in self._types:
            self._types.add(kind)
            self._storage.add_msgtype(connection)
        self._storage.add_connection(connection, metadata.offered_qos(latched))
        self._topics[name] = metadata.Topic(name, kind, type_hash, latched), connection


@cache
def _described(kind: str) -> tuple[MessageDefinition, str]:
    """Return a type's definition, and its hash."""
    text, _ = standard_types().generate_msgdef(kind, ros_version=2)
    return MessageDefinition(MessageDefinitionFormat.MSG, text), standard_types().hash_rihs01(kind)
