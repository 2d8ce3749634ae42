"""What in a scenario is valid, but may not be what its writer meant."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ssqcqp_ros.world.sections.footprint import OTHER_SIZE, is_size
from ssqcqp_ros.world.sections.outline import BoxOutline, Outline
from ssqcqp_ros.world.sections.sensor import Scanner
from ssqcqp_ros.world.sections.vehicle import Traits, Vehicle

# Headings are written within a turn, if rounded up; and no base spins three times a second.
_FULL_TURN, _FASTEST_SPIN = 6.3, 20.0
_MOST_NAMED = 3
_UNMOUNTED = Scanner(pose=(0, 0, 0))  # as it is read without tf
_CAR_KEYS = "min_turning_radius", "wheelbase", "max_steer_rate"


def warnings_of_text(data: dict[str, Any]) -> list[str]:
    """Return warnings for a valid file's content, before its defaults are filled in."""
    defaults = data.get("vehicle_defaults") or {}
    bodies = {f"vehicles[{index}]": body for index, body in enumerate(data["vehicles"])}
    sections = {"vehicle_defaults": defaults} | bodies
    blanks = [key for place, body in sections.items() for key in _blanks(place, body)]
    if (data.get("world") or {}).get("map", "") is None:
        blanks.append("world.map: is blank, so there is no map; name one, or remove the key")
    blanks += [
        f"world.{key}: is blank, so there is no such mask; name one, or remove the key"
        for key in ("keepout", "speed_mask")
        if (data.get("world") or {}).get(key, "") is None
    ]
    blanks += [
        f"{place}.namespace: is blank, so it is the vehicle's name; for none, write `namespace: ''`"
        for place, body in bodies.items()
        if body.get("namespace", "") is None
    ]
    merges = (text for place, body in bodies.items() for text in _merge(place, body, defaults))
    return [*_first_few(blanks), *_first_few(merges)]


def warnings_of_values(
    defaults: Traits, vehicles: Sequence[Vehicle], shapes: Mapping[str, Sequence[Outline]]
) -> list[str]:
    """Return warnings for numbers that are unlikely. `shapes` has the world's lists, by key."""
    rates = {f"vehicles[{index}].max_yaw_rate": v.max_yaw_rate for index, v in enumerate(vehicles)}
    reverses = (
        f"vehicles[{index}].min_speed: {vehicle.min_speed:g} is inside its deadband, so the base "
        "ignores every reverse; use 0, or a faster reverse"
        for index, vehicle in enumerate(vehicles)
        if 0 < -vehicle.min_speed < vehicle.deadband[0]
    )
    return [
        *warnings_of_angles(dict(_headings(vehicles, shapes))),
        *warnings_of_angles(rates, _FASTEST_SPIN),
        *_first_few(reverses),
        *_first_few(_idle(defaults, vehicles, "max_lateral_speed", "omni", "an omni")),
        *_first_few(
            text
            for key in _CAR_KEYS
            for text in _idle(defaults, vehicles, key, "ackermann", "a car")
        ),
    ]


def warnings_of_angles(angles: Mapping[str, float], most: float = _FULL_TURN) -> list[str]:
    """Return warnings for those keys whose angles are too large to be meant as radians."""
    return _first_few(
        f"{key}: {angle:g} looks like degrees, but is read as radians; "
        f"for {angle:g} degrees write {math.radians(angle):.4g}"
        for key, angle in angles.items()
        if abs(angle) > most
    )


def _idle(
    defaults: Traits, vehicles: Sequence[Vehicle], key: str, drive: str, kind: str
) -> Iterator[str]:
    """Find a key of one drive on others. A mixed fleet may share it as a default."""
    shared, fix = getattr(defaults, key), f"write `drive: {drive}`, or remove the key"
    heirs = [vehicle for vehicle in vehicles if getattr(vehicle, key) == shared]
    if shared and heirs and all(vehicle.drive != drive for vehicle in heirs):
        yield (
            f"vehicle_defaults.{key}: has no effect, since no vehicle that takes it "
            f"is {kind}; {fix}"
        )
    for index, vehicle in enumerate(vehicles):
        if getattr(vehicle, key) not in (None, shared) and vehicle.drive != drive:
            yield (
                f"vehicles[{index}].{key}: has no effect, since {vehicle.name} is not {kind}; {fix}"
            )


