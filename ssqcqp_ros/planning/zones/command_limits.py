"""Keeping the pulses that overcome a deadband within the limits of zones."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.mpc.track import LATERAL, V, X, Y
from ssqcqp_ros.planning.plan import Plan
from ssqcqp_ros.planning.zones.allowed_speeds import speed_of
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.environment.zones import Zones, speed_limit

_REACH = 0.1  # metres: more than a few pulses carry a vehicle


def within_zones(fleet: Fleet, plan: Plan | None, now: float) -> Fleet:
    """Return the limits for this period's commands. They leave a plan's own speeds as they are."""
    if plan is None or plan.situation.fleet is not fleet or not plan.situation.scenario.world.zones:
        return fleet
    situation, due = plan.situation, min(max(plan.step_at(now), 0) + 1, plan.commanded.shape[1] - 1)
    limits = _limits(situation.scenario.world.speed_zones, plan.commanded, due)
    most = np.full(fleet.upper.shape, np.inf)
    most[:, V] = most[:, LATERAL] = limits
    lower, upper = np.maximum(fleet.lower, -most), np.minimum(fleet.upper, most)
    return fleet._replace(lower=lower, upper=upper)


@kernel
def _limits(zones: Zones, tracks: Floats, sample: int) -> Floats:
    """Return for each vehicle the limit near a sample, if that keeps it; or else infinity."""
    limits = np.empty(len(tracks))
    for vehicle in range(len(tracks)):
        there = tracks[vehicle, sample]
        limit = speed_limit(zones, there[X], there[Y], _REACH)
        if speed_of(there) > limit:
            limit = speed_limit(zones, there[X], there[Y], 0.0)
        limits[vehicle] = limit if speed_of(there) <= limit else math.inf
    return limits
