"""Reading the log that a `Recorder` wrote."""

import json
from pathlib import Path
from typing import Any

from ssqcqp_ros.bags import packed_map
from ssqcqp_ros.bags.reading import Bag, BagEntry, PiecedBag, open_bag
from ssqcqp_ros.bags.recorder import FORMAT, LOG_TOPIC
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.history.changes import Activity
from ssqcqp_ros.world.map_file import MapReading
from ssqcqp_ros.world.masks import Masks
from ssqcqp_ros.world.parsing.schema import validate
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import load_scenario, with_changes


def read_header(bag: Bag) -> dict[str, Any] | None:
    """Return the first entry of the log, if the bag is a recording of ours, or a piece of one."""
    first = next(bag.read([LOG_TOPIC]), None)
    header = None if first is None else parse(bag, first)
    if header is None or "format" not in header:
        return None
    if header["format"] > FORMAT:
        raise InputError(
            f"{bag.path}: its format is {header['format']}, and this release reads {FORMAT}; "
            "upgrade ssqcqp_ros"
        )
    return header


def from_piece_at(bag: Bag, time: float) -> Bag:
    """Return a recording without the pieces that end before a time."""
    if not isinstance(bag, PiecedBag):
        return bag
    first = 0
    for number, piece in enumerate(bag.pieces):
        with open_bag(piece) as own:
            header = read_header(own)
        if header is None or header["time"] > time:
            break
        first = number
    return PiecedBag(bag.path, bag.pieces[first:])


def start_of(bag: Bag) -> float:
    """Return the time at which a bag begins, by the planner's clock if it is a recording."""
    header = read_header(bag)
    return float(header["time"]) if header else bag.start()


def history_of(bag: Bag, entry: BagEntry) -> dict[str, Activity]:
    """Return what some vehicles have begun to say."""
    try:
        said = json.loads(entry.message.data)["vehicles"].items()
        return {n: Activity(**one | {"waits_for": tuple(one["waits_for"])}) for n, one in said}
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"{bag.path}: the bag is damaged: {entry.topic} is no history") from None


def names(header: dict[str, Any]) -> list[str]:
    return [vehicle["name"] for vehicle in header["scenario"]["vehicles"]]


def scenario_of(bag: Bag, header: dict[str, Any] | None, source: str | Path | None) -> Scenario:
    """Return the file with the overrides that the recorded run had, or the recorded scenario."""
    if source is None:
        if header is None:
            raise InputError(
                f"{bag.path}: this bag does not describe its fleet; add --scenario FILE"
            )
        return _recorded_scenario(bag, header)
    scenario = load_scenario(source)
    if header is None or scenario.names != names(header):
        return scenario
    # A map or a mask that was given with --set is no part of the file.
    is_set = any(
        key.startswith(("world.keepout", "world.speed_mask")) for key in header["overrides"]
    )
    masks = _packed_masks(bag, header) if is_set else None
    scenario = with_changes(scenario, header["overrides"], str(bag.path), masks)
    return (
        _with_packed_map(bag, header, scenario) if "world.map" in header["overrides"] else scenario
    )


def _recorded_scenario(bag: Bag, header: dict[str, Any]) -> Scenario:
    data = header["scenario"]
    if header["format"] == 1:
        # It holds only the path of its map, which was then read by its thresholds alone.
        data = data | {"world": {"map_grey": "threshold"} | data["world"]}
    scenario = validate(Scenario, data, str(bag.path))
    if scenario.world.map and not header.get("map") and not scenario.world.map.is_file():
        raise InputError(
            f"{bag.path}: it was recorded with the map {scenario.world.map}, which is not "
            "there; add --scenario FILE with a copy of the scenario and its map"
        )
    scenario = scenario.with_world(scenario.world.with_read(masks=_packed_masks(bag, header)))
    return _with_packed_map(bag, header, scenario)


def _packed_masks(bag: Bag, header: dict[str, Any]) -> Masks:
    try:
        return packed_map.unpack_masks(header)
    except ValueError:
        raise InputError(
            f"{bag.path}: the bag is damaged: its masks cannot be read; add --scenario FILE"
        ) from None


def _with_packed_map(bag: Bag, header: dict[str, Any], scenario: Scenario) -> Scenario:
    if not header.get("map"):
        return scenario
    try:
        return scenario.with_map(MapReading(packed_map.unpack(header["map"])))
    except ValueError:
        raise InputError(
            f"{bag.path}: the bag is damaged: its map cannot be read; add --scenario FILE"
        ) from None


def parse(bag: Bag, entry: BagEntry) -> dict[str, Any]:
    try:
        record = json.loads(entry.message.data)
        record["time"], record["seen"]
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{bag.path}: the bag is damaged: {LOG_TOPIC} does not hold a log"
        ) from None
    return dict(record)
