"""A live fleet as a table for the terminal."""

import re
from collections import Counter
from collections.abc import Sequence

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from ssqcqp_ros.history.changes import Change
from ssqcqp_ros.history.roll_call import RollCall

# From the most troubled to the least.
_STYLES = {
    "silent": "bold magenta",
    "blocked": "bold red",
    "braking": "red",
    "waiting": "yellow",
    "driving": "",
    "arrived": "green",
    "idle": "dim",
}
_MOST_NOTES = 3  # on a screen
_FRAME = 8  # lines of a screen that are kept free of vehicles, beside two for each note


def troubled_first(roll_call: RollCall) -> list[Change]:
    """Of those that are held up alike, the one that has been so longest comes first."""

    def rank(change: Change) -> tuple[object, ...]:
        held, status = change.activity.is_held_up, list(_STYLES).index(change.activity.status)
        words = [word.zfill(12) if word.isdigit() else word for word in _words(change.vehicle)]
        return status, not held, round(change.time) * held, words

    return sorted(roll_call.latest.values(), key=rank)


def fleet_table(
    roll_call: RollCall, notes: Sequence[str], now: float, height: int | None = None
) -> Group:
    """With the `height` of a screen, it has as many vehicles as fit, on a line each."""
    changes, notes = troubled_first(roll_call), notes[:_MOST_NOTES] if height else notes
    shown = changes[: max(height - _FRAME - 2 * len(notes), 1)] if height else changes
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, expand=bool(height))
    for head in ("vehicle", "status", "for", "code"):
        table.add_column(head, no_wrap=True, justify="right" if head == "for" else "left")
    table.add_column("reason", ratio=1, no_wrap=bool(height))
    for time, name, (status, code, reason, _) in shown:
        cells = name, status, _duration(now - time), code, reason
        table.add_row(*map(_plain, cells), style=_STYLES[status])
    counts = Counter(change.activity.status for change in changes)
    totals = ", ".join(f"{count} {status}" for status, count in counts.items())
    hidden = f"; the last {len(changes) - len(shown)} do not fit" * (len(shown) < len(changes))
    lines = map(_plain, notes)
    return Group(table, Text(totals + hidden), *lines) if changes else Group(*lines)


def _words(name: str) -> list[str]:
    return re.split(r"(\d+)", name)


def _plain(text: str) -> Text:
    """Text from the network is neither markup nor a command to the terminal."""
    return Text("".join(letter if letter.isprintable() else " " for letter in text))


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.0f} h"
