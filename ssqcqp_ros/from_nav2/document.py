"""A ROS parameter file, as flat parameters for each node pattern."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.parsing.yaml_text import read_yaml

# The words of a node's full name, which may be wildcards, and its parameters by dotted key.
Block = tuple[tuple[str, ...], dict[str, Any]]


def read_blocks(path: Path, notes: list[str]) -> list[Block]:
    """Return every `ros__parameters` of a file, in order."""

    def merge(line: int, key: str, old: Any, new: Any) -> Any:
        """ROS takes a repeated key, which a scenario's stricter rules refuse."""
        if old != new:
            notes.append(f"Line {line} repeats {key}. The later values are taken.")
        return _merged(old, new)

    data = read_yaml(path, merge)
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


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return new
