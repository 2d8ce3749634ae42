"""ROS 2 messages as the rosbags library has them."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore


@cache
def standard_types() -> Typestore:
    return get_typestore(Stores.ROS2_JAZZY)


def make(kind: str, /, **fields: Any) -> Any:
    """Build a message. rosbags wants every field, so the rest are filled in with zeros."""
    return _builder(kind)(**fields)


def serialize(kind: str, message: Any) -> bytes:
    return bytes(standard_types().serialize_cdr(message, kind))


def deserialize(kind: str, data: bytes) -> Any:
    return standard_types().deserialize_cdr(data, kind)


@cache
def _builder(kind: str) -> Callable[..., Any]:
    store = standard_types()
    return partial(
        store.types[kind], **{name: _zero(field) for name, field in store.fielddefs[kind][1]}
    )


def _zero(field: Any) -> Any:
    node, detail = field
    if node == Nodetype.NAME:
        return make(detail)
    if node == Nodetype.BASE:
        return "" if detail[0] == "string" else 0
    (inner_node, inner), count = detail
    count = count if node == Nodetype.ARRAY else 0
    if inner_node == Nodetype.NAME or inner[0] == "string":
        return [_zero(detail[0])] * count
    return np.zeros(count, inner[0])
