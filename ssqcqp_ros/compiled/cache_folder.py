"""A folder of Numba's cache, which several processes may fill at once.

Numba itself takes no lock. Two processes would compile the same kernel, and if they saved two of
its versions at one moment, its index could name the wrong one.
"""

import fcntl
import os
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from ssqcqp_ros.compiled.digest import digest_of

_PATIENCE = 120.0  # seconds; the process that has the lock may have been suspended


@contextmanager
def exclusively(folder: str | None, name: str, patience: float = _PATIENCE) -> Iterator[bool]:
    """Wait for any other process that has locked this name. Give whether it is locked now."""
    file, byte = _lock_file(folder) if folder else None, zlib.crc32(name.encode()) >> 1
    if file is None or not _lock(file, byte, time.monotonic() + patience):
        yield False
        return
    try:
        yield True
    finally:
        fcntl.lockf(file, fcntl.LOCK_UN, 1, byte)


def drop_outdated(folder: str, function: Callable[..., Any]) -> None:
    """Delete what was compiled from other versions of a function's source file."""
    _drop_others(folder, Path(function.__code__.co_filename).stem, digest_of(function.__module__))


@cache
def _drop_others(folder: str, stem: str, digest: str) -> None:
    with suppress(OSError):
        for path in Path(folder).glob(f"{stem}.*.nb[ic]"):
            if digest not in path.name:
                path.unlink(missing_ok=True)


@cache
def _lock_file(folder: str) -> int | None:
    """It stays open, since closing it would give up all of this process's locks in it."""
    try:
        return os.open(Path(folder, "kernels.lock"), os.O_CREAT | os.O_WRONLY, 0o666)
    except OSError:
        return None


def _lock(file: int, byte: int, deadline: float) -> bool:
    while True:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
        except (BlockingIOError, PermissionError):
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.02)
        except OSError:  # not every file system has locks
            return False
        else:
            return True