def _blanks(place: str, body: dict[str, Any]) -> Iterator[str]:
    for key, field in Traits.model_fields.items():
        if body.get(key, "") is not None:
            continue
        if key in OTHER_SIZE and is_size(body.get(OTHER_SIZE[key])):
            continue
        if key == "footprint":
            result = "the body is a disc; give its corners, or remove the key"
        elif key == "scan":
            result = "there is no scanner; write `scan: {}` for one, or `scan: none`"
        elif key in ("odom_origin", "base_frame", "wheelbase"):
            result = f"there is none; give one, remove the key, or write `{key}: none`"
        elif key == "max_lateral_speed":
            result = f"an omni's is its max_speed; give one, remove the key, or write `{key}: none`"
        elif field.default is None:
            result = f"there is no limit; give one, remove the key, or write `{key}: none`"
        else:
            result = f"it is {_written(field.default)}; give a value, or remove the key"
        yield f"{place}.{key}: is blank, so {result}"
    for key, value in _scan_keys(body).items():
        if value is None and (usual := getattr(_UNMOUNTED, key)) is not None:
            yield (
                f"{place}.scan.{key}: is blank, so it is {_written(usual)}; "
                "give a value, or remove the key"
            )


def _merge(place: str, body: dict[str, Any], defaults: dict[str, Any]) -> Iterator[str]:
    """Release 0.1 let a vehicle's `scan` replace the default one whole."""
    if not isinstance(body.get("scan"), dict):
        return
    shared, plain = Scanner.model_validate(_scan_keys(defaults)), _UNMOUNTED
    taken = [
        key
        for key in Scanner.model_fields
        if key not in body["scan"] and getattr(shared, key) not in (None, getattr(plain, key))
    ]
    if taken:
        before = ", ".join(f"{key}: {_written(getattr(plain, key))}" for key in taken)
        yield (
            f"{place}.scan: takes {', '.join(taken)} from vehicle_defaults.scan, unlike in release "
            f"0.1; repeat that here to confirm it, or keep the old reading with `{before}`"
        )


def _scan_keys(body: dict[str, Any]) -> dict[str, Any]:
    return body["scan"] if isinstance(body.get("scan"), dict) else {}


def _headings(
    vehicles: Sequence[Vehicle], shapes: Mapping[str, Sequence[Outline]]
) -> Iterator[tuple[str, float]]:
    for index, vehicle in enumerate(vehicles):
        poses = {
            "start": vehicle.start,
            "goal": vehicle.goal,
            "odom_origin": vehicle.odom_origin,
            "scan.pose": vehicle.scan.pose if vehicle.scan else None,
            **{f"goals[{place}]": goal for place, goal in enumerate(vehicle.goals)},
            **{f"sensors[{place}].pose": each.pose for place, each in enumerate(vehicle.sensors)},
        }
        for key, pose in poses.items():
            if pose and len(pose) == 3:
                yield f"vehicles[{index}].{key}", pose[2]
    for key, outlines in shapes.items():
        for index, outline in enumerate(outlines):
            if isinstance(outline, BoxOutline):
                yield f"world.{key}[{index}].yaw", outline.yaw
            if direction := getattr(outline, "direction", None):
                yield f"world.{key}[{index}].direction", direction


def _written(value: object) -> str:
    return str(list(value) if isinstance(value, tuple) else value).lower().replace("none", "null")


def _first_few(warnings: Iterable[str]) -> list[str]:
    """A mistake that a large fleet repeats must not drown the other warnings."""
    found = list(warnings)
    if more := found[_MOST_NAMED:]:
        keys = [text.partition(":")[0] for text in more]
        # One example of each key, so that none goes unnamed.
        examples = {key.rpartition("]")[2]: key for key in reversed(keys)}
        named = ", ".join(reversed(examples.values()))
        found[_MOST_NAMED:] = [f"{len(more)} more of the same kind, such as {named}"]
    return found
