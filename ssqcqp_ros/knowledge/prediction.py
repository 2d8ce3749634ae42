"""Where the vehicles will be when the next command acts."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.knowledge.diagnosis import is_unheard
from ssqcqp_ros.knowledge.odometry.state_estimator import StateEstimator
from ssqcqp_ros.mpc.track import CONTROLS, FIELDS, LATERAL, POSE, Controls, V
from ssqcqp_ros.reasons import Cause, Reason
from ssqcqp_ros.vehicles.hulls import Hulls, placed
from ssqcqp_ros.vehicles.lag import lead
from ssqcqp_ros.vehicles.motion import Motion
from ssqcqp_ros.world.environment.floor import Floor, disc_capsules
from ssqcqp_ros.world.environment.moving_obstacles import Movers, driven_by_others
from ssqcqp_ros.world.geometry.shapes import Pose, Vector
from ssqcqp_ros.world.scenario import Scenario

# A vehicle of which nothing is known is put this far away, where it meets nobody.
_NOWHERE = 1e9
_TRAIL = 5  # poses
_LONGEST_UNHEARD = 2.0  # seconds for which a released vehicle is taken to go on as it did


class Places(NamedTuple):
    """The fields of a `Situation` that say where the vehicles are."""

    origins: Floats
    told: Floats
    lags: Floats
    noises: Floats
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
    told = np.array([vehicle.controls for vehicle in vehicles])
    lags = np.array([vehicle.actuator.lag for vehicle in vehicles])
    origins[:, :CONTROLS] = told
    for index, (vehicle, trail) in enumerate(zip(vehicles, trails, strict=True)):
        body = vehicle.body
        if not measured[index]:
            located[index] = body.start is not None
            trail[:] = body.start or (_NOWHERE, index * _NOWHERE / 1000, 0.0)
            continue
        seconds[index], driven = vehicle.trail(time, trail)
        if lags[index]:
            origins[index, :CONTROLS] = controls = vehicle.controls_at(time)
            trail[-1] = _carried(trail[-1], controls, lead(float(lags[index]), period))
            driven += math.hypot(controls[V], controls[LATERAL]) * lags[index]
        if is_unheard(vehicle, now, period):
            # It may have obeyed its commands since it was last heard, or none, or some.
            uncertainties[index] = driven if Motion.of(scenario).can_stand else body.radius
        if vehicle.map_to_odom.jump and vehicle.map_to_odom.is_lost:
            uncertainties[index] += vehicle.map_to_odom.jump.doubt
    origins[:, POSE], noises = trails[:, -1], np.array([vehicle.noise for vehicle in vehicles])
    known = located, np.array(measured), uncertainties
    return Places(origins, told, lags, noises, trails, seconds, *known)


def released_velocities(
    vehicles: Sequence[StateEstimator], poses: Floats, now: float
) -> dict[int, Vector]:
    """Return the measured velocity of each released vehicle, in the world frame."""
    velocities = {}
    for index, vehicle in enumerate(vehicles):
        if vehicle.released:
            v, _, lateral = vehicle.motion.twist()
            recent = now - vehicle.motion.time < _LONGEST_UNHEARD
            velocity = recent * complex(v, lateral) * cmath.exp(1j * poses[index, 2])
            velocities[index] = velocity.real, velocity.imag
    return velocities


def as_movers(
    vehicles: Sequence[StateEstimator], poses: Floats, velocities: dict[int, Vector], time: float
) -> Movers:
    """Return the discs round those of the released vehicles that move, as of a time."""
    moving = [index for index, velocity in velocities.items() if any(velocity)]
    rates = np.reshape([velocities[index] for index in moving], (-1, 2))
    ages = np.reshape([time - vehicles[index].motion.time for index in moving], (-1, 1))
    radii = [vehicles[index].body.radius for index in moving]
    return driven_by_others(np.column_stack([poses[moving, :2] + rates * ages, radii]), rates)


def _carried(pose: Floats, controls: Controls, seconds: float) -> Pose:
    """Return where some controls take a pose in a moment."""
    (x, y, yaw), (v, omega, lateral, _) = pose.tolist(), controls
    way = complex(v, lateral) * seconds * cmath.exp(1j * (yaw + omega * seconds / 2))
    return x + way.real, y + way.imag, yaw + omega * seconds


def inner_discs(vehicles: Sequence[StateEstimator], hulls: Hulls, stamp: float) -> Floats:
    """Return the largest disc (x, y, radius) inside each vehicle whose pose at a stamp is known."""
    poses = np.array([vehicle.pose_at(stamp) or (math.nan,) * 3 for vehicle in vehicles])
    return np.column_stack([middles(hulls, poses), hulls.inscribed[:, 2]])[~np.isnan(poses[:, 0])]


def middles(hulls: Hulls, poses: Floats) -> Floats:
    """Return the centre of the largest disc inside each body."""
    off_centre = hulls.inscribed[:, :2].any()
    return (placed(disc_capsules(hulls.inscribed), poses) if off_centre else poses)[:, :2]


def misplaced(poses: Floats, scenario: Scenario, hulls: Hulls, floor: Floor) -> dict[int, Reason]:
    """Find vehicles whose poses cannot be right, by the middle of each body."""
    positions, radii = middles(hulls, poses), hulls.inscribed[:, 2].tolist()
    enclosed = np.flatnonzero(floor.encloses(positions)).tolist()
    reasons = {vehicle: Cause.INSIDE_OBSTACLE() for vehicle in enclosed}
    for pair in KDTree(positions).query_pairs(max(radii)) if len(radii) > 1 else ():
        if math.dist(*positions[list(pair)]) < min(radii[index] for index in pair):
            for one, other in (pair, pair[::-1]):
                reasons[one] = Cause.SAME_PLACE(scenario.vehicles[other].name)
    return reasons
