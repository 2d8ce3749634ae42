"""Where a command's files go."""

import itertools
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ssqcqp_ros.errors import InputError


def output_folder(out: Path | None, name: str, files: Sequence[str], force: bool) -> Path:
    """Return a folder in which `files` can be written, replacing none of them unless forced.

    With no folder given, it is the first free one of runs/NAME-1, runs/NAME-2 and so on.
    """
    try:
        folder = out or _fresh_folder(re.sub(r"[^\w.-]+", "_", name)[:80])
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        taken = [file for file in files if (folder / file).exists()]
    except OSError as error:
        raise InputError(
            f"--out: cannot write to {out or 'runs'} ({error.strerror}); name another folder"
        ) from None
    if taken and not force:
        raise InputError(f"--out: {folder / taken[0]} exists; name another folder, or add --force")
    return folder


def _fresh_folder(name: str) -> Path:
    for number in itertools.count(1):
        folder = Path("runs", f"{name}-{number}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            if folder.parent.is_dir():
                continue
            raise
        return folder
    raise AssertionError
