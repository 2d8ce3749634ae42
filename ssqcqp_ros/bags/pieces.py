"""Writing a recording as a row of bags, and deleting the oldest to stay within a limit."""

import errno
import math
import shutil
from collections import deque
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ssqcqp_ros.bags import recordings_folder as folders
from ssqcqp_ros.bags.latched import LatchedMessages
from ssqcqp_ros.bags.writing import BagWriter

_LARGEST = 500e6  # bytes of a piece
_FEWEST = 10  # pieces that fit within a limit, so that deleting one loses little
# Of the disk so many bytes are left free, or this share if that is less. The state may be on it.
_RESERVE, _RESERVED_SHARE = 100e6, 0.05


class Pieces(NamedTuple):
    """Where and how to record."""

    folder: Path
    owner: str  # the planner, by a name that is the same at each start
    seconds: float  # of a piece
    limit: float = math.inf  # the bytes of all that planner's recordings in the folder


class PieceWriter:
    """It touches the disk only from `next_piece` on. Other threads may read `filled`."""

    def __init__(self, settings: Pieces) -> None:
        self.filled = 0  # the number of the last piece that has reached its size
        self._settings, self._number, self._latched = settings, 0, LatchedMessages()
        self._recording: Path | None = None
        self._label: BinaryIO | None = None
        self._bag: BagWriter | None = None
        self._ended: deque[tuple[Path, int]] = deque()  # each piece with its size, oldest first
        self._ended_size = self._size = self._head_size = 0  # in bytes; the last two of this piece

    def next_piece(self, now: float) -> None:
        """End the present piece, and begin another with all that is latched."""
        if self._recording is None:
            self._recording = self._begin_recording()
        self._end_piece()
        self._number, self._size, self._head_size = self._number + 1, 0, 0
        self._bag = BagWriter(self._piece)
        for topic, kind, data in self._latched.messages(now):
            self._bag.write(topic, kind, data, now, latched=True)

    def write(self, topic: str, kind: str, data: bytes, now: float, latched: bool = False) -> None:
        assert self._bag is not None
        self._bag.write(topic, kind, data, now, latched)
        if latched:
            self._latched.note(topic, kind, data, now)

    def flush(self) -> None:
        """The first call in a piece ends its head, which holds the map and does not fill it."""
        assert self._bag is not None
        self._bag.flush()
        before, self._size = self._size, folders.size_of(self._piece)
        self._head_size = self._head_size or self._size
        if self._size - self._head_size > min(_LARGEST, self._settings.limit / _FEWEST):
            self.filled = self._number
        growth = 2 * max(self._size - before, self._head_size)  # at most, until the next call
        self._make_room(self._size + growth)
        disk = shutil.disk_usage(self._piece)
        if disk.free < growth + min(_RESERVE, _RESERVED_SHARE * disk.total):
            self.close()
            raise OSError(errno.ENOSPC, "the disk is all but full")

    def close(self) -> None:
        self._end_piece()
        if self._label:
            self._label.close()

    @property
    def _piece(self) -> Path:
        assert self._recording is not None
        return folders.piece_path(self._recording, self._number)

    def _begin_recording(self) -> Path:
        folder, owner, _, limit = self._settings
        for recording in folders.ended_recordings(folder, owner) if limit < math.inf else ():
            for piece in folders.pieces_of(recording):
                self._note_ended(piece)
            folders.delete_if_empty(recording)
        self._make_room(limit / _FEWEST)
        recording, self._label = folders.new_recording(folder, owner)
        return recording

    def _end_piece(self) -> None:
        if self._bag:
            self._bag.close()
            self._bag = None
            self._note_ended(self._piece)

    def _note_ended(self, piece: Path) -> None:
        if self._settings.limit < math.inf:
            self._ended.append((piece, size := folders.size_of(piece)))
            self._ended_size += size

    def _make_room(self, needed: float) -> None:
        while self._ended and self._ended_size + needed > self._settings.limit:
            piece, size = self._ended.popleft()
            folders.delete_piece(piece)
            self._ended_size -= size
            if piece.parent != self._recording:
                folders.delete_if_empty(piece.parent)
