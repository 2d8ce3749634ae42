"""YAML as people save and type it, read within fixed limits.

Every scalar is kept as text, for the schema to parse. YAML's own guesses would turn `1e-2` into a
string, `010` into eight and a vehicle named `no` into false.
"""

import codecs
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import yaml

from ssqcqp_ros.errors import InputError

MAX_BYTES = 2_000_000
MAX_DEPTH = 16
MAX_VALUES = 300_000  # counted with every alias expanded

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages put in place of a space, a minus sign and quotes.
_LOOKALIKES = str.maketrans(
    "\t\u00a0\u202f\u2212\u2018\u2019\u201c\u201d", "   -''\"\"", "\ufeff\u200b\x1a"
)
# Given a repeated key's line, the key, and its old and new value, this returns the value to keep.
OnRepeat = Callable[[int, str, Any, Any], Any]


def _refuse(line: int, key: str, old: Any, new: Any) -> Any:
    raise InputError(f"line {line}: the key {key!r} is repeated; keep one of the two")


def read_yaml(path: Path, on_repeat: OnRepeat = _refuse) -> Any:
    """Return a file's one document as dicts, lists, strings and None."""
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is not a regular file; give the path of a YAML file")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise InputError(f"the file is larger than the limit of {MAX_BYTES} bytes")
        return parse_yaml(_decode(data), on_repeat)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_yaml(text: str, on_repeat: OnRepeat = _refuse) -> Any:
    """Return the one document in a text."""
    text = re.sub(r"\r\n?", "\n", text)
    if tab := re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE):
        line = text.count("\n", 0, tab.start()) + 1
        raise InputError(f"line {line} is indented with a tab; indent with spaces")
    try:
        return _Builder(yaml.parse(text.translate(_LOOKALIKES), _LOADER), on_repeat).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"line {line} is not valid YAML ({error.problem}); "
            "check its indentation, colons and brackets"
        ) from None
    except yaml.YAMLError:
        raise InputError("this is not a text file; save it as YAML in UTF-8") from None


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # Stray bytes do no harm in a comment. In a value they are refused later.
    return data.decode(encoding, errors="replace")


class _Builder:
    """Turns parser events into values, and counts as it goes."""

    def __init__(self, events: Iterator[Any], on_repeat: OnRepeat) -> None:
        self._events, self._on_repeat = events, on_repeat
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), 0)
                if found is not None and value is not None:
                    raise _at(event, "a second document begins here; keep one in each file")
                found = value if found is None else found
        return found

    def _value(self, event: Any, depth: int) -> Any:
        before = self._count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _at(
                    event, f"*{event.anchor} has no finished anchor above it; define it first"
                )
            value, size = self._anchors[event.anchor]
            self._spend(event, size)
            return value
        self._spend(event, 1)
        if depth > MAX_DEPTH:
            raise _at(event, f"nesting is deeper than the limit of {MAX_DEPTH} levels")
        if event.tag and not re.fullmatch(r"!|tag:yaml.org,2002:[a-z]+", event.tag):
            raise _at(event, f"the tag {event.tag} is not supported; write a plain value")
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _scalar(self, event: Any) -> str | None:
        if "\ufffd" in event.value:
            raise _at(event, "a character is not UTF-8; save the file as UTF-8")
        return None if not event.style and event.value in _NULLS else str(event.value).strip()

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._children():
            key = self._value(event, depth)
            if not isinstance(key, str):
                raise _at(event, "a key is missing or is not a word; write `key: value`")
            value, line = self._value(next(self._events), depth), event.start_mark.line + 1
            own[key] = self._on_repeat(line, key, own[key], value) if key in own else value
        merged = own.pop("<<", [])
        for source in merged if isinstance(merged, list) else [merged]:
            if not isinstance(source, dict):
                raise _at(event, "`<<` merges mappings only; point it at one")
            own = source | own
        return own

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _spend(self, event: Any, values: int) -> None:
        self._count += values
        if self._count > MAX_VALUES:
            raise _at(
                event, f"with aliases expanded, the file passes the limit of {MAX_VALUES} values"
            )


def _at(event: Any, message: str) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {message}")
