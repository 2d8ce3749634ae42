"""A ROS parameter file, as flat parameters for each node pattern."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world import yaml_text

# The words of a node's full name, which may be wildcards, and its parameters by dotted key.
Block = tuple[tuple[str, ...], dict[str, Any]]


def read_blocks(path: Path, notes: list[str]) -> list[Block]:
    """Return every `ros__parameters` of a file, in order."""
    try:
        data = yaml_text.read_yaml(path)
    except InputError as error:
        if "is repeated" not in str(error):
            raise
        data = _with_repeats(path, notes)
    if blocks := list(_blocks(data, ())):
        return blocks
    keys = data if isinstance(data, dict) else {}
    if "vehicles" in keys:
        cause = "this is a scenario already; give it to `ssqcqp simulate` or the planner"
    elif "image" in keys:
        cause = "this is a map; give it with --map, and Nav2's parameter file with --from-nav2"
    else:
        cause = (
            f"{'it is empty' if data is None else 'it has no `ros__parameters`'}, so it is no Nav2 "
            "parameter file; give the one that Nav2 is launched with, such as nav2_params.yaml"
        )
    raise InputError(f"{path}: {cause}")


def _blocks(data: Any, name: tuple[str, ...]) -> Iterator[Block]:
    for key, value in data.items() if isinstance(data, dict) else ():
        if key == "ros__parameters":
            yield name, dict(_flat(value if isinstance(value, dict) else {}, ""))
        else:
            yield from _blocks(value, (*name, *filter(None, key.split("/"))))


def _flat(data: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in data.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, value


def _with_repeats(path: Path, notes: list[str]) -> Any:
    """Read a file that a scenario's stricter rules refuse for a repeated key, as ROS does not."""
    text = yaml_text._decode(path.read_bytes()).translate(yaml_text._LOOKALIKES)
    try:
        return _Merger(yaml.parse(text, yaml_text._LOADER), notes).document()
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class _Merger(yaml_text._Builder):
    """Merges repeated mappings. Of two values, the later wins."""

    def __init__(self, events: Iterator[Any], notes: list[str]) -> None:
        super().__init__(events)
        self._notes = notes

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for event in self._children():
            key, value = self._value(event, depth), self._value(next(self._events), depth)
            if not isinstance(key, str):
                raise yaml_text._at(event, "a key is missing or is not a word; write `key: value`")
            if key == "<<":
                for source in value if isinstance(value, list) else [value]:
                    inherited = (source if isinstance(source, dict) else {}) | inherited
                continue
            if own.get(key, value) != value:
                line = event.start_mark.line + 1
                self._notes.append(f"Line {line} repeats {key}. The later values are taken.")
            own[key] = _merged(own.get(key), value)
        return inherited | own


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return new
