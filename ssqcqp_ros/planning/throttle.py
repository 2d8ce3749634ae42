"""From the motion that a plan wants to the twist that makes a base do it."""

import math
from collections.abc import Sequence

import numpy as np

from ssqcqp_ros.knowledge.reckoning import Reckoning
from ssqcqp_ros.knowledge.response import creep
from ssqcqp_ros.mpc.track import AXES
from ssqcqp_ros.vehicles.drives import drive_of
from ssqcqp_ros.vehicles.fleet import ranges
from ssqcqp_ros.world.twist import STILL, Twist, per_axis


class Throttle:
    """Undoes one base's gain, keeps its limits, and lifts small commands over its deadband."""

    def __init__(self, vehicle: Reckoning) -> None:
        self._vehicle = vehicle
        self._owed = [0.0] * AXES  # what a deadband has kept back, summed over the periods
        self._sent = STILL

    def command(self, wanted: Sequence[float], period: float, now: float) -> Twist:
        """Return the twist to send, which is taken to be sent."""
        vehicle, body, response = self._vehicle, self._vehicle.body, self._vehicle.response
        admit, extremes = drive_of(body).admit, np.array(ranges(body))
        # Plans keep the limits already; this holds them when they have changed since.
        changes = period * per_axis(body.accelerations)
        low, high = extremes.clip(vehicle.demand - changes, vehicle.demand + changes)
        vehicle.demand = sent = admit(extremes, *map(_twist, (wanted / response.gains, low, high)))

        doubted = response.is_silent or response.shows_deadband(now)
        if doubted or any(body.deadband):
            bands = creep(body) if doubted else per_axis(body.deadband)
            leasts = np.minimum(bands, np.where(np.greater(sent, 0), extremes[1], -extremes[0]))
            lifted = np.array(
                [self._lifted(axis, sent[axis], leasts[axis]) for axis in range(AXES)]
            )
            # A pulse stands, and the other axes give way to it if they share a limit.
            ends = np.sort([lifted, np.where(lifted == sent, 0.0, lifted)], axis=0)
            sent = admit(extremes, *map(_twist, (lifted, *ends)))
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


def _twist(row: np.ndarray) -> Twist:
    v, omega, lateral = row.tolist()
    return v, omega, lateral
