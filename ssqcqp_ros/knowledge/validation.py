"""Refusing an observation whose fields have the wrong form, which is a mistake in a program.

A number that is not finite has the right form. Sensors send those, so they only draw a warning.
"""

import reprlib
from collections.abc import Hashable
from typing import Any

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge import observations as seen

_POSE, _PAIR = "(x, y, yaw)", "(forward, sideways)"
_GOAL = "(x, y) or (x, y, yaw)"
_SCAN_NUMBERS = "stamp", "angle_min", "angle_increment", "range_min", "range_max", "time_increment"


def check(observation: object) -> None:
    """Raise an `InputError` that names the first field that is wrong."""
    match observation:
        case seen.Odometry():
            _require_numbers(observation, "pose", _POSE, 3)
            _require_numbers(observation, "velocity", _PAIR, 2)
            _require_each_a_number(observation, "stamp", "yaw_rate")
        case seen.Localisation():
            _require_numbers(observation, "pose", _POSE, 3)
            _require_each_a_number(observation, "stamp")
        case seen.Goal():
            _require_numbers(observation, "pose", _GOAL)
        case seen.Goals():
            poses: Any = observation.poses
            if not (hasattr(poses, "__len__") and all(map(_are_numbers, poses))):
                raise _refusal(observation, "poses", f"a list of poses, each {_GOAL}")
            if observation.dwell is not None:
                _require_each_a_number(observation, "dwell")
        case seen.LaserScan():
            _require_each_a_number(observation, *_SCAN_NUMBERS)
        case seen.PointCloud():
            _require_each_a_number(observation, "stamp")
        case seen.Detections():
            _check_detections(observation)
    if not isinstance(getattr(observation, "vehicle", ""), str):
        raise _refusal(observation, "vehicle", "a vehicle's name")


def is_number(value: object) -> bool:
    return hasattr(value, "__float__") and not hasattr(value, "__len__")


def _check_detections(message: seen.Detections) -> None:
    _require_each_a_number(message, "stamp")
    listed: Any = message.detections
    if not (hasattr(listed, "__len__") and all(isinstance(d, seen.Detection) for d in listed)):
        raise _refusal(message, "detections", "a list of Detection")
    for detection in listed:
        _require_each_a_number(detection, "x", "y", "radius", "z")
        if detection.velocity is not None:
            _require_numbers(detection, "velocity", "(x, y)", 2)
        if not isinstance(detection.id, Hashable):
            raise _refusal(detection, "id", "a number or a name")


def _are_numbers(values: Any) -> bool:
    return hasattr(values, "__len__") and all(map(is_number, values))


def _require_numbers(observation: object, field: str, form: str, count: int | None = None) -> None:
    values = getattr(observation, field)
    if not _are_numbers(values) or count not in (None, len(values)):
        raise _refusal(observation, field, f"the numbers {form}")


def _require_each_a_number(observation: object, *fields: str) -> None:
    for field in fields:
        if not is_number(getattr(observation, field)):
            raise _refusal(observation, field, "a number")


def _refusal(observation: object, field: str, wanted: str) -> InputError:
    value = reprlib.repr(getattr(observation, field))
    return InputError(f"{type(observation).__name__}.{field}: {value} is not {wanted}")
