"""Tracks that need no solver: the last plan, braking along it, and the hardest stop.

All obey the model and the input limits by construction. Nothing here knows whether they are clear.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import AXES, FIELDS, LATERAL, OMEGA, STEER, YAW, V, X, Y
from ssqcqp_ros.vehicles.drives import correct, station
from ssqcqp_ros.vehicles.drives.steering import feedback, pose_error
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.limits import InputLimits, attain, command_at, take
from ssqcqp_ros.vehicles.motion import begun, controls_of
from ssqcqp_ros.world.geometry.plane import length
from ssqcqp_ros.world.geometry.twist import STILL, Twist

_HOLDING_GAIN = 10.0  # 1/s, on the heading that holds station
# Below this many m/s a lagging base is left to coast, and no longer steered along its path.
_ROLLING_OUT = 0.05


@kernel
def at_rest(fleet: Fleet, yaws: Floats) -> Floats:
    """Return for each vehicle the twist and the yaw, nearest to one given, with which it rests.

    The rows are samples at the world's origin.
    """
    rests = np.zeros((len(yaws), FIELDS))
    for vehicle in range(len(yaws)):
        v, lateral, yaw = station(fleet.drives[vehicle], fleet, vehicle, yaws[vehicle])
        rests[vehicle, V], rests[vehicle, LATERAL], rests[vehicle, YAW] = v, lateral, yaw
    return rests


@lean_kernel
def resting_twist(fleet: Fleet, vehicle: int, yaw: float) -> Twist:
    """Return the twist that leads to rest: zero, where that is rest."""
    v, lateral, heading = station(fleet.drives[vehicle], fleet, vehicle, yaw)
    error, period = heading - yaw, fleet.motion.period
    if error == 0:
        return v, 0.0, lateral
    stoppable = math.sqrt(fleet.change[vehicle, OMEGA] / period * abs(error))
    rate = min(abs(error) * min(_HOLDING_GAIN, 1 / period), stoppable)
    return v * math.cos(error), math.copysign(rate, error), lateral


@kernel
def carry_on(limits: InputLimits, origins: Floats, remainder: Floats) -> Floats:
    """Repeat what remains of the last commands with feedback, then stop as hard as may be.

    From an undisturbed state this is the last plan, shifted. With nothing remaining it is the
    hardest stop.
    """
    tracks = begun(origins, limits.lower.shape[1])
    for vehicle in range(len(origins)):
        _carry_one(limits, vehicle, remainder[vehicle], tracks[vehicle])
    return tracks


@kernel
def brake_along(limits: InputLimits, tracks: Floats, kept: int, share: float) -> Floats:
    """After `kept` steps at a share of their speed, stop on the same path as soon as it can."""
    stops = np.empty_like(tracks)
    for vehicle in range(len(tracks)):
        stop_along(limits, vehicle, tracks[vehicle], kept, share, stops[vehicle])
    return stops


@lean_kernel
def stop_along(
    limits: InputLimits,
    vehicle: int,
    track: Floats,
    kept: int,
    share: float,
    stop: Floats,
) -> None:
    """Write into `stop` a track's `kept` steps at a share of their speed, then slow its clock."""
    for field in range(FIELDS):
        stop[0, field] = track[0, field]
    elapsed, rate = 0.0, 1.0
    for step in range(len(track) - 1):
        planned, slowest = track[int(elapsed) + 1], 0.0
        lags, told = limits.fleet.retention[vehicle] > 0, command_at(limits, vehicle, step, stop)
        rolls = length(stop[step, V], stop[step, LATERAL]) > _ROLLING_OUT
        for field in range(AXES):
            least = _slowest(limits.fleet, vehicle, field, stop[step, field], told[field])
            # A lagging base can be steered against its turn, so that holds no stop up.
            if lags and rolls and field == OMEGA:
                continue
            if least > 0 and planned[field] != 0:
                slowest = max(slowest, least / abs(planned[field]))
        if step >= kept and rate > 0:
            rate = min(slowest, 1.0)
        pace = rate if step >= kept else share
        v, lateral = pace * planned[V], pace * planned[LATERAL]
        steer = planned[STEER] if v else stop[step, STEER]
        if lags and step >= kept and not (rolls and rate > 0):
            take(limits, vehicle, step, (0.0, 0.0, 0.0, told[STEER]), stop)
        else:
            attain(limits, vehicle, step, (v, rate * planned[OMEGA], lateral, steer), stop)
        elapsed += rate


@lean_kernel
def _slowest(fleet: Fleet, vehicle: int, field: int, real: float, told: float) -> float:
    """Return the size of one speed a step later, if its command falls toward zero at once."""
    change, kept = fleet.change[vehicle, field], fleet.retention[vehicle]
    along = told * math.copysign(1.0, real)
    fallen = max(along - change, min(along + change, 0.0))
    return float(kept * abs(real) + (1 - kept) * fallen)


@lean_kernel
def _carry_one(limits: InputLimits, vehicle: int, remainder: Floats, track: Floats) -> None:
    fleet = limits.fleet
    for step in range(len(track) - 1):
        sample = track[step]
        if step + 1 >= len(remainder):
            v, omega, lateral = resting_twist(fleet, vehicle, sample[YAW])
            controls = v, omega, lateral, command_at(limits, vehicle, step, track)[STEER]
        else:
            controls, before = controls_of(remainder[step + 1]), remainder[step]
            if controls[:3] != STILL:
                error = pose_error(sample, before[X], before[Y], before[YAW])
                controls = correct(
                    fleet.drives[vehicle], fleet, vehicle, error, controls, feedback(fleet, vehicle)
                )
        take(limits, vehicle, step, controls, track)
