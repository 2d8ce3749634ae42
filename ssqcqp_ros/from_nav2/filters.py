"""The masks of a robot's keep-out and speed filters.

A filter names an info server's topic. That server names a map server's, which names a file.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.from_nav2.draft import Entry
from ssqcqp_ros.from_nav2.parameters import Parameters
from ssqcqp_ros.from_nav2.robot import Robot, layers_of
from ssqcqp_ros.world.masks import MaskKey
from ssqcqp_ros.world.parsing.paths import locate
from ssqcqp_ros.world.parsing.schema import validate
from ssqcqp_ros.world.site import World

FILTERS: dict[str, MaskKey] = {"KeepoutFilter": "keepout", "SpeedFilter": "speed_mask"}
_PERCENT, _ABSOLUTE = 1, 2  # the types of a filter's info


def masks_of(robots: list[Robot], given: Mapping[MaskKey, str], folder: Path) -> Iterator[Entry]:
    """Yield the world's entries. A mask that is `given` wins over the one that a server names."""
    notes = robots[0].notes
    for kind, key in FILTERS.items():
        filters = [
            (robot, _server(robot, "filter_info_topic", layer.name("filter_info_topic")))
            for robot in robots
            for costmap in robot.costmaps
            for own_kind, layer in layers_of(costmap)
            if own_kind == kind
        ]
        flag, info = f"--{key.replace('_', '-')}", next((i for _, i in filters if i), None)
        files = list(dict.fromkeys(filter(None, (_file(*pair) for pair in filters))))
        if key in given:
            try:
                yield _entry(key, given[key], Path(), info, notes)
            except InputError as error:
                raise InputError(f"{flag}: {error}") from None
        elif len(files) == 1:
            try:
                yield _entry(key, files[0], folder, info, notes)
            except InputError as error:
                notes.append(f"The {kind} is NOT obeyed: {error}. Give its mask with {flag}.")
        elif filters:
            cause = "several masks are named" if files else "this file names no mask"
            notes.append(f"The {kind}, if in use, is NOT obeyed: {cause}. Give one with {flag}.")


def _entry(
    key: MaskKey, name: str, folder: Path, info: Parameters | None, notes: list[str]
) -> Entry:
    value: str | dict[str, object] = str(locate(name, folder).absolute())
    remark = ""
    if key == "speed_mask" and info:
        # The defaults are those of costmap_filter_info_server.cpp.
        base, multiplier = info.number("base") or 0.0, info.number("multiplier")
        if (kind := info.number("type")) not in (_PERCENT, _ABSOLUTE):
            raise info.refusal("type", "is no speed filter's; write 1 for percent, or 2 for m/s")
        value = {
            "map": value,
            "base": base,
            "multiplier": 1.0 if multiplier is None else multiplier,
        }
        value["percent"], remark = kind == _PERCENT, info.node
    elif key == "speed_mask":
        notes.append("The speed mask has no filter info here, so it is read as Nav2 ships it.")
    notes += validate(World, {key: value}, "world").mask_warnings
    return Entry(key, value, remark)


def _file(robot: Robot, info: Parameters | None) -> str:
    server = info and _server(robot, "topic_name", info.name("mask_topic", "filter_mask"))
    return server.text("yaml_filename") if server else ""


def _server(robot: Robot, key: str, topic: str) -> Parameters | None:
    """Return the node whose own parameter is a topic. Namespaces are left out of account."""
    for node in map(robot.node, robot.node_names):
        named = node.raw(key)
        if topic and isinstance(named, str) and _last_word(named) == _last_word(topic):
            return node
    return None


def _last_word(topic: str) -> str:
    return topic.rpartition("/")[2]
