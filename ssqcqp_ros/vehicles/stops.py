"""Tracks that need no solver: the last plan, braking along it, and the hardest stop.

All obey the model and the input limits by construction. Nothing here knows whether they are clear.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import AXES, FIELDS, LATERAL, OMEGA, YAW, V
from ssqcqp_ros.vehicles.drives import correct, station
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.limits import InputLimits, take
from ssqcqp_ros.vehicles.motion import begun, twist_of
from ssqcqp_ros.world.twist import STILL, Twist

_FEEDBACK = 2.5  # 1/s, toward the last plan
_HOLDING_GAIN = 10.0  # 1/s, on the heading that holds station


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
def carry_on(fleet: Fleet, limits: InputLimits, origins: Floats, remainder: Floats) -> Floats:
    """Follow what remains of the last tracks with feedback, then stop as hard as the limits allow.

    From an undisturbed state this is the last plan, shifted. With nothing remaining it is the
    hardest stop.
    """
    tracks = begun(origins, limits.lower.shape[1])
    for vehicle in range(len(origins)):
        _carry_one(fleet, limits, vehicle, remainder[vehicle], tracks[vehicle])
    return tracks


@kernel
def brake_along(
    fleet: Fleet, limits: InputLimits, tracks: Floats, kept: int, share: float
) -> Floats:
    """After `kept` steps at a share of their speed, stop on the same path as soon as it can."""
    stops = np.empty_like(tracks)
    for vehicle in range(len(tracks)):
        stop_along(fleet, limits, vehicle, tracks[vehicle], kept, share, stops[vehicle])
    return stops


@lean_kernel
def stop_along(
    fleet: Fleet,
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
        for field in range(AXES):
            least = abs(stop[step, field]) - fleet.change[vehicle, field]
            if least > 0 and planned[field] != 0:
                slowest = max(slowest, least / abs(planned[field]))
        if step >= kept and rate > 0:
            rate = min(slowest, 1.0)
        pace = rate if step >= kept else share
        twist = pace * planned[V], rate * planned[OMEGA], pace * planned[LATERAL]
        take(fleet.motion, limits, vehicle, step, twist, stop)
        elapsed += rate


@lean_kernel
def _carry_one(
    fleet: Fleet, limits: InputLimits, vehicle: int, remainder: Floats, track: Floats
) -> None:
    gain = min(_FEEDBACK, 0.5 / fleet.motion.period)
    for step in range(len(track) - 1):
        if step + 1 < len(remainder):
            twist = twist_of(remainder[step + 1])
            if twist != STILL:
                twist = correct(fleet.drives[vehicle], track[step], remainder[step], twist, gain)
        else:
            twist = resting_twist(fleet, vehicle, track[step, YAW])
        take(fleet.motion, limits, vehicle, step, twist, track)
