"""Reading an MCAP file that has no end, as far as it is whole."""

import io
import os
import struct
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader
from rosbags.interfaces import Connection, MessageDefinition, MessageDefinitionFormat

_MAGIC = b"\x89MCAP0\r\n"
_RECORD_HEAD = struct.Struct("<BQ")
_FORMATS = {"ros2msg": MessageDefinitionFormat.MSG, "ros2idl": MessageDefinitionFormat.IDL}


def is_cut_short(path: Path) -> bool:
    """Whether a file is an MCAP that lacks its closing mark."""
    with path.open("rb") as file:
        begins = file.read(len(_MAGIC))
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - len(_MAGIC), 0))
        ends = size > len(_MAGIC) and file.read() == _MAGIC
    return path.suffix == ".mcap" and _MAGIC.startswith(begins) and not ends


class SalvageReader:
    """Has as much of the interface of rosbags' readers as `Bag` uses."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.connections: list[Connection] = []

    def open(self) -> None:
        schemas: dict[int, Schema] = {}
        channels: dict[int, Connection] = {}
        for record in self._records():
            if isinstance(record, Schema):
                schemas[record.id] = record
            elif isinstance(record, Channel) and (schema := schemas.get(record.schema_id)):
                form = _FORMATS.get(
                    schema.encoding if schema.data else "", MessageDefinitionFormat.NONE
                )
                definition = MessageDefinition(form, schema.data.decode())
                extension: Any = None
                channels[record.id] = Connection(
                    record.id, record.topic, schema.name, definition, "", 1, extension, self
                )
        self.connections = list(channels.values())

    def close(self) -> None:
        """Nothing stays open between reads."""

    def messages(
        self, connections: Collection[Connection]
    ) -> Iterator[tuple[Connection, int, bytes]]:
        wanted = {connection.id: connection for connection in connections}
        for record in self._records():
            if isinstance(record, Message) and record.channel_id in wanted:
                yield wanted[record.channel_id], record.log_time, record.data

    def _records(self) -> Iterator[object]:
        """Yield the content of each record that was written whole."""
        size = self._path.stat().st_size
        with self._path.open("rb") as file:
            file.seek(len(_MAGIC))
            while len(head := file.read(_RECORD_HEAD.size)) == _RECORD_HEAD.size:
                code, length = _RECORD_HEAD.unpack(head)
                # A crash can also leave zeros where the last blocks should be.
                if code == 0 or length > size - file.tell():
                    return
                stream = io.BytesIO(head + file.read(length) + _END)
                try:
                    records = [*StreamReader(stream, skip_magic=True, validate_crcs=True).records]
                except Exception:  # each decompressor has errors of its own
                    if any(any(block) for block in iter(lambda: file.read(1 << 16), b"")):
                        raise
                    return
                yield from records


# An empty footer and the closing mark, so that each record reads as a whole file.
_END = _RECORD_HEAD.pack(2, 20) + bytes(20) + _MAGIC
