"""Maps in the format of ROS's map_server: a YAML file beside a PGM or PNG image."""

import warnings
from pathlib import Path
from typing import Any, Literal

import numpy as np
from PIL import Image
from pydantic import Field, model_validator

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.occupancy import MAX_CELLS, OccupancyMap
from ssqcqp_ros.world.schema import Coordinate, Number, Section, validate
from ssqcqp_ros.world.yaml_text import read_yaml


class _MapFile(Section):
    image: Path
    resolution: Number = Field(ge=1e-4, le=100)
    origin: tuple[Coordinate, Coordinate, Coordinate]
    negate: bool
    occupied_thresh: Number = Field(ge=0, le=1)
    free_thresh: Number = Field(ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"

    @model_validator(mode="before")
    @classmethod
    def _ignore_foreign_keys(cls, data: Any) -> Any:
        # Mapping tools add keys of their own, and map_server passes over them.
        if not isinstance(data, dict):
            return data
        return {key: value for key, value in data.items() if key in cls.model_fields}


def read_map(path: Path) -> OccupancyMap:
    """Read a map. Every cell that is not known to be free is closed."""
    meta = validate(_MapFile, read_yaml(path) or {}, str(path))
    if meta.free_thresh > meta.occupied_thresh:
        raise InputError(f"{path}: free_thresh: it is above occupied_thresh; swap the two")
    image = path.parent / meta.image
    try:
        shade, opaque = _read_image(image)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: image: cannot read {image} ({cause}); name a PGM or PNG"
        ) from None
    occupancy = shade if meta.negate else 1 - shade
    if meta.mode == "raw":
        occupancy = shade * 255 / 100
    free = (occupancy < meta.free_thresh) & opaque
    # An image's first row is its top; a map's is its bottom.
    return OccupancyMap(np.ascontiguousarray(~free[::-1]), meta.resolution, meta.origin)


def _read_image(path: Path) -> tuple[Floats, Mask | bool]:
    """Return each pixel's brightness from 0 to 1, and whether it is opaque."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        opened = Image.open(path, formats=["PPM", "PNG", "BMP", "TIFF", "JPEG"])
    with opened as image:
        if image.width * image.height > MAX_CELLS:
            raise ValueError(f"it has more than the limit of {MAX_CELLS} cells")
        if image.mode.startswith("I"):
            return np.asarray(image) / 65535, True
        if image.mode == "L" and "transparency" not in image.info:
            return np.asarray(image) / 255, True
        pixels = np.asarray(image.convert("RGBA"))
    return pixels[..., :3].mean(axis=2) / 255, pixels[..., 3] == 255
