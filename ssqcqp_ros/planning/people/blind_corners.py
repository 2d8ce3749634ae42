"""Limits with which a vehicle passes a blind corner slowly, the more so the closer it passes.

Someone may step out from behind it. The vehicle passes at the speed from which it could stop within
its gap to the corner, and a little more. That lowers the harm; it is no guarantee.
"""

from dataclasses import replace

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.mpc.track import LATERAL, POSITION, V
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.safety.visibility_limits import narrow, stopping_speeds

_CLOSE = 0.5  # metres from its side, beyond which a corner is of no concern
_FIRST_STEP = 0.2  # metres for which someone is in view, before they are past the corner
_SLOWEST = 0.4  # m/s


def past_blind_corners(initial: InitialConditions) -> InitialConditions:
    """Narrow the limits for the corners beside each vehicle's last plan."""
    situation, fleet = initial.situation, initial.fleet
    corners = {v: places for v, places in situation.view.corners.items() if len(places)}
    if not (corners and situation.scenario.planner.expect_people and fleet.motion.can_stand):
        return initial
    lower, upper = initial.limits.lower.copy(), initial.limits.upper.copy()
    period = fleet.motion.period
    for vehicle, places in corners.items():
        path = initial.carried[vehicle, :, POSITION]
        half_width = situation.hulls.half_widths[vehicle]
        change, top = float(fleet.change[vehicle, V]), float(fleet.upper[vehicle, V])
        for along, gap in _beside(path, places, half_width):
            spare = max(gap, 0.0) + _FIRST_STEP
            passing = max(stopping_speeds(spare, top, change, period, 1)[0], _SLOWEST)
            room = max(along - fleet.radii[vehicle], 0.0) + spare
            for axis in (V, LATERAL) if passing < top else ():
                for sign, bounds in ((1, upper), (-1, lower)):
                    now = situation.told[vehicle, axis]
                    narrow(bounds[vehicle, :, axis], sign, room, now, change, period, passing)
    return replace(initial, limits=initial.limits._replace(lower=lower, upper=upper))


def _beside(path: Floats, corners: Floats, half_width: float) -> list[tuple[float, float]]:
    """Return for each corner that a path will pass closely how far along that is, and the gap."""
    distances = np.linalg.norm(corners[:, None] - path, axis=2)
    along = np.append(0.0, np.hypot(*np.diff(path, axis=0).T).cumsum())[distances.argmin(axis=1)]
    gaps = distances.min(axis=1) - half_width
    close = (gaps < _CLOSE) & (along > 0)
    return list(zip(along[close].tolist(), gaps[close].tolist(), strict=True))
