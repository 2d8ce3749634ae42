"""A base whose twist follows its commands with a first-order lag, in steps of one period.

A track holds what a base really does. In each step it keeps the share `retention` of its last
controls, and takes the rest from its command. So the commands are linear in the track, and the
limits on them stay linear rows. A car's steering angle lags, and its omega follows from that.

A sample holds the twist of its step's end for the whole step. The track is therefore ahead of the
true motion by `lead`, about half a period, and is begun that much further on.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.track import LATERAL, OMEGA, STEER, Controls, V
from ssqcqp_ros.vehicles.fleet import Fleet

# A command that is worked out from a track is off by less than this.
ROUND_OFF = 1e-10


def retention(lags: Floats, period: float) -> Floats:
    """Return the share of its twist that a base keeps for a period, given its time constant."""
    return np.where(lags > 0, np.exp(-period / np.maximum(lags, 1e-9)), 0.0)


def lead(lag: float, period: float) -> float:
    """Return the seconds by which a track is ahead of the motion that it stands for."""
    return lag - period / math.expm1(min(period / lag, 50.0)) if lag else 0.0


@lean_kernel
def coasting_time(fleet: Fleet, vehicle: int) -> float:
    """Return for how many seconds' worth of its twist a base goes on, once it is told nothing."""
    kept = fleet.retention[vehicle]
    return float(fleet.motion.period * kept / (1 - kept))


@lean_kernel
def answer_to(fleet: Fleet, vehicle: int, before: Controls, command: Controls) -> Controls:
    """Return the controls that a base has, a step after it had those `before`."""
    return _mixed(fleet, vehicle, before, command, 1 - fleet.retention[vehicle])


@lean_kernel
def command_for(fleet: Fleet, vehicle: int, before: Controls, after: Controls) -> Controls:
    """Return the command that takes a base from some controls to others in one step."""
    v, omega, lateral, steer = _mixed(
        fleet, vehicle, before, after, 1 / (1 - fleet.retention[vehicle])
    )
    return _rounded(v), _rounded(omega), _rounded(lateral), steer


@lean_kernel
def _mixed(fleet: Fleet, vehicle: int, one: Controls, other: Controls, share: float) -> Controls:
    v = one[V] + share * (other[V] - one[V])
    omega = one[OMEGA] + share * (other[OMEGA] - one[OMEGA])
    steer = one[STEER] + share * (other[STEER] - one[STEER])
    if fleet.wheelbases[vehicle]:
        omega = v * math.tan(steer) / fleet.wheelbases[vehicle]
    return v, omega, one[LATERAL] + share * (other[LATERAL] - one[LATERAL]), steer


@lean_kernel
def _rounded(value: float) -> float:
    return value if abs(value) > ROUND_OFF else 0.0
