"""Finding and reading scenario files."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.schema import validate
from ssqcqp_ros.world.yaml_text import parse_yaml, read_yaml

SHIPPED = Path(__file__).parent.parent / "scenarios"


def find_scenario(name: str | Path) -> Path:
    """Return the path of a file, or of the shipped scenario with that name."""
    shipped = {path.stem: path for path in sorted(SHIPPED.glob("*.yaml"))}
    try:
        path = Path(name).expanduser()
        if path.is_file() or (path.exists() and str(name) not in shipped):
            return path
    except (OSError, RuntimeError) as error:
        raise InputError(f"{name}: cannot be read ({error}); check the path") from None
    if (stem := str(name).removesuffix(".yaml")) in shipped:
        return shipped[stem]
    raise InputError(f"{name}: no such file; give a path, or one of {', '.join(shipped)}")


def load_scenario(name: str | Path, settings: Sequence[str] = ()) -> Scenario:
    """Read a scenario file or a shipped scenario. Each setting reads like `planner.margin=0.1`."""
    path = find_scenario(name)
    data = read_yaml(path)
    if not isinstance(data, dict):
        raise InputError(f"{path}: vehicles: is missing; begin the file with `vehicles:`")
    for setting in settings:
        data = _with_setting(data, setting)
    if isinstance(world := data.get("world"), dict) and isinstance(world.get("map"), str):
        data = data | {"world": world | {"map": _beside(path, world["map"])}}
    scenario = validate(Scenario, data, f"{path} with --set" if settings else str(path))
    try:
        _ = scenario.world.occupancy
    except InputError as error:
        raise InputError(f"{path}: world.map: {error}") from None
    return scenario


def written_scenario(name: str | Path, changed: Scenario) -> Scenario:
    """Return a file's own content; or `changed`, if the file is valid only with its settings."""
    try:
        return load_scenario(name)
    except InputError:
        return changed


def with_changes(scenario: Scenario, changes: Mapping[str, Any], source: str) -> Scenario:
    """Return a scenario with dotted keys, such as `vehicles.car1.radius`, set to new values."""
    data = scenario.model_dump(exclude={"world"})
    # An untouched world keeps the map that it has read.
    touched = any(key.startswith("world") for key in changes)
    data["world"] = scenario.world.model_dump() if touched else scenario.world
    for key, value in changes.items():
        data = _assign(data, key.split("."), value)
    return validate(Scenario, data, source)


def with_settings(scenario: Scenario, settings: Sequence[str]) -> Scenario:
    """Return a scenario with settings such as `planner.margin=0.1` applied to what it holds."""
    data = scenario.model_dump()
    for setting in settings:
        data = _with_setting(data, setting)
        # The vehicles have taken their defaults already.
        if setting.strip().startswith("vehicle_defaults."):
            for index in range(len(scenario.vehicles)):
                data = _with_setting(
                    data, setting.replace("vehicle_defaults", f"vehicles.{index}", 1)
                )
    return validate(Scenario, data, "--set") if settings else scenario


def differences(old: Scenario, new: Scenario) -> dict[str, Any]:
    """Return the changes that turn one scenario into another."""
    return dict(_differences(old.model_dump(mode="json"), new.model_dump(mode="json"), ()))


def _differences(old: Any, new: Any, keys: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    if keys == ("vehicles",) and len(old) == len(new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict):
        for key in new:
            yield from _differences(old[key], new[key], (*keys, str(key)))
    elif old != new:
        yield ".".join(keys), new


def _beside(path: Path, name: str) -> Path:
    return (path.parent / name.replace("\\", "/")).absolute()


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
        return (data or {}) | {key: _assign((data or {}).get(key), rest, value)}
    if isinstance(data, list | tuple):
        for index, item in enumerate(data):
            if key == str(index) or (isinstance(item, dict) and key == item.get("name")):
                return [*data[:index], _assign(item, rest, value), *data[index + 1 :]]
    raise InputError(f"there is no {key!r} to set; check the key")
