"""A car: its inputs are v and the steering angle, and omega follows from them.

Its origin is the middle of the rear axle. A twist cannot steer at rest, so it creeps to do that.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.terms import Constraints, Pattern
from ssqcqp_ros.mpc.track import CONTROLS, OMEGA, STEER, YAW, Controls, V, track_columns
from ssqcqp_ros.solver.sparse import INDEX
from ssqcqp_ros.vehicles.drives import curves
from ssqcqp_ros.vehicles.drives.drive import Aim
from ssqcqp_ros.vehicles.drives.steering import CRAWL, approach_speed, clamp
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.geometry.shapes import Pose

INPUTS, PIVOTS = (V, STEER), False
direct_curves = curves.direct_curves

# In m/s, while the steering swings at its full rate. A slower swing needs less.
_CREEP = 0.012


def controls(fleet: Fleet, inputs: Floats) -> Floats:
    result = np.zeros((*inputs.shape[:2], CONTROLS))
    result[..., V], result[..., STEER] = inputs[..., 0], inputs[..., 1]
    result[..., OMEGA] = inputs[..., 0] * np.tan(inputs[..., 1]) / fleet.wheelbases[:, None]
    return result


def by_inputs(fleet: Fleet, track: Floats, by_twist: Floats) -> Floats:
    slopes, by_omega = _omega_slopes(fleet, track)[:, 1:, None], by_twist[..., 1 + OMEGA].copy()
    by_twist[..., 1] += by_omega * slopes[..., 0]
    by_twist[..., 2] = by_omega * slopes[..., 1]
    return by_twist


def rows(fleet: Fleet, steps: int) -> list[Constraints]:
    return [_TurnRates(fleet, steps)]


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


class _TurnRates:
    """Rows on omega and on its change, each way, for the cars whose limits on those can bind."""

    def __init__(self, fleet: Fleet, steps: int) -> None:
        tightest = np.tan(fleet.upper[:, STEER]) / fleet.wheelbases
        fastest = np.maximum(fleet.upper[:, V], -fleet.lower[:, V]) * tightest
        most = np.where(fastest > fleet.upper[:, OMEGA], fleet.upper[:, OMEGA], np.inf)
        limits = np.stack([most, most, fleet.change[:, OMEGA], fleet.change[:, OMEGA]])
        self._fleet, (kinds, self._cars) = fleet, np.nonzero(np.isfinite(limits))
        self._limits = limits[kinds, self._cars][:, None]
        # What omega before a step, and omega after it, count in each kind of row.
        self._signs = np.array([(0, 1), (0, -1), (-1, 1), (1, -1)])[kinds].T[..., None]
        columns = track_columns(len(most), steps).take(INPUTS, 2)[self._cars]
        pairs = np.concatenate([columns[:, :-1], columns[:, 1:]], axis=2).astype(INDEX)
        # `admit` keeps every trial inside these, so directions may take them for straight.
        count = pairs.size // 4
        self.pattern = Pattern(np.full(count, 4), pairs.ravel(), False, np.ones(count))

    def values(self, track: Floats) -> Floats:
        omegas, (before, after) = track[self._cars, :, OMEGA], self._signs
        return np.asarray(before * omegas[:, :-1] + after * omegas[:, 1:] - self._limits).ravel()

    def slopes(self, track: Floats) -> Floats:
        slopes = _omega_slopes(self._fleet, track)[self._cars]
        before, after = self._signs[..., None]
        return np.concatenate([before * slopes[:, :-1], after * slopes[:, 1:]], axis=2).ravel()


def _omega_slopes(fleet: Fleet, track: Floats) -> Floats:
    """Return the derivatives of each sample's omega by its two inputs."""
    tangents = np.tan(track[..., STEER])
    slopes = np.stack([tangents, track[..., V] * (1 + tangents**2)], axis=2)
    return np.asarray(slopes / fleet.wheelbases[:, None, None])
