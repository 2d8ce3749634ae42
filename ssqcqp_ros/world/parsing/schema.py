"""The base of every section of a user's file, and validation errors in plain words."""

import difflib
import reprlib
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar, cast, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.parsing.foreign_keys import OUR_DRIVES, OUR_KEYS

Model = TypeVar("Model", bound=BaseModel)


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{value} is not a number; write a number")
    return value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_no_flag)]
Count = Annotated[int, BeforeValidator(_no_flag)]
# Wide enough for UTM coordinates, and narrow enough that millimetres survive in a float.
MAX_COORDINATE = 1e7
Coordinate = Annotated[Number, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
PoseKey = tuple[Coordinate, Coordinate, Coordinate]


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
                raise _UnknownKey(str(key), list(cls.model_fields))
        return {key: value for key, value in data.items() if value is not None}

    def with_cached(self: Model, **values: Any) -> Model:
        """Return a copy whose cached properties are these. They are not dumped or compared."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        copy = self.model_construct(self.model_fields_set, **fields)
        vars(copy).update(values)
        return copy


class _UnknownKey(ValueError):
    def __init__(self, key: str, known: list[str]) -> None:
        super().__init__(f"unknown key {reprlib.repr(key)}")
        self.key, self.known = key, known

    def advice(self, document: type[BaseModel]) -> str:
        """Name the key that was meant, in this section or another."""
        word = self.key.lower()
        meant = word if word in self.known else OUR_KEYS.get(word, word)
        if meant in self.known:
            return f"did you mean {meant!r}?"
        if place := next((at for at in _places(document) if at[-1] == meant), None):
            return f"did you mean {'.'.join(place)}?"
        close = difflib.get_close_matches(word, self.known, n=1)
        return f"did you mean {close[0]!r}?" if close else f"use {', '.join(self.known)}"


def _places(model: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    """Yield the path of every key of a model and of its sections."""
    yield from ((name,) for name in model.model_fields)
    for name, field in model.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if hasattr(kind, "model_fields"):
                yield from ((name, *rest) for rest in _places(cast(type[BaseModel], kind)))


# Pydantic puts the `type` of an item of these lists into the path of its keys, after its index.
_TYPED_LISTS = ("obstacles", "zones", "faults")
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
        if first["loc"][:1] == ("vehicles",) and first["loc"][2:3] == ("footprint",):
            key += f" of {data['vehicles'][first['loc'][1]].get('name') or 'a vehicle'}"
        parts = source, key.lstrip("."), _fix(first, model)
        raise InputError(": ".join(filter(None, parts))) from None


def _fix(error: Mapping[str, Any], document: type[BaseModel]) -> str:
    kind = error["type"]
    if isinstance(cause := error.get("ctx", {}).get("error"), _UnknownKey):
        return f"{cause}; {cause.advice(document)}"
    if kind == "tuple_type" and isinstance(given := error["input"], dict):
        if {"x", "position"} & given.keys():
            return "is a mapping; write a list: [x, y, yaw] for a pose, or [x, y] for a point"
        if error["loc"] == ("vehicles",):
            return "is a mapping; write a list, with `- name: ...` for each vehicle"
    if kind == "literal_error" and error["loc"][-1] == "drive":
        word = "".join(filter(str.isalpha, str(error["input"]).lower()))
        if meant := OUR_DRIVES.get(word):
            return f"{reprlib.repr(error['input'])} is not known; write `drive: {meant}`"
    if kind == "float_parsing" and error["input"].lower().lstrip("+-") in (".inf", ".nan"):
        kind = "finite_number"
    if kind not in _FIXES:
        return str(error["msg"])
    return _FIXES[kind].format(input=reprlib.repr(error["input"]), **error.get("ctx", {}))
