"""Reading people's trajectories from a CSV file, with the columns time, person, x and y."""

import codecs
import csv
import io
import re
import unicodedata
from collections import defaultdict
from pathlib import Path

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.parsing.schema import MAX_COORDINATE

COLUMNS = "time", "person", "x", "y"
MAX_BYTES = 32 * 2**20
_LATEST = 1e10  # seconds: a time may count from 1970
_DELIMITERS = ",;\t"


def read_trajectories(path: Path) -> list[Floats]:
    """Return each person's rows of (time, x, y), in order. The file's first time becomes zero."""
    rows, people = _rows(path), defaultdict[str, dict[float, tuple[float, float]]](dict)
    names = [name.casefold() for name in rows[0][1]] if rows else []
    if unclear := [name for name in COLUMNS if names.count(name) != 1]:
        raise InputError(
            f"{path}: it needs just one column {unclear[0]!r}; "
            f"a line above the values must name {', '.join(COLUMNS)}"
        )
    places = [names.index(name) for name in COLUMNS]
    for line, cells in rows[1:]:
        if len(cells) <= max(places) or any(cells[len(names) :]):
            raise InputError(f"{path}, line {line}: has {len(cells)} values, not {len(names)}")
        time, person, x, y = (cells[place] for place in places)
        at = f"{path}, line {line}"
        when = _number(time, _LATEST, at)
        where = _number(x, MAX_COORDINATE, at), _number(y, MAX_COORDINATE, at)
        if not person or people[person].setdefault(when, where) != where:
            cause = (
                f"has {person[:40]!r} in a second place at {time} s" if person else "names nobody"
            )
            raise InputError(f"{at}: {cause}; give each person a name of their own")
    if not people:
        raise InputError(f"{path}: it has nobody in it; add rows of {', '.join(COLUMNS)}")
    first = min(min(own) for own in people.values())
    return [
        np.array([(time - first, *own[time]) for time in sorted(own)]) for own in people.values()
    ]


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    """Return the rows from the header on that are not empty, with their line numbers."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: is over {MAX_BYTES // 2**20} MB; keep fewer of its rows")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", "replace" if wide else "surrogateescape")
    lines = io.StringIO(text, newline=None).readlines()
    # A title, a comment or Excel's note of the delimiter may come before the header.
    above = next((i for i, line in enumerate(lines) if _is_header(line)), 0)
    delimiter = max(_DELIMITERS, key=lines[above].count) if lines else ","
    reader = csv.reader(lines[above:], delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(above + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {above + reader.line_num}: is no CSV ({error})") from None
    return [(line, cells) for line, cells in rows if any(cells)]


def _is_header(line: str) -> bool:
    names = re.split(f"[{_DELIMITERS}]", line.casefold())
    return {name.strip(' "\n') for name in names}.issuperset(COLUMNS)


def _number(text: str, largest: float, at: str) -> float:
    try:
        value = float(unicodedata.normalize("NFKC", text).replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        value = np.nan
    if not abs(value) <= largest:
        raise InputError(f"{at}: {text[:40]!r} is not a number within {largest:g} of zero")
    return value
