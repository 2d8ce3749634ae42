"""From the motion that a plan wants to the twist that makes a base do it."""

import math
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.odometry.actuator_model import creep
from ssqcqp_ros.knowledge.odometry.state_estimator import StateEstimator
from ssqcqp_ros.mpc.track import AXES, CONTROLS, LATERAL, OMEGA, STEER, Controls, V
from ssqcqp_ros.vehicles.drives import admit, drive_of
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.motion import controls_of
from ssqcqp_ros.world.geometry.twist import Twist, per_axis


class ActuatorCompensation:
    """Undoes each base's gain, keeps its limits, and lifts small commands over its deadband."""

    def __init__(self) -> None:
        # For each axis, what a deadband has kept back, summed over the periods.
        self._owed = WeakKeyDictionary[StateEstimator, list[float]]()

    def command(
        self, vehicles: Sequence[StateEstimator], fleet: Fleet, wanted: Floats, now: float
    ) -> list[Twist]:
        """Return the twists to send for controls (vehicles, CONTROLS). They count as sent."""
        last = np.array([(*vehicle.demand, vehicle.steered) for vehicle in vehicles])
        gains = np.array([vehicle.actuator.gains for vehicle in vehicles])
        admitted = within_limits(fleet, wanted, last, gains).tolist()
        for index, (vehicle, controls) in enumerate(zip(vehicles, admitted, strict=True)):
            (v, omega, lateral, steer), actuator = controls, vehicle.actuator
            was_lifted, vehicle.demand = vehicle.sent != vehicle.demand, (v, omega, lateral)
            doubted = actuator.is_silent or actuator.shows_deadband(now)
            if doubted or was_lifted or any(vehicle.body.deadband):
                bands = creep(vehicle.body) if doubted else per_axis(vehicle.body.deadband)
                v, omega, lateral, steer = self._lifted(vehicle, fleet, index, controls, bands)
            vehicle.steered = steer
            vehicle.on_command((v + 0.0, omega + 0.0, lateral + 0.0), now)  # no negative zero
        return [vehicle.sent for vehicle in vehicles]

    def _lifted(
        self,
        vehicle: StateEstimator,
        fleet: Fleet,
        index: int,
        controls: list[float],
        bands: Floats,
    ) -> Controls:
        drive, owed = drive_of(vehicle.body), self._owed.setdefault(vehicle, [0.0] * AXES)
        lower, upper, lifted = fleet.lower[index], fleet.upper[index], np.array(controls)
        # A base whose deadband is only suspected may have none, and would feel a step across it.
        change = fleet.change[index] + np.append(per_axis(vehicle.body.deadband), 0.0)
        last = np.append(vehicle.sent, vehicle.steered)
        reach = np.clip([lower, upper], last - change, last + change)
        ends = reach.copy()
        for axis in set(drive.INPUTS) - {STEER}:
            value = controls[axis]
            least = min(bands[axis], upper[axis] if value > 0 else -lower[axis])
            lifted[axis], owed[axis] = _pulsed(value, least, owed[axis], last[axis], change[axis])
            if lifted[axis] != value and not fleet.wheelbases[index]:
                ends[:, axis] = lifted[axis]

        def admitted(*wanted_and_range: Floats) -> Controls:
            return drive.admit(fleet, index, vehicle.steered, *map(controls_of, wanted_and_range))

        # A pulse stands if the axes that share a limit with it can give way fast enough.
        pulse = admitted(lifted, *ends)
        fits = np.allclose(admitted(np.array(pulse), lower, upper), pulse, rtol=0, atol=1e-9)
        return pulse if fits else admitted(lifted, *reach)


def _pulsed(
    value: float, least: float, owed: float, last: float, change: float
) -> tuple[float, float]:
    """Turn a value that the base would ignore into pulses of the `least`, of the same mean.

    Return what to send, within a `change` of the `last` that was sent, and what is still owed.
    """
    if not 0 < abs(value) < least:
        return min(max(value, last - change), last + change), 0.0
    owed += value
    # A pulse that takes several periods to rise begins once all of its rise is owed.
    enough = least / 2 if change >= least else least**2 / (2 * change) * (last == 0)
    due = owed * math.copysign(1.0, value) >= enough
    pulse = math.copysign(least, value) if due and last * value >= 0 else 0.0
    pulse = min(max(pulse, last - change), last + change)
    return pulse, owed - pulse


@kernel
def within_limits(fleet: Fleet, wanted: Floats, last: Floats, gains: Floats) -> Floats:
    """Return the controls that come nearest to causing those wanted, a period after the `last`."""
    result = np.empty((len(wanted), CONTROLS))
    for vehicle in range(len(wanted)):
        (v, omega, lateral, steer), gain = controls_of(wanted[vehicle]), gains[vehicle]
        if gain[V] != gain[OMEGA]:
            steer = math.atan(math.tan(steer) * gain[V] / gain[OMEGA])
        undone = v / gain[V], omega / gain[OMEGA], lateral / gain[LATERAL], steer
        # Plans keep the limits already; this holds them when they have changed since.
        low = _reached(fleet.lower[vehicle], last[vehicle], fleet.change[vehicle])
        high = _reached(fleet.upper[vehicle], last[vehicle], fleet.change[vehicle])
        sent = admit(fleet.drives[vehicle], fleet, vehicle, last[vehicle, STEER], undone, low, high)
        for field in range(CONTROLS):
            result[vehicle, field] = sent[field]
    return result


@lean_kernel
def _reached(aim: Floats, last: Floats, change: Floats) -> Controls:
    """Return how near to some controls one period's change gets."""

    def toward(field: int) -> float:
        return float(min(max(aim[field], last[field] - change[field]), last[field] + change[field]))

    return toward(V), toward(OMEGA), toward(LATERAL), toward(STEER)
