"""From the motion that a plan wants to the twist that makes a base do it."""

import math

from ssqcqp_ros.knowledge.reckoning import Reckoning
from ssqcqp_ros.knowledge.response import creep


class Throttle:
    """Undoes one base's gain, keeps its limits, and lifts small commands over its deadband."""

    def __init__(self, vehicle: Reckoning) -> None:
        self._vehicle = vehicle
        self._owed = [0.0, 0.0]  # what a deadband has kept back, summed over the periods
        self._sent = [0.0, 0.0]

    def command(self, wanted: tuple[float, float], period: float, now: float) -> list[float]:
        """Return the v and omega to send, which are taken to be sent."""
        vehicle, body, response = self._vehicle, self._vehicle.body, self._vehicle.response
        ranges = (body.min_speed, body.max_speed), (-body.max_yaw_rate, body.max_yaw_rate)
        doubted = response.is_silent or response.shows_deadband(now)
        deadbands = creep(body).tolist() if doubted else body.deadband
        demand, sent = [], []
        for axis, gain in enumerate(response.gains.tolist()):
            (low, high), last = ranges[axis], vehicle.demand[axis]
            # Plans keep the limits already; this holds them when they have changed since.
            change = body.accelerations[axis] * period
            value = min(max(min(max(wanted[axis] / gain, low), high), last - change), last + change)
            demand.append(value)
            least = min(deadbands[axis], high if value > 0 else -low)
            sent.append(self._lifted(axis, value, least) + 0.0)  # no negative zero
        vehicle.demand, self._sent = (demand[0], demand[1]), sent
        vehicle.on_command(sent[0], sent[1], now)
        return sent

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
