"""What rosbag2 has compressed with zstd, for bags whose metadata is not there to say so."""

import errno
import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path

import zstandard

from ssqcqp_ros.errors import InputError

_SUFFIXES = (".zstd", ".zst")
_MAGIC = b"\x28\xb5\x2f\xfd"


def plain_name(path: Path) -> Path:
    """Return the name that a file had before it was compressed, if it was."""
    return path.with_suffix("") if path.suffix in _SUFFIXES else path


def plain_file(path: Path, stack: ExitStack) -> Path:
    """Return a file, or a decompressed copy of it that lasts as long as the stack."""
    if path == plain_name(path):
        return path
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.stem)
    try:
        with path.open("rb") as source, copy.open("wb") as target:
            reader = zstandard.ZstdDecompressor().stream_reader(source, read_across_frames=True)
            shutil.copyfileobj(reader, target)
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        raise InputError(
            f"{path}: there is no room to decompress it in {tempfile.gettempdir()}; "
            "set TMPDIR to a larger place"
        ) from None
    return copy


def plain_message(data: bytes) -> bytes:
    """Return a message in CDR, which never begins as zstd does."""
    if data[: len(_MAGIC)] != _MAGIC:
        return data
    return zstandard.ZstdDecompressor().decompressobj().decompress(data)
