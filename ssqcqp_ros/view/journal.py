"""The recent past of a live fleet, from which each page takes what it has not seen."""

import secrets
import threading
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

from ssqcqp_ros.history.changes import Change
from ssqcqp_ros.view.layers import Layer, as_json
from ssqcqp_ros.view.lines import change_line, frame_line, layer_line
from ssqcqp_ros.view.parts import Part

_MOST_CHANGES, _MOST_LETTERS = 50_000, 20_000_000  # the latter of frames and their layers


class _Entry(NamedTuple):
    number: int
    line: str
    vehicle: str = ""  # of a change
    layers: frozenset[Layer] = frozenset()  # of a frame


class Journal:
    """One thread adds, and others read. It keeps nothing for a reader, so none can hold it up."""

    def __init__(self) -> None:
        self._name, self._count, self._lock = secrets.token_hex(8), 0, threading.Lock()
        self._changes: deque[_Entry] = deque()
        self._older: dict[str, _Entry] = {}  # each vehicle's last, of the changes that are dropped
        self._frames: deque[_Entry] = deque()
        self._letters = 0
        self._uses: dict[Layer, int] = {}  # by those frames
        self._news = {"time": 0.0, "notes": list[str]()}

    def add(
        self, time: float, changes: Iterable[Change], parts: Sequence[Part], notes: Sequence[str]
    ) -> None:
        with self._lock:
            self._news = {"time": time, "notes": list(notes)}
            for change in changes:
                self._changes.append(_Entry(self._next(), change_line(change), change.vehicle))
            if parts:
                layers = frozenset(layer for part in parts for layer in part.layers)
                line = frame_line(time, (part.text for part in parts))
                self._frames.append(_Entry(self._next(), line, layers=layers))
                self._count_in(self._frames[-1], 1)
            while len(self._changes) > _MOST_CHANGES:
                oldest = self._changes.popleft()
                self._older[oldest.vehicle] = oldest
            while self._letters > _MOST_LETTERS and len(self._frames) > 1:
                self._count_in(self._frames.popleft(), -1)

    def since(self, cursor: str) -> str:
        """Return a line with the news and the next cursor, and then all after a cursor.

        For one that is not of this journal, that is everything.
        """
        name, _, number = cursor.partition("-")
        seen = int(number) if name == self._name and number.isdecimal() and len(number) < 20 else 0
        with self._lock:
            head = f"N 0 {as_json(self._news | {'cursor': f'{self._name}-{self._count}'})}\n"
            older = [entry for entry in self._older.values() if entry.number > seen]
            changes, frames = (_after(kept, seen) for kept in (self._changes, self._frames))
            known = self._frames[-len(frames) - 1].layers if len(frames) < len(self._frames) else ()
        layers = {layer for frame in frames for layer in frame.layers}.difference(known)
        entries = (entry.line for entry in (*older, *changes, *frames))
        return "".join([head, *map(layer_line, layers), *entries])

    def _next(self) -> int:
        self._count += 1
        return self._count

    def _count_in(self, frame: _Entry, sign: int) -> None:
        self._letters += sign * len(frame.line)
        for layer in frame.layers:
            before = self._uses.pop(layer, 0)
            if before + sign:
                self._uses[layer] = before + sign
            self._letters += len(layer.text) * ((layer in self._uses) - bool(before))


def _after(entries: deque[_Entry], number: int) -> list[_Entry]:
    return list(takewhile(lambda entry: entry.number > number, reversed(entries)))[::-1]
