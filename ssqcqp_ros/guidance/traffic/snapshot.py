"""All that the rest of a tick may read of the routes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.guidance.following.packed_routes import PackedRoutes
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.reasons import Reason


class RouteSnapshot(NamedTuple):
    """The routes after one update of the router. Arrays have one row for each vehicle."""

    routes: Mapping[int, Route]  # to the current goal
    packed: PackedRoutes  # the same with their tails, for compiled code
    blockages: Mapping[int, Reason]  # why a goal cannot be reached
    awaited: Mapping[int, str]  # for whom each waits that stands at a precedence constraint
    passing: list[int]  # those that drive through their goals
    lengths: Floats  # of each route; NaN with none
    progress: Floats  # along it
    stops: Floats  # how far along it each may go for now
    unhindered: Mask  # no precedence constraint lies before its next cusp or its end

    @property
    def routed(self) -> Mask:
        return ~np.isnan(self.lengths)

    def ending(self, tolerance: float) -> Mask:
        """Return which vehicles have no route, or nothing left of it but the last approach."""
        ending = self.unhindered & (self.lengths - self.progress <= 2 * tolerance)
        ending[self.passing] = False
        return np.asarray(ending | ~self.routed)

    def look_ahead(self, vehicle: int) -> Floats:
        """Return the point of its route for which a vehicle steers."""
        route, here = self.routes[vehicle], self.progress[vehicle]
        ahead = np.interp(here, route.distances, route.pace[:, 0])
        return np.asarray(route.points_at(np.array([min(here + ahead, self.stops[vehicle])]))[0])

    def remaining(self, vehicle: int) -> Floats:
        """Return the points (n, 2) that are left of a vehicle's route, if it has one."""
        route, here = self.routes.get(vehicle), self.progress[vehicle]
        return route.points[route.segment_at(here) + 1 :] if route else np.zeros((0, 2))
