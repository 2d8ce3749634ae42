"""Moving the waits of a route out of no-waiting zones, to the last point before each.

As at a box junction, a vehicle enters only once its way is free to the first point beyond. A route
that begins in a zone has no point before it, and waits where it must.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.route import ENTERED, HOLD
from ssqcqp_ros.world.environment.zones import Zones, forbids_waiting

NEVER = 1e9  # seconds: a time that is finite, and later than any route's


@kernel
def waiting_outside(
    points: Floats, times: Floats, pauses: Floats, zones: Zones, standoff: float
) -> Floats:
    """Return a path's times with each wait in a zone made earlier. Its `pauses` stay."""
    times = times.copy()
    for point in range(len(points) - 2, 0, -1):
        if forbids_waiting(zones, points[point, 0], points[point, 1], standoff):
            wait = max(times[point, 1] - times[point, 0] - pauses[point], 0.0)
            times[point, 0] += wait
            times[point - 1, 1] += wait
    return times


@kernel
def holds_of(points: Floats, zones: Zones, standoff: float) -> Indices:
    """Return for each point of a route the number of the one at which to wait in its place."""
    holds, outside = np.arange(len(points)), -1
    for point in range(len(points)):
        if not forbids_waiting(zones, points[point, 0], points[point, 1], standoff):
            outside = point
        elif outside >= 0:
            holds[point] = outside
    return holds


def hold_before_zones(rows: Floats, points: Floats, zones: Zones, standoff: float) -> None:
    """Set HOLD in the reservations of a route that has these points."""
    rows[:, HOLD] = rows[2 * holds_of(points, zones, standoff).repeat(2)[:-1], ENTERED]
