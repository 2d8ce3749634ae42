"""The folder of `record_into`: a recording for each start, and in that a bag for each piece.

    FOLDER/0007_2026-03-01T14-00-05/recording.json
    FOLDER/0007_2026-03-01T14-00-05/piece_000012/

A recording is a planner's own only while `recording.json` names both that planner and the
recording's present name. So one that has been copied or renamed is never deleted.
"""

import errno
import fcntl
import itertools
import json
import os
import re
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from ssqcqp_ros.bags import metadata
from ssqcqp_ros.errors import InputError

LABEL = "recording.json"
_RECORDING, _PIECE = re.compile(r"(\d+)_\d{4}-\d\d-\d\dT[\d-]{8}"), re.compile(r"piece_(\d+)")
_DISK_FAULTS = errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EIO


def check_folder(folder: Path) -> None:
    """Refuse a place that is wrong. A disk that is full or broken must not keep a fleet still."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        if error.errno not in _DISK_FAULTS:
            raise InputError(
                f"record_into: {folder} cannot be written ({error.strerror}); name another folder"
            ) from None


def recordings_in(folder: Path) -> list[Path]:
    """Return them in the order of their numbers, since a clock may have been wrong."""
    return _numbered(folder, _RECORDING)


def pieces_of(recording: Path) -> list[Path]:
    return _numbered(recording, _PIECE)


def piece_path(recording: Path, number: int) -> Path:
    return recording / f"piece_{number:06d}"


def number_of(path: Path) -> int:
    """Return that of a recording, or of a piece."""
    return int(next(word for word in path.name.split("_") if word.isdigit()))


def new_recording(folder: Path, owner: str) -> tuple[Path, BinaryIO]:
    """Make one, and return it with its label. It counts as in use while that is open."""
    first = 1 + max(map(number_of, recordings_in(folder)), default=0)
    for number in itertools.count(first):
        path = folder / f"{number:04d}_{time.strftime('%Y-%m-%dT%H-%M-%S')}"
        with suppress(FileExistsError):
            path.mkdir(parents=True)
            break
    label = (path / LABEL).open("xb", buffering=0)
    fcntl.flock(label, fcntl.LOCK_EX)
    label.write(json.dumps({"planner": owner, "name": path.name}).encode())
    return path, label


def ended_recordings(folder: Path, owner: str) -> list[Path]:
    """Return a planner's own that nothing writes to."""
    own = []
    for path in recordings_in(folder):
        with suppress(OSError, ValueError), (path / LABEL).open("rb") as label:
            fcntl.flock(label, fcntl.LOCK_SH | fcntl.LOCK_NB)
            if not path.is_symlink() and json.load(label) == {"planner": owner, "name": path.name}:
                own.append(path)
    return own


def size_of(piece: Path) -> int:
    """Return the bytes of those files in it that a recorder writes."""
    total = 0
    for file in _files_of(piece):
        with suppress(OSError):
            total += file.stat().st_size
    return total


def delete_piece(piece: Path) -> None:
    """Delete those files, and any folder that this leaves empty. All else stays."""
    for file in _files_of(piece):
        file.unlink(missing_ok=True)
    with suppress(OSError):
        piece.rmdir()


def delete_if_empty(recording: Path) -> None:
    with suppress(OSError):
        if os.listdir(recording) == [LABEL]:
            (recording / LABEL).unlink()
            recording.rmdir()


def _files_of(piece: Path) -> list[Path]:
    names = f"{piece.name}.mcap", f"{piece.name}_0.mcap", metadata.FILE, metadata.DRAFT
    return [] if piece.is_symlink() else [piece / name for name in names]


def _numbered(folder: Path, pattern: re.Pattern[str]) -> list[Path]:
    paths = folder.iterdir() if folder.is_dir() else ()
    named = (path for path in paths if pattern.fullmatch(path.name) and path.is_dir())
    return sorted(named, key=lambda path: (number_of(path), path.name))
