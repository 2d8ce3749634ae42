"""`commands.csv`, and comparing two of them."""

import csv
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ssqcqp_ros.errors import InputError

NAME = "commands.csv"
VERSION = "version.txt"  # beside it: the release that gave the commands
_FIRST_RELEASE = "0.1.0"  # which wrote no such file
_SAME_TIME = 1e-4  # seconds
_TEXTS = "vehicle", "status"


class Row(NamedTuple):
    time: float
    vehicle: str
    v: float
    omega: float
    status: str
    lateral: float = 0.0


def columns(slides: bool) -> tuple[str, ...]:
    """Return a file's columns. It has `lateral` only for a fleet that can slide."""
    return Row._fields if slides else Row._fields[:-1]


def read_commands(path: Path) -> Iterator[Row]:
    """Yield the rows, also of a file that an editor or a spreadsheet has saved again."""
    try:
        with path.open("rb") as raw:
            wide = raw.read(2) in (b"\xff\xfe", b"\xfe\xff")
        with path.open(newline="", encoding="utf-16" if wide else "utf-8-sig") as file:
            head = file.readline()
            delimiter = max(",;\t", key=head.count)
            reader = csv.reader(itertools.chain([head], file), delimiter=delimiter)
            names = [name.strip().lower() for name in next(reader, [])]
            wanted = columns(slides="lateral" in names)
            if any(names.count(name) != 1 for name in wanted):
                raise ValueError(f"its first line must name each of {','.join(wanted)} once")
            for cells in reader:
                if any(map(str.strip, cells)):
                    named = dict(zip(names, map(str.strip, cells), strict=False))
                    yield _row(named, wanted, reader.line_num)
    except (OSError, ValueError, csv.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"--expect: cannot read {path} ({cause}); name the --out of an earlier replay"
        ) from None


def _row(cells: dict[str, str], wanted: tuple[str, ...], line: int) -> Row:
    try:
        numbers = {n: float(cells[n].replace(",", ".")) for n in wanted if n not in _TEXTS}
        return Row(vehicle=cells["vehicle"], status=cells["status"], **numbers)
    except KeyError as error:
        raise ValueError(f"line {line} has no {error}") from None
    except ValueError as error:
        raise ValueError(f"line {line}: {error}") from None


def read_version(folder: Path) -> str:
    """Return the release that made a replay's folder."""
    try:
        with (folder / VERSION).open("rb") as file:
            # Whatever encoding an editor has saved it in, these are the characters that count.
            return re.sub(rb"[^\w.+-]", b"", file.read(200)).decode() or "an unknown release"
    except FileNotFoundError:
        return _FIRST_RELEASE


def first_difference(expected: Path, found: Path, tolerance: float) -> str | None:
    """Describe the first row in which two files differ, if there is one."""
    pairs = itertools.zip_longest(read_commands(expected), read_commands(found))
    for line, (old, new) in enumerate(pairs, 2):
        if old is None or new is None:
            return f"line {line}: only {'this replay' if new else 'the expected one'} goes on here"
        for name in Row._fields:
            was, now = getattr(old, name), getattr(new, name)
            allowed = _SAME_TIME if name == "time" else tolerance
            if not (was == now if isinstance(was, str) else abs(was - now) <= allowed):
                place = f"line {line}, {old.vehicle} at {old.time:.3f} s"
                return f"{place}: {name} is {now}, and was {was}"
    return None
