"""What searches are told of all that stands still, worked out again only when that changes."""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.chart import Chart
from ssqcqp_ros.world.buckets import Buckets
from ssqcqp_ros.world.floor import Floor
from ssqcqp_ros.world.zones import Zones


class Survey:
    def __init__(self) -> None:
        self._obstacles: tuple[Buckets, Floats, Buckets] | None = None
        self._chart: tuple[tuple[Floor, Zones, float], Chart] | None = None

    def obstacles(self, floor: Buckets, more: Floats) -> Buckets:
        """Return a floor's capsules with some more."""
        known = self._obstacles
        if not (known and known[0] is floor and np.array_equal(known[1], more)):
            known = self._obstacles = floor, more, floor.plus(more)
        return known[2]

    def chart(self, floor: Floor, zones: Zones, width: float) -> Chart:
        if not (self._chart and self._chart[0] == (floor, zones, width)):
            self._chart = (floor, zones, width), Chart.of(floor.capsules, zones, width)
        return self._chart[1]
