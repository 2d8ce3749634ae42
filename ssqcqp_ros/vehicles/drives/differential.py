"""Two driven wheels on one axle: any v with any omega, and nothing sideways."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.mpc.track import OMEGA, YAW, Controls, V
from ssqcqp_ros.vehicles.drives import curves
from ssqcqp_ros.vehicles.drives.drive import NO_SLOPES, Aim, Measured
from ssqcqp_ros.vehicles.drives.steering import (
    CRAWL,
    LOOKAHEAD_TIME,
    REVERSING_RANGE,
    approach_speed,
    clamp,
    turn_rate,
)
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.motion import controls_of
from ssqcqp_ros.world.geometry.plane import length, wrap
from ssqcqp_ros.world.geometry.shapes import Pose

INPUTS, PIVOTS, OWN_LIMITS = (V, OMEGA), True, 0

# Speed falls to zero as the heading error grows to this angle.
_DRIVING_CONE = 1.0
_SPOT_TURN = math.pi / 8  # of a search


@inlined_kernel
def controls_from(fleet: Fleet, vehicle: int, inputs: Floats) -> Controls:
    return controls_of(inputs)


@inlined_kernel
def by_inputs(fleet: Fleet, vehicle: int, controls: Controls, slopes: Floats) -> None:
    """Its inputs are its twist."""


@inlined_kernel
def own_limit(
    fleet: Fleet, vehicle: int, which: int, before: Controls, after: Controls
) -> Measured:
    return -math.inf, NO_SLOPES, NO_SLOPES


@inlined_kernel
def admit(
    fleet: Fleet, vehicle: int, steered: float, wanted: Controls, low: Controls, high: Controls
) -> Controls:
    v, omega = clamp(wanted[V], low[V], high[V]), clamp(wanted[OMEGA], low[OMEGA], high[OMEGA])
    return v, omega, 0.0, 0.0


@lean_kernel
def station(fleet: Fleet, vehicle: int, yaw: float) -> tuple[float, float, float]:
    """Under a drift it points into that, or away from it if it can reverse fast enough."""
    drift = length(fleet.motion.drift_x, fleet.motion.drift_y)
    if drift == 0:
        return 0.0, 0.0, yaw
    error = wrap(math.atan2(-fleet.motion.drift_y, -fleet.motion.drift_x) - yaw)
    if abs(error) > math.pi / 2 and fleet.lower[vehicle, V] < -drift:
        return -drift, 0.0, yaw + wrap(error + math.pi)
    return drift, 0.0, yaw + error


@inlined_kernel
def facing(fleet: Fleet, vehicle: int, sample: Floats, aim: Aim) -> float:
    return math.atan2(aim.dy, aim.dx) + math.pi * _reverses(fleet, vehicle, sample, aim)


@inlined_kernel
def steer(fleet: Fleet, vehicle: int, sample: Floats, aim: Aim) -> Controls:
    """It turns before it drives, which local descent cannot discover from rest."""
    reverses = _reverses(fleet, vehicle, sample, aim)
    top = -fleet.lower[vehicle, V] if reverses else fleet.upper[vehicle, V]
    error = wrap(math.atan2(aim.dy, aim.dx) + math.pi * reverses - sample[YAW])
    speed = min(aim.speed, top, approach_speed(fleet, vehicle, aim.to_go))
    speed *= max(1 - (error / _DRIVING_CONE) ** 2, 0.0)
    # The aim must stay outside the turning circle, or the vehicle would orbit it.
    reach = max(length(aim.dx, aim.dy), speed * LOOKAHEAD_TIME / 2)
    speed = min(speed, fleet.upper[vehicle, OMEGA] * reach / (2 * abs(math.sin(error)) + 1e-9))
    return -speed if reverses else speed, turn_rate(fleet, vehicle, error), 0.0, 0.0


@inlined_kernel
def correct(fleet: Fleet, vehicle: int, error: Pose, planned: Controls, gain: float) -> Controls:
    (ahead, left, turn), v = error, planned[V]
    sideways = math.atan(left * gain / 3 * v / (v * v + CRAWL**2))
    v += gain * ahead * min(abs(v) / CRAWL, 1.0)
    return v, planned[OMEGA] + gain * (turn + sideways), 0.0, 0.0


def veer_rate(fleet: Fleet, vehicle: int) -> float:
    return float(fleet.upper[vehicle, OMEGA])


def bend(fleet: Fleet, vehicle: int) -> float:
    """A tighter one would cost speed."""
    return float(fleet.upper[vehicle, V] / fleet.upper[vehicle, OMEGA])


def moves(step: float, bend: float) -> Floats:
    turn = min(step / bend, _SPOT_TURN)
    arcs = [(step, share * turn, 0.0) for share in (0, 0.5, -0.5, 1, -1)]
    return np.array([*arcs, (-step, 0.0, 0.0), (0.0, _SPOT_TURN, 0.0), (0.0, -_SPOT_TURN, 0.0)])


@lean_kernel
def direct_curves(bend: float, gear: float, goal: Pose, out: Floats) -> int:
    """It may go as a car does, or turn, drive straight and turn again."""
    (x, y, yaw), count = goal, curves.direct_curves(bend, gear, goal, out)
    distance = length(x, y)
    for sign in (1.0, -1.0):
        bearing = math.atan2(sign * y, sign * x) if distance > 1e-6 else 0.0
        out[count] = 0.0
        out[count, 0, OMEGA], out[count, 1, V] = bearing, sign * distance
        out[count, 2, OMEGA] = 0.0 if math.isnan(yaw) else wrap(yaw - bearing)
        count += 1
    return count


@inlined_kernel
def _reverses(fleet: Fleet, vehicle: int, sample: Floats, aim: Aim) -> bool:
    """Whether a stop is near, and sooner reached backward."""
    reverse, turning = -fleet.lower[vehicle, V], fleet.upper[vehicle, OMEGA]
    if aim.to_go >= REVERSING_RANGE * fleet.radii[vehicle] or reverse <= 0:
        return False
    bearing = math.atan2(aim.dy, aim.dx)
    backward = aim.to_go / reverse + _turned(sample[YAW], bearing + math.pi, aim) / turning
    forward = aim.to_go / fleet.upper[vehicle, V] + _turned(sample[YAW], bearing, aim) / turning
    return bool(backward < forward)


@kernel
def _turned(yaw: float, bearing: float, aim: Aim) -> float:
    """Return the angle from a yaw to a bearing, and on to the aim's heading if it has one."""
    onward = 0.0 if math.isnan(aim.heading) else abs(wrap(aim.heading - bearing))
    return abs(wrap(bearing - yaw)) + onward
