"""The base of every section of a user's file, and validation errors in plain words."""

import difflib
import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from ssqcqp_ros.errors import InputError

Model = TypeVar("Model", bound=BaseModel)


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{value} is not a number; write a number")
    return value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_no_flag)]
Count = Annotated[int, BeforeValidator(_no_flag)]
# Wide enough for UTM coordinates, and narrow enough that millimetres survive in a float.
Coordinate = Annotated[Number, Field(ge=-1e7, le=1e7)]


class Section(BaseModel):
    """A frozen mapping that refuses unknown keys. A key left empty takes its default."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key in data:
            if key not in cls.model_fields:
                close = difflib.get_close_matches(str(key).lower(), cls.model_fields, n=1)
                fix = (
                    f"did you mean {close[0]!r}?" if close else f"use {', '.join(cls.model_fields)}"
                )
                raise ValueError(f"unknown key {reprlib.repr(key)}; {fix}")
        return {key: value for key, value in data.items() if value is not None}


# Pydantic puts the `type` of an item of these lists into the path of its keys, after its index.
_TYPED_LISTS = ("obstacles", "faults")
_FIXES = {
    "missing": "is missing; add it",
    "float_parsing": "{input} is not a number; write one such as 0.5, with a point and no unit",
    "float_type": "{input} is not a number; write one such as 0.5",
    "int_parsing": "{input} is not a whole number; write one such as 30",
    "int_from_float": "{input} is not a whole number; write one such as 30",
    "int_type": "{input} is not a whole number; write one such as 30",
    "finite_number": "{input} is not finite; write an ordinary number",
    "bool_parsing": "{input} is not a flag; write true or false",
    "bool_type": "{input} is not a flag; write true or false",
    "string_type": "{input} is not text; write one word",
    "greater_than": "{input} is too low; use a value above {gt:g}",
    "greater_than_equal": "{input} is too low; use at least {ge:g}",
    "less_than_equal": "{input} is above the limit; use at most {le:g}",
    "literal_error": "{input} is not known; use {expected}",
    "tuple_type": "{input} is not a list; write [a, b], or one `- item` on each line",
    "too_short": "has {actual_length} items; give at least {min_length}",
    "too_long": "has too many items; the limit is {max_length}",
    "model_type": "{input} is not a mapping; write `key: value` entries",
    "model_attributes_type": "{input} is not a mapping; write `key: value` entries",
    "union_tag_not_found": "has no `type`; add one, such as circle or box, or for a fault stall",
    "union_tag_invalid": "type {tag!r} is not known; use one of {expected_tags}",
    "value_error": "{error}",
}


def validate(model: type[Model], data: Any, source: str) -> Model:
    """Parse data, or raise one `InputError` that names the source, the key and the fix."""
    try:
        return model.model_validate(data)
    except ValidationError as errors:
        first = errors.errors()[0]
        key = "".join(
            f"[{part}]" if isinstance(part, int) else f".{part}"
            for place, part in enumerate(first["loc"])
            if place < 2 or first["loc"][place - 2] not in _TYPED_LISTS
        )
        raise InputError(": ".join(filter(None, [source, key.lstrip("."), _fix(first)]))) from None


def _fix(error: Mapping[str, Any]) -> str:
    kind = error["type"]
    if kind == "float_parsing" and error["input"].lower().lstrip("+-") in (".inf", ".nan"):
        kind = "finite_number"
    if kind not in _FIXES:
        return str(error["msg"])
    return _FIXES[kind].format(input=reprlib.repr(error["input"]), **error.get("ctx", {}))
