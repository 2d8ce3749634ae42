"""Maps in the format of ROS's map_server: a YAML file beside a PGM or PNG image."""

import os
import warnings
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from PIL import Image
from pydantic import Field, field_validator, model_validator

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.environment.occupancy import MAX_CELLS, Grid, OccupancyMap
from ssqcqp_ros.world.parsing.paths import locate
from ssqcqp_ros.world.parsing.schema import Coordinate, Number, Section, validate
from ssqcqp_ros.world.parsing.yaml_text import read_yaml
from ssqcqp_ros.world.scenario_warnings import warnings_of_angles

# How grey 205 is read in a trinary map: as never seen, or by the thresholds like any other shade.
Grey = Literal["unknown", "threshold"]

# map_saver draws unseen cells in 205, yet long wrote a free_thresh by which that shade is free.
_UNSEEN, _HALF_SHADE = 1 - 205 / 255, 0.5 / 255
_IMAGES = (".pgm", ".pbm", ".ppm", ".pnm", ".png", ".bmp", ".tif", ".tiff", ".jpg", ".jpeg", ".gif")


class MapReading(NamedTuple):
    """A map, and what its user should know about how it was read."""

    occupancy: OccupancyMap
    warnings: tuple[str, ...] = ()


class _MapFile(Section):
    image: str = Field(min_length=1)
    resolution: Number = Field(ge=1e-4, le=100)
    origin: tuple[Coordinate, Coordinate, Coordinate]
    negate: bool
    occupied_thresh: Number = Field(ge=0, le=1)
    free_thresh: Number = Field(ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"

    @field_validator("mode", mode="before")
    @classmethod
    def _any_case(cls, mode: Any) -> Any:
        return mode.lower() if isinstance(mode, str) else mode

    @field_validator("negate", mode="before")
    @classmethod
    def _any_whole_number(cls, negate: Any) -> Any:
        return bool(negate.strip("-0")) if str(negate).lstrip("-").isdecimal() else negate

    @model_validator(mode="before")
    @classmethod
    def _ignore_foreign_keys(cls, data: Any) -> Any:
        # Mapping tools add keys of their own, and map_server passes over them.
        if not isinstance(data, dict):
            return data
        return {key: value for key, value in data.items() if key in cls.model_fields}


def read_map(path: Path, grey: Grey = "unknown") -> MapReading:
    """Read a map. Every cell that is not known to be free is closed."""
    meta, occupancy, opaque = _read(path)
    free, unknown = _classify(occupancy, opaque, meta)

    notes = []
    if meta.mode == "trinary" and grey == "unknown":
        unseen = free & (occupancy > _UNSEEN - _HALF_SHADE) & (occupancy < _UNSEEN + _HALF_SHADE)
        free, unknown = free & ~unseen, unknown | unseen
        if unseen.any():
            notes.append(
                f"{path}: {unseen.sum()} cells of grey 205 are taken as unknown, though by "
                f"free_thresh {meta.free_thresh:g} they are free; write free_thresh: 0.196 to "
                "confirm it, or set world.map_grey to threshold to drive on them"
            )
    if not free.any():
        raise InputError(notes[0] if notes else f"{path}: {_why_all_closed(occupancy, meta)}")
    notes += warnings_of_angles({f"{path}: origin": meta.origin[2]})
    # An image's first row is its top; a map's is its bottom.
    closed, unknown = np.ascontiguousarray(~free[::-1]), np.ascontiguousarray(unknown[::-1])
    return MapReading(OccupancyMap(closed, meta.resolution, meta.origin, unknown), tuple(notes))


def read_mask(path: Path) -> Grid:
    """Read the cells just as map_server would publish them."""
    meta, occupancy, opaque = _read(path)
    low, high = meta.free_thresh, meta.occupied_thresh
    if meta.mode == "raw":
        cells = np.where(occupancy > 1.005, -1, np.rint(100 * occupancy))
    else:
        scaled = np.floor(100 * (occupancy - low) / (high - low or 1) + 0.5)
        between = scaled if meta.mode == "scale" else -1
        cells = np.where(occupancy <= low, 0, np.where(occupancy >= high, 100, between))
        cells = np.where(opaque, cells, -1)
    return Grid(cells[::-1].astype(np.int8), meta.resolution, meta.origin)


def _read(path: Path) -> tuple[_MapFile, Floats, Mask | bool]:
    """Return the description, each pixel's occupancy from 0 to 1, and whether it is opaque."""
    meta = _read_description(path)
    try:
        image = locate(meta.image, path.parent)
    except InputError as error:
        raise InputError(f"{path}: image: {error}") from None
    try:
        shade, opaque = _read_image(image)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: image: cannot read {image} ({cause}); name a PGM or PNG"
        ) from None
    occupancy = shade * 255 / 100 if meta.mode == "raw" else shade if meta.negate else 1 - shade
    return meta, occupancy, opaque


def _read_description(path: Path) -> _MapFile:
    if path.suffix.lower() in _IMAGES:
        beside = (path.with_suffix(suffix) for suffix in (".yaml", ".yml"))
        likely = next(filter(os.path.isfile, beside), None)
        raise InputError(
            f"{path}: this is an image; name {likely or 'the map_server YAML file'}, "
            "which gives its resolution and origin"
        )
    meta = validate(_MapFile, read_yaml(path) or {}, str(path))
    if meta.free_thresh > meta.occupied_thresh:
        raise InputError(f"{path}: free_thresh: it is above occupied_thresh; swap the two")
    return meta


def _classify(occupancy: Floats, opaque: Mask | bool, meta: _MapFile) -> tuple[Mask, Mask]:
    """Return the free cells and the unknown ones."""
    # Releases of map_server differ on a shade right at the threshold. Only the very lightest is
    # given the benefit of the doubt, so that a threshold of zero leaves it free.
    free = ((occupancy < meta.free_thresh) | (occupancy == 0)) & opaque
    unknown = np.broadcast_to(np.logical_not(opaque), free.shape)
    if meta.mode == "trinary":
        unknown = unknown | (occupancy < meta.occupied_thresh)
    elif meta.mode == "raw":
        unknown = unknown | (occupancy > 1.005)
    return free, unknown & ~free


def _why_all_closed(occupancy: Floats, meta: _MapFile) -> str:
    least = float(occupancy.min())
    if least < meta.free_thresh:
        fix = "every cell below it is transparent, and so unknown; save the image without alpha"
    else:
        fix = f"the least occupied is at {least:.3g}; raise it (0.196 is usual), or check negate"
    return f"free_thresh: no cell is free by {meta.free_thresh:g}: {fix}"


def _read_image(path: Path) -> tuple[Floats, Mask | bool]:
    """Return each pixel's brightness from 0 to 1, and whether it is opaque."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        opened = Image.open(path, formats=["PPM", "PNG", "BMP", "TIFF", "JPEG", "GIF"])
    with opened as image:
        if image.width * image.height > MAX_CELLS:
            raise ValueError(f"it has more than the limit of {MAX_CELLS} cells")
        if image.mode.startswith("I"):
            return np.asarray(image) / 65535, True
        if image.mode == "L" and "transparency" not in image.info:
            return np.asarray(image) / 255, True
        pixels = np.asarray(image.convert("RGBA"))
    return pixels[..., :3].mean(axis=2) / 255, pixels[..., 3] == 255
