"""A map as JSON, for a recording's log. An OccupancyGrid would round its place and resolution."""

import base64
import zlib
from typing import Any

import numpy as np

from ssqcqp_ros.world.environment.occupancy import MAX_CELLS, OccupancyMap

_QUICKEST = 1  # zlib's level; the node packs its map before the first command


def pack(grid: OccupancyMap) -> dict[str, Any]:
    height, width = grid.closed.shape
    return {
        "resolution": grid.resolution,
        "origin": grid.origin,
        "width": width,
        "height": height,
        "cells": base64.b64encode(zlib.compress(grid.cells.tobytes(), _QUICKEST)).decode(),
    }


def unpack(packed: Any) -> OccupancyMap:
    """Raises ValueError for anything but what `pack` gave."""
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(packed["cells"]), MAX_CELLS)
        cells = np.frombuffer(data, np.int8).reshape(packed["height"], packed["width"])
        x, y, yaw = map(float, packed["origin"])
        return OccupancyMap.of(cells, float(packed["resolution"]), (x, y, yaw))
    except (KeyError, TypeError, zlib.error) as error:
        raise ValueError(error) from None
