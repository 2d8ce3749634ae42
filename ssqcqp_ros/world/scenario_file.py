"""Finding and reading scenario files."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.masks import Masks
from ssqcqp_ros.world.parsing.paths import locate
from ssqcqp_ros.world.parsing.schema import validate
from ssqcqp_ros.world.parsing.yaml_text import parse_yaml, read_yaml
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_warnings import warnings_of_text
from ssqcqp_ros.world.sections.footprint import OTHER_SIZE, is_size

SHIPPED = Path(__file__).parent.parent / "scenarios"


def find_scenario(name: str | Path) -> Path:
    """Return the path of a file, or of the shipped scenario with that name."""
    shipped = {path.stem: path for path in sorted(SHIPPED.glob("*.yaml"))}
    try:
        path = locate(str(name), Path())
        if path.is_file() or (path.exists() and str(name) not in shipped):
            return path
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error}); check the path") from None
    if (stem := str(name).removesuffix(".yaml")) in shipped:
        return shipped[stem]
    raise InputError(f"{name}: no such file; give a path, or one of {', '.join(shipped)}")


def load_scenario(name: str | Path, settings: Sequence[str] = ()) -> Scenario:
    """Read a scenario file or a shipped scenario. Each setting reads like `planner.margin=0.1`."""
    path = find_scenario(name)
    data = read_yaml(path)
    if mistake := _other_kind_of_file(data):
        raise InputError(f"{path}: {mistake}")
    for setting in settings:
        data = _with_setting(data, setting)
    source = f"{path} with --set" if settings else str(path)
    scenario = validate(Scenario, _with_files_located(data, path.parent, source), source)
    try:
        _ = scenario.world.reading
    except InputError as error:
        raise InputError(f"{path}: world.map: {error}") from None
    return _with_sound_masks(scenario, str(path)).with_text_warnings(warnings_of_text(data))


def written_scenario(name: str | Path, changed: Scenario) -> Scenario:
    """Return a file's own content; or `changed`, if the file is valid only with its settings."""
    try:
        return load_scenario(name)
    except InputError:
        return changed


def with_changes(
    scenario: Scenario, changes: Mapping[str, Any], source: str, masks: Masks | None = None
) -> Scenario:
    """Return a scenario with dotted keys, such as `vehicles.car1.radius`, set to new values.

    Any `masks` stand for the files that it then names.
    """
    data = scenario.model_dump(exclude={"world"})
    # Checking thousands of obstacles again would hold up a running node.
    touched = any(key.startswith("world") for key in changes)
    data["world"] = scenario.world.model_dump() if touched else scenario.world
    for key, value in changes.items():
        body, _, last = key.rpartition(".")
        if last == "radius" and is_size(value) and is_size(changes.get(f"{body}.footprint")):
            cause = f"{body}: has both radius and footprint; keep one of them"
            raise InputError(f"{source}: {cause}" if source else cause)
        data = _assign(data, key.split("."), value)
    return _successor(scenario, data, source, masks)


def with_settings(scenario: Scenario, settings: Sequence[str]) -> Scenario:
    """Return a scenario with settings such as `planner.margin=0.1` applied to what it holds."""
    data = scenario.model_dump()
    for setting in settings:
        data = _with_setting(data, setting)
        # The vehicles have taken their defaults already.
        if setting.strip().startswith("vehicle_defaults."):
            for index in range(len(scenario.vehicles)):
                own = setting.replace("vehicle_defaults", f"vehicles.{index}", 1)
                data = _with_setting(data, own)
    return _successor(scenario, data, "--set") if settings else scenario


def differences(old: Scenario, new: Scenario) -> dict[str, Any]:
    """Return the changes that turn one scenario into another."""
    return dict(_differences(old.model_dump(mode="json"), new.model_dump(mode="json"), ()))


