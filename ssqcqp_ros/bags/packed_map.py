"""Maps and masks as JSON, for a recording. An OccupancyGrid would round their place and scale."""

import base64
import zlib
from typing import Any

import numpy as np

from ssqcqp_ros.world.environment.occupancy import MAX_CELLS, Grid, OccupancyMap
from ssqcqp_ros.world.masks import Masks

_QUICKEST = 1  # zlib's level; the node packs its map before the first command


def pack(grid: OccupancyMap | Grid) -> dict[str, Any]:
    cells = grid.cells
    height, width = cells.shape
    return {
        "resolution": grid.resolution,
        "origin": grid.origin,
        "width": width,
        "height": height,
        "cells": base64.b64encode(zlib.compress(cells.tobytes(), _QUICKEST)).decode(),
    }


def pack_masks(masks: Masks) -> dict[str, Any]:
    return {key: pack(grid) for key, grid in masks.items()}


def unpack(packed: Any) -> OccupancyMap:
    """Raises ValueError for anything but what `pack` gave."""
    grid = _unpack(packed)
    return OccupancyMap.of(grid.cells, grid.resolution, grid.origin)


def unpack_masks(entry: dict[str, Any]) -> Masks:
    return {key: _unpack(packed) for key, packed in entry.get("masks", {}).items()}


def _unpack(packed: Any) -> Grid:
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(packed["cells"]), MAX_CELLS)
        cells = np.frombuffer(data, np.int8).reshape(packed["height"], packed["width"])
        x, y, yaw = map(float, packed["origin"])
        return Grid(cells, float(packed["resolution"]), (x, y, yaw))
    except (KeyError, TypeError, zlib.error) as error:
        raise ValueError(error) from None
