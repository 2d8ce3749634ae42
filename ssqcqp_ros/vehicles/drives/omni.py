"""Mecanum or omni wheels: any omega, with (v, lateral) inside the ellipse of the speed limits."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.track import LATERAL, OMEGA, YAW, Controls, V
from ssqcqp_ros.vehicles.drives import differential
from ssqcqp_ros.vehicles.drives.drive import NO_SLOPES, Aim, Measured
from ssqcqp_ros.vehicles.drives.steering import (
    BRAKING_SHARE,
    CRAWL,
    approach_speed,
    clamp,
    turn_rate,
)
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.geometry.plane import length, wrap
from ssqcqp_ros.world.geometry.shapes import Pose

INPUTS, PIVOTS, OWN_LIMITS = (V, OMEGA, LATERAL), True, 1
controls_from, by_inputs = differential.controls_from, differential.by_inputs
bend = differential.bend

# It holds station at any heading if that takes no more than this share of its weakest speed.
_HOLDING_SHARE = 0.8
# However well it slides, routes are searched as if it veered only this many times as fast as it
# turns. That keeps them straight.
_MOST_VEER = 4.0
_NO_SPEED = 1e-9  # in place of a limit of zero


@lean_kernel
def admit(
    fleet: Fleet, vehicle: int, steered: float, wanted: Controls, low: Controls, high: Controls
) -> Controls:
    """Too fast a velocity keeps its direction, as far as the ranges let it."""
    v, omega, _, _ = differential.admit(fleet, vehicle, steered, wanted, low, high)
    lateral = clamp(wanted[LATERAL], low[LATERAL], high[LATERAL])
    ahead, aside = _half_axes(fleet.lower[vehicle], fleet.upper[vehicle], v)
    size = length(v / ahead, lateral / aside)
    if size > 1:
        v = clamp(v / size, low[V], high[V])
        lateral = clamp(_within(lateral, aside, v / ahead), low[LATERAL], high[LATERAL])
        v = clamp(_within(v, ahead, lateral / aside), low[V], high[V])
    return v, omega, lateral, 0.0


@lean_kernel
def own_limit(
    fleet: Fleet, vehicle: int, which: int, before: Controls, after: Controls
) -> Measured:
    """Half of what the velocity's squared share of the ellipse has above one."""
    ahead, aside = _half_axes(fleet.lower[vehicle], fleet.upper[vehicle], after[V])
    # With no reverse, a range keeps v from going below zero.
    by_v = after[V] / ahead**2 if ahead > _NO_SPEED else 0.0
    by_lateral = after[LATERAL] / aside**2
    value = (by_v * after[V] + by_lateral * after[LATERAL] - 1) / 2
    return value, NO_SLOPES, (by_v, 0.0, by_lateral, 0.0)


@lean_kernel
def station(fleet: Fleet, vehicle: int, yaw: float) -> tuple[float, float, float]:
    """It slides against a drift that is weak enough, and turns into a stronger one."""
    x, y = -fleet.motion.drift_x, -fleet.motion.drift_y
    weakest = min(fleet.upper[vehicle, V], -fleet.lower[vehicle, V], fleet.upper[vehicle, LATERAL])
    if not 0 < length(x, y) <= _HOLDING_SHARE * weakest:
        return differential.station(fleet, vehicle, yaw)
    cos, sin = math.cos(yaw), math.sin(yaw)
    return cos * x + sin * y, cos * y - sin * x, yaw


@lean_kernel
def facing(fleet: Fleet, vehicle: int, sample: Floats, aim: Aim) -> float:
    """It takes its last heading at once, unless facing the way saves more time than turning."""
    if fleet.upper[vehicle, LATERAL] == 0:
        return differential.facing(fleet, vehicle, sample, aim)
    bearing = math.atan2(aim.dy, aim.dx)
    heading = sample[YAW] if math.isnan(aim.heading) else aim.heading
    slowness = 1 / _top_speed(fleet, vehicle, bearing - heading) - 1 / fleet.upper[vehicle, V]
    turning = abs(wrap(bearing - heading)) / fleet.upper[vehicle, OMEGA]
    return bearing if aim.to_go * slowness > turning else heading