def _differences(old: Any, new: Any, keys: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    if keys == ("vehicles",) and len(old) == len(new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict):
        for key in new:
            yield from _differences(old.get(key), new[key], (*keys, str(key)))
    elif old != new:
        yield ".".join(keys), new


def _other_kind_of_file(data: Any) -> str | None:
    """Say what to do, if some YAML is plainly no scenario."""
    if not isinstance(data, dict):
        return "vehicles: is missing; begin the file with `vehicles:`"
    if "vehicles" not in data and (parameters := _ros_parameters(data)) is not None:
        named = parameters.get("scenario") if isinstance(parameters, dict) else None
        return (
            "this is a ROS parameter file, which a node takes with `--ros-args --params-file`; "
            f"give {named or 'a scenario file, which begins with `vehicles:`'}"
            + ("" if named else "; `ssqcqp init --from-nav2` makes one from Nav2's parameters")
        )
    if {"image", "resolution"} <= data.keys():
        return "this is a map; give a scenario file that names it as world.map"
    return None


def _ros_parameters(data: Any) -> Any:
    """Return the first node's parameters, under however many namespaces."""
    if not isinstance(data, dict):
        return None
    if "ros__parameters" in data:
        return data["ros__parameters"] or {}
    return next((found for found in map(_ros_parameters, data.values()) if found is not None), None)


def _with_files_located(data: dict[str, Any], folder: Path, source: str) -> dict[str, Any]:
    def located(section: Any, key: str, where: str) -> Any:
        if not (isinstance(section, dict) and isinstance(section.get(key), str)):
            return section
        try:
            return section | {key: locate(section[key], folder).absolute()}
        except InputError as error:
            raise InputError(f"{source}: {where}.{key}: {error}") from None

    if "world" in data:
        world = data["world"]
        for key in ("map", "keepout", "speed_mask"):
            world = located(world, key, "world")
        if isinstance(world, dict) and isinstance(info := world.get("speed_mask"), dict):
            world = world | {"speed_mask": located(info, "map", "world.speed_mask")}
        data = data | {"world": world}
    simulation = data.get("simulation")
    if isinstance(simulation, dict) and isinstance(listed := simulation.get("people"), list):
        people = [
            located(one, "trajectories", f"simulation.people[{index}]")
            for index, one in enumerate(listed)
        ]
        data = data | {"simulation": simulation | {"people": people}}
    return data


def _successor(
    old: Scenario, data: dict[str, Any], source: str, masks: Masks | None = None
) -> Scenario:
    """Return a changed scenario that keeps the warnings, and each map that is the same."""
    new = validate(Scenario, _with_files_located(data, Path(), source), source)
    new = new.with_text_warnings(old.text_warnings)
    if new.world is not old.world and new.world.has_map_of(old.world):
        new = new.with_map(old.world.reading)
    if new.world is not old.world and new.world.mask_files == old.world.mask_files:
        masks = masks or old.world.masks
    if masks:
        new = new.with_world(new.world.with_read(masks=masks))
    return _with_sound_masks(new, source)


def _with_sound_masks(scenario: Scenario, source: str) -> Scenario:
    try:
        scenario.check_masks()
    except InputError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None
    return scenario


def _with_setting(data: dict[str, Any], setting: str) -> Any:
    key, equals, text = setting.partition("=")
    try:
        if not equals:
            raise InputError("write KEY=VALUE, such as planner.margin=0.1")
        return _assign(data, key.strip().split("."), parse_yaml(text))
    except InputError as error:
        raise InputError(f"--set {setting}: {error}") from None


def _assign(data: Any, keys: Sequence[str], value: Any) -> Any:
    """Return a changed copy; aliases may share the original. List items go by name or index."""
    if not keys:
        return value
    key, rest = keys[0], keys[1:]
    if data is None or isinstance(data, dict):
        old = (data or {}).get(key)
        new = _assign(old, rest, value)
        merges = key == "scan" and isinstance(old, dict) and isinstance(new, dict)
        if data and key in OTHER_SIZE and is_size(new):
            data = {each: held for each, held in data.items() if each != OTHER_SIZE[key]}
        return (data or {}) | {key: old | new if merges else new}
    if isinstance(data, list | tuple):
        for index, item in enumerate(data):
            if key == str(index) or (isinstance(item, dict) and key == item.get("name")):
                return [*data[:index], _assign(item, rest, value), *data[index + 1 :]]
    raise InputError(f"there is no {key!r} to set; check the key")
