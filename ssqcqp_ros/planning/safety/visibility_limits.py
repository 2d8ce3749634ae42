"""Limits with which a vehicle that drives by its sensors stops on floor that it has seen."""

import math
from dataclasses import replace

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.following.directives import Directives
from ssqcqp_ros.guidance.following.path_follower import follow_routes
from ssqcqp_ros.knowledge.perception.free_space.seen_floor import room_along
from ssqcqp_ros.mpc.track import LATERAL, POSE, V
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions

# Stops are planned at this share of the hardest braking, since the room is known only in steps.
_BRAKING_SHARE = 0.7
# Seconds from one look at the room to the next command that heeds it, beyond one period.
_REACTION = 0.2
# A bend into unseen floor leaves this share of the radius as room. So a vehicle creeps on until
# that floor is straight ahead, which makes it stop and look.
_CREEP_SHARE = 0.25
# The solver needs some width between the two limits on the speed, in m/s.
_SLIVER = 1e-6


def within_sight(initial: InitialConditions, directives: Directives) -> InitialConditions:
    """Narrow the limits so that every plan stops before the seen floor ends, in each direction.

    A vehicle that cannot stand cannot stop to look, and its limits stay.
    """
    situation, fleet = initial.situation, initial.fleet
    if not (situation.view.visibilities and fleet.motion.can_stand):
        return initial
    upper, lower = initial.limits.upper.copy(), initial.limits.lower.copy()
    bends = _bends(initial, directives)
    for vehicle, visibility in situation.view.visibilities.items():
        bend = bends.get(vehicle, math.inf)
        ahead, left, right = (min(room, bend) for room in (visibility.ahead, *visibility.sides))
        for axis, rooms in ((V, (ahead, visibility.behind)), (LATERAL, (left, right))):
            change, now = float(fleet.change[vehicle, axis]), situation.told[vehicle, axis]
            coasting = situation.lags[vehicle] * situation.origins[vehicle, axis]
            for sign, room, bounds in zip((1, -1), rooms, (upper, lower), strict=True):
                spare = max(room - sign * coasting, 0.0)
                narrow(bounds[vehicle, :, axis], sign, spare, now, change, fleet.motion.period)
    return replace(initial, limits=initial.limits._replace(lower=lower, upper=upper))


def _bends(initial: InitialConditions, directives: Directives) -> dict[int, float]:
    """Return the room along the tracks that each is likely to take, if its view has gaps."""
    floors = initial.situation.view.partly_seen
    if not floors:
        return {}
    wishes = follow_routes(directives, initial.limits, initial.situation.origins), initial.carried
    bends = {}
    for vehicle, seen in floors.items():
        radius = float(initial.fleet.radii[vehicle])
        room = min(room_along(seen, tracks[vehicle, :, POSE].copy()) for tracks in wishes)
        bends[vehicle] = max(room, _CREEP_SHARE * radius)
    return bends


def narrow(
    bound: Floats, sign: int, room: float, now: float, change: float, period: float, to: float = 0.0
) -> None:
    """Draw in, in place, one side of the range of a speed, so that it falls `to` that in `room`."""
    if room < math.inf and bound.any():
        speeds = np.maximum(stopping_speeds(room, abs(bound).max(), change, period, len(bound)), to)
        # A vehicle that is too fast already slows as hard as it can.
        slowing = sign * now - change * (1 - 1e-8) * np.arange(1, len(bound) + 1)
        allowed = np.maximum(np.maximum(speeds, slowing), _SLIVER * (sign > 0))
        bound[:] = sign * np.minimum(sign * bound, allowed)


def stopping_speeds(room: float, top: float, change: float, period: float, steps: int) -> Floats:
    """Return the fastest speed of each step with which a vehicle still stops within `room`."""
    speeds, delay = np.zeros(steps), period + _REACTION
    slowness = period / (_BRAKING_SHARE * change)  # the inverse of the deceleration
    for step in range(steps):
        # This solves v * delay + v**2 * slowness / 2 = room.
        speeds[step] = min(2 * room / (delay + math.sqrt(delay**2 + 2 * room * slowness)), top)
        room -= speeds[step] * period
    return speeds
