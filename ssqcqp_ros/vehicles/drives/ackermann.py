"""A car: its inputs are v and the steering angle, and omega follows from them.

Its origin is the middle of the rear axle. A twist cannot steer at rest, so it creeps to do that.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.track import OMEGA, STEER, YAW, Controls, V
from ssqcqp_ros.vehicles.drives import curves
from ssqcqp_ros.vehicles.drives.drive import NO_SLOPES, Aim, Measured
from ssqcqp_ros.vehicles.drives.steering import CRAWL, approach_speed, clamp
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.geometry.shapes import Pose

INPUTS, PIVOTS, OWN_LIMITS = (V, STEER), False, 4
direct_curves = curves.direct_curves

# In m/s, while the steering swings at its full rate. A slower swing needs less.
_CREEP = 0.012


@lean_kernel
def controls_from(fleet: Fleet, vehicle: int, inputs: Floats) -> Controls:
    v, angle = inputs[0], inputs[1]
    return v, v * math.tan(angle) / fleet.wheelbases[vehicle], 0.0, angle


@lean_kernel
def by_inputs(fleet: Fleet, vehicle: int, controls: Controls, slopes: Floats) -> None:
    omega = _omega_slopes(fleet, vehicle, controls, 1.0)
    for axis in range(len(slopes)):
        by_omega = slopes[axis, 1 + OMEGA]
        slopes[axis, 1], slopes[axis, 2] = (
            slopes[axis, 1] + by_omega * omega[V],
            by_omega * omega[STEER],
        )


@lean_kernel
def own_limit(
    fleet: Fleet, vehicle: int, which: int, before: Controls, after: Controls
) -> Measured:
    """Omega, each way, and then its change, each way."""
    sign, upper = 1.0 - 2 * (which % 2), fleet.upper[vehicle]
    by_after = _omega_slopes(fleet, vehicle, after, sign)
    if which >= 2:
        value = sign * (after[OMEGA] - before[OMEGA]) - fleet.change[vehicle, OMEGA]
        return value, _omega_slopes(fleet, vehicle, before, -sign), by_after
    top = max(upper[V], -fleet.lower[vehicle, V])
    can_bind = top * math.tan(upper[STEER]) / fleet.wheelbases[vehicle] > upper[OMEGA]
    return sign * after[OMEGA] - upper[OMEGA] if can_bind else -math.inf, NO_SLOPES, by_after


@lean_kernel
def admit(
    fleet: Fleet, vehicle: int, steered: float, wanted: Controls, low: Controls, high: Controls
) -> Controls:
    """Where omega would be out of its range, first the steering gives way, and then the speed."""
    wheelbase, v = fleet.wheelbases[vehicle], clamp(wanted[V], low[V], high[V])
    angle = clamp(wanted[STEER], low[STEER], high[STEER])
    creep = _CREEP * abs(angle - steered) / fleet.change[vehicle, STEER]
    if abs(v) < creep:
        v = clamp(creep if v > 0 or (v == 0 and high[V] > 0) else -creep, low[V], high[V])
        angle = angle if v else steered
    omega = v * math.tan(angle) / wheelbase
    allowed = clamp(omega, low[OMEGA], high[OMEGA])
    if allowed != omega:
        if v:
            angle = clamp(math.atan(wheelbase * allowed / v), low[STEER], high[STEER])
        curvature = math.tan(angle) / wheelbase
        if abs(v * curvature - allowed) > 1e-12 and curvature:
            v = clamp(allowed / curvature, low[V], high[V])
        omega = allowed if abs(v * curvature - allowed) <= 1e-12 else v * curvature
    return v, omega, 0.0, angle


@lean_kernel
def station(fleet: Fleet, vehicle: int, yaw: float) -> tuple[float, float, float]:
    """A scenario with a car has no drift."""
    return 0.0, 0.0, yaw


@lean_kernel
def facing(fleet: Fleet, vehicle: int, sample: Floats, aim: Aim) -> float:
    """It cannot choose its heading apart from its path."""
    return float(sample[YAW])


@lean_kernel
def steer(fleet: Fleet, vehicle: int, sample: Floats, aim: Aim) -> Controls:
    """It takes the arc through the aim, backward if that lies behind."""
    cos, sin = math.cos(sample[YAW]), math.sin(sample[YAW])
    ahead, left = cos * aim.dx + sin * aim.dy, cos * aim.dy - sin * aim.dx
    curvature = 2 * left / (ahead**2 + left**2 + 1e-12)
    speed = min(aim.speed, approach_speed(fleet, vehicle, aim.to_go))
    v = -speed if ahead < 0 and fleet.lower[vehicle, V] < 0 else speed
    return v, v * curvature, 0.0, math.atan(fleet.wheelbases[vehicle] * curvature)


@lean_kernel
def correct(fleet: Fleet, vehicle: int, error: Pose, planned: Controls, gain: float) -> Controls:
    (ahead, left, turn), v, wheelbase = error, planned[V], fleet.wheelbases[vehicle]
    # An error across the path dies away, without overshoot, over about this distance.
    reach = max(2 * abs(v) / gain, wheelbase)
    bending = left / reach**2 + math.copysign(2.0, v) * turn / reach
    angle = math.atan(math.tan(planned[STEER]) + wheelbase * bending)
    return v + gain * ahead * min(abs(v) / CRAWL, 1.0), planned[OMEGA], 0.0, angle


def veer_rate(fleet: Fleet, vehicle: int) -> float:
    return min(float(fleet.upper[vehicle, OMEGA]), fleet.upper[vehicle, V] / bend(fleet, vehicle))


def bend(fleet: Fleet, vehicle: int) -> float:
    return float(fleet.wheelbases[vehicle] / math.tan(fleet.upper[vehicle, STEER]))


def moves(step: float, bend: float) -> Floats:
    arcs = [(step, share * step / bend, 0.0) for share in (0, 0.5, -0.5, 1, -1)]
    return np.concatenate([arcs, np.negative(arcs)])


@lean_kernel
def _omega_slopes(fleet: Fleet, vehicle: int, controls: Controls, factor: float) -> Controls:
    """Return a multiple of the derivatives of omega by the two inputs."""
    tangent, factor = math.tan(controls[STEER]), factor / fleet.wheelbases[vehicle]
    return factor * tangent, 0.0, 0.0, factor * controls[V] * (1 + tangent**2)
