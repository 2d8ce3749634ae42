"""Where the vehicles will be when the next command acts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.knowledge.diagnosis import is_unheard
from ssqcqp_ros.knowledge.odometry.state_estimator import StateEstimator
from ssqcqp_ros.mpc.track import FIELDS, POSE, STEER, TWIST
from ssqcqp_ros.reasons import Cause, Reason
from ssqcqp_ros.vehicles.hulls import Hulls, placed
from ssqcqp_ros.vehicles.motion import Motion
from ssqcqp_ros.world.environment.floor import Floor, disc_capsules
from ssqcqp_ros.world.scenario import Scenario

# A vehicle of which nothing is known is put this far away, where it meets nobody.
_NOWHERE = 1e9
_TRAIL = 5  # poses


class Places(NamedTuple):
    """The fields of a `Situation` that say where the vehicles are."""

    origins: Floats
    trails: Floats
    trail_times: Floats
    located: Mask
    measured: Mask
    uncertainties: Floats


def predict(
    vehicles: Sequence[StateEstimator], scenario: Scenario, now: float, time: float
) -> Places:
    count, period = len(vehicles), scenario.planner.period
    origins, trails = np.zeros((count, FIELDS)), np.empty((count, _TRAIL, 3))
    seconds, located, uncertainties = np.zeros(count), np.ones(count, bool), np.zeros(count)
    measured = [vehicle.seen for vehicle in vehicles]
    for index, (vehicle, trail) in enumerate(zip(vehicles, trails, strict=True)):
        body = vehicle.body
        if not measured[index]:
            located[index] = body.start is not None
            trail[:] = body.start or (_NOWHERE, index * _NOWHERE / 1000, 0.0)
            continue
        seconds[index], driven = vehicle.trail(time, trail)
        if is_unheard(vehicle, now, period):
            # It may have obeyed its commands since it was last heard, or none, or some.
            uncertainties[index] = driven if Motion.of(scenario).can_stand else body.radius
        if vehicle.map_to_odom.jump and vehicle.map_to_odom.is_lost:
            uncertainties[index] += vehicle.map_to_odom.jump.doubt
    origins[:, TWIST] = [vehicle.twist for vehicle in vehicles]
    origins[:, STEER] = [vehicle.steered for vehicle in vehicles]
    origins[:, POSE] = trails[:, -1]
    return Places(origins, trails, seconds, located, np.array(measured), uncertainties)


def misplaced(poses: Floats, scenario: Scenario, hulls: Hulls, floor: Floor) -> dict[int, Reason]:
    """Find vehicles whose poses cannot be right, by the middle of each body."""
    positions, radii = poses[:, :2], hulls.inscribed[:, 2].tolist()
    if hulls.inscribed[:, :2].any():
        positions = placed(disc_capsules(hulls.inscribed), poses)[:, :2]
    enclosed = np.flatnonzero(floor.encloses(positions)).tolist()
    reasons = {vehicle: Cause.INSIDE_OBSTACLE() for vehicle in enclosed}
    for pair in KDTree(positions).query_pairs(max(radii)) if len(radii) > 1 else ():
        if math.dist(*positions[list(pair)]) < min(radii[index] for index in pair):
            for one, other in (pair, pair[::-1]):
                reasons[one] = Cause.SAME_PLACE(scenario.vehicles[other].name)
    return reasons
