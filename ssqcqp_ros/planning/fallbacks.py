"""Tracks that need no solver: the last plan, braking along it, and the hardest stop.

All obey the model and the input limits by construction. Whether they are clear is for `Scene` to
say.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import FIELDS, OMEGA, YAW, V, X, Y
from ssqcqp_ros.vehicles import drives
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.limits import InputLimits, allowed
from ssqcqp_ros.vehicles.motion import move
from ssqcqp_ros.world.geometry import wrap

_FEEDBACK = 2.5  # 1/s, toward the last plan
_HOLDING_GAIN = 10.0  # 1/s, on the heading that holds station
_CRAWL = 0.1  # m/s; below this, steering for a sideways error fades out


@lean_kernel
def station(fleet: Fleet, vehicle: int, yaw: float) -> tuple[float, float]:
    """Return the speed and the heading, nearest to `yaw`, at which a vehicle stays where it is."""
    speed, heading = drives.station(fleet.drives[vehicle], fleet, vehicle, yaw)
    return speed, heading


@lean_kernel
def resting_twist(fleet: Fleet, vehicle: int, yaw: float) -> tuple[float, float]:
    """Return the twist that stops: zero, or one that turns into the drift and matches it."""
    speed, heading = station(fleet, vehicle, yaw)
    error, period = heading - yaw, fleet.motion.period
    if error == 0:
        return speed, 0.0
    stoppable = math.sqrt(fleet.change[vehicle, OMEGA] / period * abs(error))
    rate = min(abs(error) * min(_HOLDING_GAIN, 1 / period), stoppable)
    return speed * math.cos(error), math.copysign(rate, error)


@kernel
def carry_on(fleet: Fleet, limits: InputLimits, origins: Floats, remainder: Floats) -> Floats:
    """Follow what remains of the last tracks with feedback, then stop as hard as the limits allow.

    From an undisturbed state this is the last plan, shifted. With nothing remaining it is the
    hardest stop.
    """
    track = _begin(limits, origins)
    gain = min(_FEEDBACK, 0.5 / fleet.motion.period)
    for vehicle in range(len(origins)):
        for step in range(track.shape[1] - 1):
            sample = track[vehicle, step]
            if step + 1 < remainder.shape[1]:
                v, omega = _tracking(
                    sample, remainder[vehicle, step], remainder[vehicle, step + 1], gain
                )
            else:
                v, omega = resting_twist(fleet, vehicle, sample[YAW])
            _take(fleet, limits, track[vehicle], vehicle, step, v, omega)
    return track


@kernel
def brake_along(fleet: Fleet, limits: InputLimits, tracks: Floats, kept: int) -> Floats:
    """After `kept` steps, stop as soon as the limits allow, on the same path."""
    stops = np.empty_like(tracks)
    for vehicle in range(len(tracks)):
        stop_along(fleet, limits, vehicle, tracks[vehicle], kept, 1.0, stops[vehicle])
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
        for field in (V, OMEGA):
            least = abs(stop[step, field]) - fleet.change[vehicle, field]
            if least > 0 and planned[field] != 0:
                slowest = max(slowest, least / abs(planned[field]))
        if step >= kept and rate > 0:
            rate = min(slowest, 1.0)
        v = planned[V] * (rate if step >= kept else share)
        _take(fleet, limits, stop, vehicle, step, v, rate * planned[OMEGA])
        elapsed += rate


@lean_kernel
def _tracking(sample: Floats, before: Floats, after: Floats, gain: float) -> tuple[float, float]:
    dx, dy = before[X] - sample[X], before[Y] - sample[Y]
    cos, sin, v = math.cos(sample[YAW]), math.sin(sample[YAW]), after[V]
    if v == 0 and after[OMEGA] == 0:
        return 0.0, 0.0
    sideways = math.atan((cos * dy - sin * dx) * gain / 3 * v / (v * v + _CRAWL**2))
    return (
        v + gain * (cos * dx + sin * dy) * min(abs(v) / _CRAWL, 1.0),
        after[OMEGA] + gain * (wrap(before[YAW] - sample[YAW]) + sideways),
    )


@kernel
def _begin(limits: InputLimits, origins: Floats) -> Floats:
    track = np.empty((len(origins), limits.lower.shape[1] + 1, FIELDS))
    for vehicle in range(len(origins)):
        for field in range(FIELDS):
            track[vehicle, 0, field] = origins[vehicle, field]
    return track


@lean_kernel
def _take(
    fleet: Fleet,
    limits: InputLimits,
    track: Floats,
    vehicle: int,
    step: int,
    v: float,
    omega: float,
) -> None:
    sample = track[step]
    v = allowed(limits, vehicle, step, V, v, sample[V])
    omega = allowed(limits, vehicle, step, OMEGA, omega, sample[OMEGA])
    move(fleet.motion, sample, v, omega, track[step + 1])
