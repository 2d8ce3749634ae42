"""From the motion that a plan wants to the twist that makes a base do it."""

import math
from collections.abc import Sequence

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.reckoning import Reckoning
from ssqcqp_ros.knowledge.response import creep
from ssqcqp_ros.mpc.track import AXES, STEER, Controls
from ssqcqp_ros.vehicles.drives import drive_of
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.twist import STILL, Twist, per_axis


class Throttle:
    """Undoes one base's gain, keeps its limits, and lifts small commands over its deadband."""

    def __init__(self, vehicle: Reckoning) -> None:
        self._vehicle = vehicle
        self._owed = [0.0] * AXES  # what a deadband has kept back, summed over the periods
        self._sent = STILL

    def command(self, fleet: Fleet, index: int, wanted: Sequence[float], now: float) -> Twist:
        """Return the twist to send for some controls, which is taken to be sent."""
        vehicle, body, response = self._vehicle, self._vehicle.body, self._vehicle.response
        drive, lower, upper = drive_of(body), fleet.lower[index], fleet.upper[index]
        # Plans keep the limits already; this holds them when they have changed since.
        last, changes = (*vehicle.demand, vehicle.steered), fleet.change[index].tolist()
        low, high = (_within(end.tolist(), last, changes) for end in (lower, upper))
        v, omega, lateral = (
            value / gain for value, gain in zip(wanted, response.gains.tolist(), strict=False)
        )
        undone = v, omega, lateral, wanted[STEER]
        sent = drive.admit(fleet, index, vehicle.steered, undone, low, high)
        vehicle.demand, vehicle.steered = (sent[0], sent[1], sent[2]), sent[STEER]

        doubted = response.is_silent or response.shows_deadband(now)
        if doubted or any(body.deadband):
            bands, lifted = creep(body) if doubted else per_axis(body.deadband), np.array(sent)
            ends = np.array([lower, upper])
            for axis in set(drive.INPUTS) - {STEER}:
                least = min(bands[axis], upper[axis] if sent[axis] > 0 else -lower[axis])
                lifted[axis] = value = self._lifted(axis, sent[axis], least)
                # A pulse stands, and the other axes give way to it if they share a limit.
                ends[:, axis] = sorted((value, 0.0 if value == sent[axis] else value))
            sent = drive.admit(fleet, index, sent[STEER], *map(_controls, (lifted, *ends)))
        self._sent = sent[0] + 0.0, sent[1] + 0.0, sent[2] + 0.0  # no negative zero
        vehicle.on_command(self._sent, now)
        return self._sent

    def _lifted(self, axis: int, value: float, least: float) -> float:
        """Turn a value that the base would ignore into pulses of the `least`, of the same mean."""
        if not 0 < abs(value) < least:
            self._owed[axis] = 0.0
            return value
        self._owed[axis] += value
        due = self._owed[axis] * math.copysign(1.0, value) >= least / 2
        pulse = math.copysign(least, value) if due and self._sent[axis] * value >= 0 else 0.0
        self._owed[axis] -= pulse
        return pulse


def _within(values: Sequence[float], last: Sequence[float], changes: Sequence[float]) -> Controls:
    rows = zip(values, last, changes, strict=True)
    v, omega, lateral, steer = (min(max(new, old - step), old + step) for new, old, step in rows)
    return v, omega, lateral, steer


def _controls(row: Floats) -> Controls:
    v, omega, lateral, steer = row.tolist()
    return v, omega, lateral, steer
