"""The nearest place at which a vehicle is clear of the closed areas that it is in.

It is found by ever larger searches outward, for the largest disc inside the body. So the way there
goes round walls and the closed areas that the vehicle is not in, and keeps to one-way zones.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.single_agent import LARGE_SEARCH, SMALL_SEARCH, solo_query
from ssqcqp_ros.guidance.search.sipp.search import open_ground
from ssqcqp_ros.guidance.slices import Sliced

_NODES = 1500, SMALL_SEARCH, LARGE_SEARCH // 4
_PLACES_PER_SLICE = 2000


def nearest_exit(routing: RoutingInput, vehicle: int, taken: Floats) -> Sliced[Floats | None]:
    """Return its (x, y), if any is found. It lies in none of the `taken` discs (x, y, radius)."""
    inner, settings = float(routing.hulls.inscribed[vehicle, 2]), routing.scenario.planner
    query = solo_query(routing.as_for(vehicle), vehicle, routing.poses[vehicle], inner)
    query = query._replace(turn_rate=math.inf)
    # The vehicle is to be out, with its margin, before it has quite got there.
    beyond = float(routing.radii[vehicle]) + settings.margin + settings.goal_tolerance
    for nodes in _NODES:
        reached = yield from open_ground(query, nodes, query.needed)
        for first in range(0, len(reached), _PLACES_PER_SLICE):
            yield
            places = reached[first : first + _PLACES_PER_SLICE]
            fit = (cdist(places, taken[:, :2]) > taken[:, 2]).all(axis=1)
            fit[routing.floor.near_closed(places, beyond)] = False
            if fit.any():
                return np.asarray(places[fit.argmax()])
        if len(reached) < nodes / 4:
            break
    return None