@lean_kernel
def steer(fleet: Fleet, vehicle: int, sample: Floats, aim: Aim) -> Controls:
    if fleet.upper[vehicle, LATERAL] == 0:
        return differential.steer(fleet, vehicle, sample, aim)
    # Turning under way changes v and lateral, whose changes are limited.
    spare = BRAKING_SHARE * fleet.change[vehicle, V] / fleet.motion.period
    most = min(fleet.upper[vehicle, OMEGA], spare / (length(sample[V], sample[LATERAL]) + 1e-9))
    error = wrap(facing(fleet, vehicle, sample, aim) - sample[YAW])
    omega = clamp(turn_rate(fleet, vehicle, error), -most, most)
    # The chord of a held twist lies at the heading of half way.
    angle = math.atan2(aim.dy, aim.dx) - sample[YAW] - omega * fleet.motion.period / 2
    speed = min(aim.speed, approach_speed(fleet, vehicle, aim.to_go))
    speed = min(speed, _top_speed(fleet, vehicle, angle))
    return speed * math.cos(angle), omega, speed * math.sin(angle), 0.0


@lean_kernel
def correct(fleet: Fleet, vehicle: int, error: Pose, planned: Controls, gain: float) -> Controls:
    (ahead, left, turn), (v, omega, lateral, _) = error, planned
    pull, cos, sin = gain * min(length(v, lateral) / CRAWL, 1.0), math.cos(turn), math.sin(turn)
    v, lateral = cos * v - sin * lateral, sin * v + cos * lateral
    return v + pull * ahead, omega + gain * turn, lateral + pull * left, 0.0


def veer_rate(fleet: Fleet, vehicle: int) -> float:
    ahead, turning, aside, _ = fleet.upper[vehicle].tolist()
    return float(turning / max(1 - aside / ahead, 1 / _MOST_VEER))


def moves(step: float, bend: float) -> Floats:
    angles = np.array([1, 2, 3, -1, -2, -3]) * math.pi / 4
    slides = step * np.column_stack([np.cos(angles).round(12), 0 * angles, np.sin(angles)])
    return np.concatenate([differential.moves(step, bend), slides])


@lean_kernel
def direct_curves(bend: float, gear: float, goal: Pose, out: Floats) -> int:
    """It may also slide there, and turn before or after that."""
    (x, y, yaw), count = goal, differential.direct_curves(bend, gear, goal, out)
    turn = 0.0 if math.isnan(yaw) else wrap(yaw)
    for first in (0.0, turn):
        cos, sin = math.cos(first), math.sin(first)
        out[count] = 0.0
        out[count, 0, OMEGA], out[count, 2, OMEGA] = first, turn - first
        out[count, 1, V], out[count, 1, LATERAL] = cos * x + sin * y, cos * y - sin * x
        count += 1
    return count


@lean_kernel
def _half_axes(lower: Floats, upper: Floats, v: float) -> tuple[float, float]:
    """Return those of the half of the ellipse that a v is in."""
    return max(-lower[V] if v < 0 else upper[V], _NO_SPEED), max(upper[LATERAL], _NO_SPEED)


@lean_kernel
def _within(value: float, half_axis: float, other_share: float) -> float:
    """Return as much of one speed as the other's share of its limit leaves."""
    most = half_axis * math.sqrt(max(1 - other_share**2, 0.0))
    return clamp(value, -most, most)


@lean_kernel
def _top_speed(fleet: Fleet, vehicle: int, angle: float) -> float:
    """Return the fastest it goes at an angle to its heading."""
    cos, sin = math.cos(angle), math.sin(angle)
    ahead, aside = _half_axes(fleet.lower[vehicle], fleet.upper[vehicle], cos)
    return 1 / length(cos / ahead, sin / aside)
