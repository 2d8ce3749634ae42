"""What the page is fed, from a file or from a server: a line for each change, frame or layer."""

from collections.abc import Iterable

from ssqcqp_ros.history.changes import Change
from ssqcqp_ros.view.layers import Layer, as_json


def change_line(change: Change) -> str:
    return f"C {round(change.time, 6)} {as_json([change.vehicle, *change.activity])}\n"


def frame_line(time: float, parts: Iterable[str]) -> str:
    return f"F {round(time, 6)} [{','.join(parts)}]\n"


def layer_line(layer: Layer) -> str:
    return f"L {layer.key} {layer.text}\n"
