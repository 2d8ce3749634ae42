"""What searches are told of all that stands still, worked out again only when that changes."""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.cost_to_go import CostGrid
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.world.environment.floor import Floor
from ssqcqp_ros.world.environment.zones import Zones
from ssqcqp_ros.world.geometry.hash_grid import HashGrid


class StaticCache:
    def __init__(self) -> None:
        self._obstacles: tuple[HashGrid, Floats, HashGrid] | None = None
        self._grid: tuple[tuple[Floor, Zones, float, float], CostGrid] | None = None

    def obstacles(self, floor: HashGrid, more: Floats) -> HashGrid:
        """Return a floor's capsules with some more."""
        known = self._obstacles
        if not (known and known[0] is floor and np.array_equal(known[1], more)):
            known = self._obstacles = floor, more, floor.plus(more)
        return known[2]

    def grid(self, floor: Floor, zones: Zones, width: float, top: float) -> Sliced[CostGrid]:
        if not (self._grid and self._grid[0] == (floor, zones, width, top)):
            grid = yield from CostGrid.drawn(floor.capsules, zones, width, top)
            self._grid = (floor, zones, width, top), grid
        return self._grid[1]
