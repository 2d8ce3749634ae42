"""Limits with which a lagging base that cannot reverse does not coast past the end of its route.

No command brakes such a base, and the way back to a goal just behind it is long or closed.
"""

import math
from dataclasses import replace

import numpy as np

from ssqcqp_ros.guidance.following.directives import FOLLOW, Directives
from ssqcqp_ros.mpc.track import POSITION, V
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.safety.visibility_limits import narrow


def short_of_goals(initial: InitialConditions, directives: Directives) -> InitialConditions:
    situation, fleet, routes = initial.situation, initial.fleet, directives.routes
    coasts = (situation.lags > 0) & (fleet.lower[:, V] == 0)
    coasts &= directives.driving & (directives.modes == FOLLOW)
    if not coasts.any():
        return initial
    upper = initial.limits.upper.copy()
    for vehicle in np.flatnonzero(coasts).tolist():
        last, origin = routes.spans[vehicle, 1] - 1, situation.origins[vehicle]
        along = routes.distances[last] - directives.progress[vehicle]
        to_go = max(along, math.dist(origin[POSITION], routes.points[last]))
        room = max(to_go + directives.capture / 2 - situation.lags[vehicle] * origin[V], 0.0)
        now, change = situation.told[vehicle, V], float(fleet.change[vehicle, V])
        narrow(upper[vehicle, :, V], 1, room, now, change, fleet.motion.period)
    return replace(initial, limits=initial.limits._replace(upper=upper))
