"""What the masks of Nav2's keep-out and speed filters mean.

This follows `keepout_filter.cpp` and `speed_filter.cpp` of nav2_costmap_2d. In both, a cell that is
unknown or outside the mask says nothing.
"""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import numpy as np
import scipy  # which loads a package at its first use
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.environment.area import Area, areas_of_cells
from ssqcqp_ros.world.environment.occupancy import Grid
from ssqcqp_ros.world.environment.zones import DrivingZone
from ssqcqp_ros.world.parsing.schema import Number, Section

MaskKey: TypeAlias = Literal["keepout", "speed_mask"]
Masks: TypeAlias = Mapping[MaskKey, Grid]

# Unbroken runs of marked cells along the rows of a mask. Joining that many takes seconds.
MAX_RUNS = 50_000

_LETHAL = 100  # Nav2 only adds a cost for any less
_AROUND = np.ones((3, 3), bool)


class SpeedMask(Section):
    """As Nav2's filter info: a cell that is not zero limits the speed to base + multiplier * it."""

    map: Path
    base: Number = Field(100.0, ge=-1e4, le=1e4)
    multiplier: Number = Field(-1.0, ge=-1e4, le=1e4)
    percent: bool = True  # of each vehicle's max_speed; or else in m/s


def _as_section(value: Any) -> Any:
    return {"map": value} if isinstance(value, str | Path) else value


SpeedMaskKey = Annotated[SpeedMask, BeforeValidator(_as_section)]


class MaskAreas(NamedTuple):
    kept_out: tuple[Area, ...] = ()
    slow: tuple[DrivingZone, ...] = ()


def kept_out(grid: Grid) -> list[Area]:
    lethal = grid.cells == _LETHAL
    _check_size(lethal)
    return areas_of_cells(lethal, grid)


def speed_zones_of(grid: Grid, mask: SpeedMask) -> list[DrivingZone]:
    limits = mask.base + mask.multiplier * np.arange(101.0)
    # Nav2 takes zero for no limit, and so too any limit that cannot be.
    binds = (limits > 0) & (np.arange(101) > 0) & ((limits < 100) | (not mask.percent))
    levels = np.unique(limits[binds])[::-1]
    # From 1 for the highest limit on. The last entry is for the unknown cells, which are -1.
    ranks = np.append(np.searchsorted(-levels, -limits) + 1, 0) * np.append(binds, False)
    ranked = _sharpened(ranks.astype(np.int8)[grid.cells])
    _check_size(ranked)
    zones = []
    for rank in np.unique(ranked[ranked > 0]).tolist():
        limit = float(levels[rank - 1])
        rule = (math.inf, limit / 100) if mask.percent else (limit, math.inf)
        zones += [DrivingZone(area, *rule) for area in areas_of_cells(ranked == rank, grid)]
    return zones


def warnings_of(grids: Masks, areas: MaskAreas) -> Iterator[str]:
    if keepout := grids.get("keepout"):
        if not areas.kept_out:
            yield "world.keepout: no cell is occupied, so it keeps nothing out; paint in black"
        elif costly := np.count_nonzero((keepout.cells > 0) & (keepout.cells < _LETHAL)):
            yield f"world.keepout: {costly} cells only add a cost in Nav2, and have no effect here"
    if speeds := grids.get("speed_mask"):
        if not areas.slow:
            yield "world.speed_mask: no cell limits the speed; check its mode, base and multiplier"
        elif unknown := np.count_nonzero(speeds.cells < 0):
            yield f"world.speed_mask: {unknown} cells are unknown, and so set no limit"


def _sharpened(ranks: NDArray[np.int8]) -> NDArray[np.int8]:
    """Give the blurred rim of a painted patch the lowest limit that is in it or beside it.

    Each of its shades would otherwise be many zones. A rim's cell is in no block of four alike.
    """
    blocks = ranks[1:, 1:] == ranks[:-1, :-1]
    blocks &= (ranks[1:, 1:] == ranks[1:, :-1]) & (ranks[1:, 1:] == ranks[:-1, 1:])
    rim = ranks > 0
    for rows in (slice(1, None), slice(None, -1)):
        for columns in (slice(1, None), slice(None, -1)):
            rim[rows, columns] &= ~blocks
    labels, count = scipy.ndimage.label(rim, _AROUND)
    strictest = np.zeros(count + 1, np.int8)
    np.maximum.at(strictest, labels[rim], scipy.ndimage.maximum_filter(ranks, 3)[rim])
    ranks[rim] = strictest[labels[rim]]
    return ranks


def _check_size(cells: NDArray[Any]) -> None:
    begins = (cells != 0) & (cells != np.pad(cells[:, :-1], ((0, 0), (1, 0))))
    if np.count_nonzero(begins) > MAX_RUNS:
        raise InputError(
            f"its rows have more than the limit of {MAX_RUNS} runs of marked cells; "
            "paint it on a white image, not on the map, and do not save it as a JPEG"
        )
