"""A scenario with its comments, and how it is written. No value or remark can become YAML."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import yaml

_WIDTH = 100
_LONGEST_REMARK = 400
_MOST_NOTES = 40
_PLAIN = re.compile(r"(?!(?i:null|true|false|yes|no|on|off)$)[A-Za-z_/][\w/.-]*", re.ASCII)


class Entry(NamedTuple):
    """A key of the scenario. The remark says where its value came from."""

    key: str
    value: Any
    remark: str = ""


class ScenarioDraft(NamedTuple):
    source: str
    world: list[Entry]
    vehicles: list[list[Entry]]
    planner: list[Entry]
    notes: list[str]  # what did not carry over, or needs a look

    @property
    def remarks(self) -> list[str]:
        """The notes, each once and on one line."""
        notes = list(dict.fromkeys(map(_one_line, self.notes)))
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [f"And {len(notes) - _MOST_NOTES} more."]
        return notes

    @property
    def text(self) -> str:
        return "\n".join(self._lines()) + "\n"

    def _lines(self) -> Iterator[str]:
        yield f"# Drafted from {_one_line(self.source)} by `ssqcqp init`. Check it before driving."
        if self.world:
            yield "world:"
            yield from _entries(self.world)
        yield "vehicles:"
        for vehicle in self.vehicles:
            first, *rest = _entries(vehicle)
            yield f"-{first[1:]}"
            yield "  # start: [0, 0, 0]         # `ssqcqp simulate` needs a start and a goal"
            yield "  # goal: [1, 0, 0]"
            yield from rest
        yield "planner:"
        yield from _entries(self.planner)
        yield "\n# Not carried over, or to be checked:"
        for note in self.remarks:
            yield textwrap.fill(
                note,
                _WIDTH,
                initial_indent="# - ",
                subsequent_indent="#   ",
                break_on_hyphens=False,
                break_long_words=False,
            )


def _entries(entries: Iterable[Entry]) -> Iterator[str]:
    for key, value, remark in entries:
        records = isinstance(value, list) and isinstance(value[0], dict)
        line = f"  {key}:" if records else f"  {key}: {_written(value)}"
        yield f"{line:26}  # {_one_line(remark)}" if remark else line
        yield from (f"  - {_written(item)}" for item in (value if records else ()))


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_written, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return f"{value + 0.0:.10g}"  # the sum turns -0 into 0
    if _PLAIN.fullmatch(value):
        return value
    return yaml.safe_dump(value, default_style='"', width=2**30).strip() if value else "''"


def _one_line(text: str) -> str:
    cut = text if len(text) <= _LONGEST_REMARK else f"{text[:_LONGEST_REMARK]}..."
    line = "".join(character if character.isprintable() else " " for character in cut)
    # In ASCII, the file is the same whatever the encoding of standard output.
    return line.encode("ascii", "backslashreplace").decode()
