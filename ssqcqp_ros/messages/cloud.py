"""The points of a sensor_msgs/PointCloud2."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssqcqp_ros.knowledge.perception.clouds import MOST_POINTS

FLOAT32, _FLOAT64 = 7, 8  # PointField's codes
_FLOATS = {FLOAT32: "f4", _FLOAT64: "f8"}


def points_of(message: Any) -> NDArray[np.float32]:
    """Return rows of x, y and z. Raises ValueError, with the cause, for a malformed message."""
    rows, columns, step = message.height, message.width, message.point_step
    if rows * columns > MOST_POINTS:
        raise ValueError(f"it has more than the limit of {MOST_POINTS} points")
    points = np.empty((rows, columns, 3), np.float32)
    if not points.size:
        return points.reshape(0, 3)
    data, row_step = np.frombuffer(message.data, np.uint8), max(message.row_step, columns * step)
    if len(data) < (rows - 1) * row_step + columns * step:
        raise ValueError("it has too little data for its width, height and point_step")
    fields = {field.name: field for field in message.fields}
    for axis, name in enumerate("xyz"):
        if name not in fields or fields[name].datatype not in _FLOATS:
            raise ValueError("it needs the fields x, y and z, as FLOAT32 or FLOAT64")
        kind = np.dtype("<>"[bool(message.is_bigendian)] + _FLOATS[fields[name].datatype])
        if fields[name].offset + kind.itemsize > step:
            raise ValueError(f"its field {name} ends past its point_step")
        values = np.ndarray((rows, columns), kind, data, fields[name].offset, (row_step, step))
        with np.errstate(over="ignore", invalid="ignore"):
            points[..., axis] = values
    return points.reshape(-1, 3)
