"""`events.csv`: a row for each change."""

import csv
from collections.abc import Iterable
from pathlib import Path

from ssqcqp_ros.history.changes import Change

NAME = "events.csv"
COLUMNS = "time", "vehicle", "status", "code", "reason"
_FORMULA = tuple("=+-@\t\r")  # a spreadsheet would evaluate a cell that begins with one of these


class EventsFile:
    def __init__(self, path: Path) -> None:
        self._file = path.open("w", newline="", encoding="utf-8", errors="replace")
        self._table = csv.writer(self._file, lineterminator="\n")
        self._table.writerow(COLUMNS)

    def write(self, changes: Iterable[Change]) -> None:
        for time, vehicle, (status, code, reason, _) in changes:
            self._table.writerow(
                [round(time, 6) + 0.0, *map(_as_text, (vehicle, status, code, reason))]
            )

    def close(self) -> None:
        self._file.close()


def _as_text(cell: str) -> str:
    """Keep a cell on one line, and from being taken for a formula."""
    cell = " ".join(cell.splitlines())
    return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA) else cell
