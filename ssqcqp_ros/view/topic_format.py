"""The view on topics, all of type std_msgs/String: a latched one for each layer, and the parts."""

import json
import time
from contextlib import suppress
from typing import NamedTuple

from ssqcqp_ros.view.layers import KINDS, Layer, as_json
from ssqcqp_ros.view.parts import Part

# Absolute, like /diagnostics, so that a watcher need not know the planners' namespaces.
PARTS_TOPIC = "/ssqcqp/view/parts"
LAYER_TOPICS = tuple(f"/ssqcqp/view/{kind}" for kind in KINDS)

_LINGER = 10.0  # seconds for which a layer is kept after its last use; topics overtake each other
_UNREADABLE = KeyError, TypeError, ValueError, RecursionError


class TimedPart(NamedTuple):
    time: float  # by its planner's clock
    part: Part


def part_message(planner: str, sent: TimedPart) -> str:
    return f"{planner} {sent.time!r} {sent.part.text}"


class Receiver:
    """It passes over what it cannot read, and a part whose layers have yet to come."""

    def __init__(self) -> None:
        self.newest: dict[str, TimedPart] = {}  # by planner
        self._layers: dict[str, Layer] = {}
        self._used: dict[str, float] = {}  # when a part last named each, if one has

    def on_layer(self, data: str) -> None:
        with suppress(*_UNREADABLE):
            layer = Layer.of(json.loads(data))
            self._layers[layer.key] = layer
            self._used.pop(layer.key, None)

    def on_part(self, data: str) -> None:
        with suppress(*_UNREADABLE):
            planner, stamp, text = data.split(" ", 2)
            content = json.loads(text)
            part = Part(as_json(content), [self._layers[key] for key in content["layers"]])
            self.newest[planner] = TimedPart(float(stamp), part)
            self._used |= dict.fromkeys(content["layers"], time.monotonic())

    def drop_old_layers(self) -> None:
        shown = {layer.key for _, part in self.newest.values() for layer in part.layers}
        lately = time.monotonic() - _LINGER
        for key in [key for key, used in self._used.items() if used < lately and key not in shown]:
            del self._layers[key], self._used[key]
