"""The limits of one plan: what each base is seen to manage, on floor that has been seen."""

import math
from collections.abc import Callable

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.seen_floor import room_along
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import V
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.limits import InputLimits

# Stops are planned at this share of the hardest braking, since the room is known only in steps.
_BRAKING_SHARE = 0.7
# Seconds from one look at the room to the next command that heeds it, beyond one period.
_REACTION = 0.2
# A bend into unseen floor leaves this share of the radius as room. So a vehicle creeps on until
# that floor is straight ahead, which makes it stop and look.
_CREEP_SHARE = 0.25
# The solver needs some width between the two limits on the speed, in m/s.
_SLIVER = 1e-6


def restrained(situation: Situation) -> Fleet:
    """Return the fleet with lower limits for each base that is weak, or in doubt."""
    fleet = Fleet.of(situation.scenario)
    shares = np.array([condition.shares for condition in situation.conditions])
    caps = np.array([condition.caps for condition in situation.conditions])
    return fleet._replace(
        lower=np.maximum(fleet.lower * shares, -caps),
        upper=np.minimum(fleet.upper * shares, caps),
        change=fleet.change * shares,
    )


def within_sight(
    limits: InputLimits, situation: Situation, fleet: Fleet, pilot: Callable[[InputLimits], Floats]
) -> InputLimits:
    """Narrow the limits so that every plan stops before the seen floor ends, ahead and behind.

    `pilot` gives the tracks that the vehicles would take within some limits.
    Under a drift a vehicle cannot stop to look, and nothing is narrowed.
    """
    period, steps = fleet.motion.period, limits.lower.shape[1]
    outlooks = {} if fleet.drifts else situation.view.outlooks
    wishes = pilot(limits) if any(outlook.seen for outlook in outlooks.values()) else np.zeros(0)
    limits = limits._replace(lower=limits.lower.copy(), upper=limits.upper.copy())
    for vehicle, outlook in outlooks.items():
        ahead, radius = outlook.ahead, float(fleet.radii[vehicle])
        if outlook.seen:
            bend = room_along(outlook.seen, wishes[vehicle], radius)
            ahead = min(ahead, max(bend, _CREEP_SHARE * radius))
        change, now = float(fleet.change[vehicle, V]), situation.origins[vehicle, V]
        for sign, room, bound in (
            (1, ahead, limits.upper[vehicle, :, V]),
            (-1, outlook.behind, limits.lower[vehicle, :, V]),
        ):
            if room < math.inf:
                speeds = _speeds(room, abs(bound).max(), change, period, steps)
                # One that is too fast already slows as hard as it can.
                slowing = sign * now - change * (1 - 1e-8) * np.arange(1, steps + 1)
                allowed = np.maximum(np.maximum(speeds, slowing), _SLIVER * (sign > 0))
                bound[:] = sign * np.minimum(sign * bound, allowed)
    return limits


def _speeds(room: float, top: float, change: float, period: float, steps: int) -> Floats:
    """Return the fastest speed of each step with which a vehicle still stops within `room`."""
    speeds, delay = np.zeros(steps), period + _REACTION
    slowness = period / (_BRAKING_SHARE * change)  # the inverse of the deceleration
    for step in range(steps):
        # This solves v * delay + v**2 * slowness / 2 = room.
        speeds[step] = min(2 * room / (delay + math.sqrt(delay**2 + 2 * room * slowness)), top)
        room -= speeds[step] * period
    return speeds
