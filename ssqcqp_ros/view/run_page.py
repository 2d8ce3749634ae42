"""`run.html`: a finished run, with every change, and as many frames as fit."""

import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ssqcqp_ros.history.changes import Change
from ssqcqp_ros.view.layers import Layer
from ssqcqp_ros.view.lines import change_line, frame_line, layer_line
from ssqcqp_ros.view.page import page
from ssqcqp_ros.view.parts import Part

NAME = "run.html"
_MOST_LETTERS = 20_000_000  # of frames. Packed and in Base64, they take two thirds of that at most.


class _Frame(NamedTuple):
    time: float
    parts: list[str]
    layers: frozenset[Layer]


class RunPage:
    """Whenever the frames take too much room, every other one is dropped."""

    def __init__(self) -> None:
        self._packer, self._packed = zlib.compressobj(), bytearray()
        self._frames: list[_Frame] = []
        self._layers: set[Layer] = set()  # of those
        self._letters = self._offered = 0
        self._stride = 1
        self._newest: tuple[float, Callable[[], Sequence[Part]]] | None = None  # if passed over

    def add_changes(self, changes: Iterable[Change]) -> None:
        self._pack(map(change_line, changes))

    def add_frame(self, time: float, draw: Callable[[], Sequence[Part]]) -> None:
        """The parts are drawn only if they are wanted."""
        is_wanted, self._offered = self._offered % self._stride == 0, self._offered + 1
        self._newest = None if is_wanted else (time, draw)
        if is_wanted:
            self._keep(_frame(time, draw()))
        if self._letters > _MOST_LETTERS:
            frames, self._stride = self._frames[::2], 2 * self._stride
            self._frames, self._layers, self._letters = [], set(), 0
            for frame in frames:
                self._keep(frame)

    def write(self, path: Path, about: Mapping[str, object], zero: float = 0.0) -> None:
        """The frames' times count from `zero`."""
        if self._newest:
            self._keep(_frame(self._newest[0], self._newest[1]()))
        self._pack(map(layer_line, sorted(self._layers)))
        self._pack(frame_line(time - zero, parts) for time, parts, _ in self._frames)
        path.write_text(page(about, bytes(self._packed + self._packer.flush())), encoding="utf-8")

    def _keep(self, frame: _Frame) -> None:
        """The first frame's layers do not count, since no thinning would be rid of them."""
        new = frame.layers - self._layers
        self._letters += sum(map(len, frame.parts))
        self._letters += sum(len(layer.text) for layer in new if self._frames)
        self._layers |= new
        self._frames.append(frame)

    def _pack(self, lines: Iterable[str]) -> None:
        for line in lines:
            self._packed += self._packer.compress(line.encode())


def _frame(time: float, parts: Sequence[Part]) -> _Frame:
    layers = frozenset(layer for part in parts for layer in part.layers)
    return _Frame(time, [part.text for part in parts], layers)
