"""Mecanum or omni wheels: any omega, with (v, lateral) inside the ellipse of the speed limits."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.terms import Constraints, Pattern
from ssqcqp_ros.mpc.track import LATERAL, OMEGA, YAW, V, track_columns
from ssqcqp_ros.solver.sparse import INDEX
from ssqcqp_ros.vehicles.drives import differential
from ssqcqp_ros.vehicles.drives.drive import Aim
from ssqcqp_ros.vehicles.drives.steering import (
    BRAKING_SHARE,
    CRAWL,
    approach_speed,
    clamp,
    pose_error,
    turn_rate,
)
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.geometry import length, wrap
from ssqcqp_ros.world.twist import Twist

INPUTS = 3

# It holds station at any heading if that takes no more than this share of its weakest speed.
_HOLDING_SHARE = 0.8
# However well it slides, routes are searched as if it veered only this many times as fast as it
# turns. That keeps them straight.
_MOST_VEER = 4.0
_NO_SPEED = 1e-9  # in place of a limit of zero


@lean_kernel
def admit(extremes: Floats, wanted: Twist, low: Twist, high: Twist) -> Twist:
    """Too fast a velocity keeps its direction, as far as the ranges let it."""
    v, omega, _ = differential.admit(extremes, wanted, low, high)
    lateral = clamp(wanted[LATERAL], low[LATERAL], high[LATERAL])
    ahead, aside = _half_axes(extremes[0], extremes[1], v)
    size = length(v / ahead, lateral / aside)
    if size > 1:
        v = clamp(v / size, low[V], high[V])
        lateral = clamp(_within(lateral, aside, v / ahead), low[LATERAL], high[LATERAL])
        v = clamp(_within(v, ahead, lateral / aside), low[V], high[V])
    return v, omega, lateral


def rows(extremes: Floats, steps: int) -> list[Constraints]:
    return [_Ellipses(extremes, steps)]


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
def steer(fleet: Fleet, vehicle: int, sample: Floats, aim: Aim) -> Twist:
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
    return speed * math.cos(angle), omega, speed * math.sin(angle)


@lean_kernel
def correct(sample: Floats, planned: Floats, twist: Twist, gain: float) -> Twist:
    (ahead, left, turn), (v, omega, lateral) = pose_error(sample, planned), twist
    pull, cos, sin = gain * min(length(v, lateral) / CRAWL, 1.0), math.cos(turn), math.sin(turn)
    v, lateral = cos * v - sin * lateral, sin * v + cos * lateral
    return v + pull * ahead, omega + gain * turn, lateral + pull * left


def veer_rate(fleet: Fleet, vehicle: int) -> float:
    ahead, turning, aside = fleet.upper[vehicle].tolist()
    return float(turning / max(1 - aside / ahead, 1 / _MOST_VEER))


class _Ellipses:
    """A row for each step: the velocity's squared share of the ellipse, less one."""

    def __init__(self, extremes: Floats, steps: int) -> None:
        self._ahead, self._aside = extremes[:, 1:, V], extremes[:, 1:, LATERAL]
        # With no reverse, a range keeps v from going below zero.
        self._behind = np.where(extremes[:, :1, V] < 0, -extremes[:, :1, V], np.inf)
        columns = track_columns(len(extremes), steps)[:, 1:, [V, LATERAL]].astype(INDEX)
        count = columns.size // 2
        # `admit` bends every trial onto the ellipse, so directions may take it for straight. The
        # rows can give way, since a vehicle is outside it just after its limits were lowered.
        self.pattern = Pattern(np.full(count, 2), columns.ravel(), False, np.full(count, 2.0))

    def values(self, track: Floats) -> Floats:
        velocities, inverses = self._parts(track)
        return np.asarray(np.square(velocities * inverses).sum(axis=2) - 1).ravel()

    def slopes(self, track: Floats) -> Floats:
        velocities, inverses = self._parts(track)
        return (2 * velocities * inverses**2).ravel()

    def _parts(self, track: Floats) -> tuple[Floats, Floats]:
        velocities = track[:, 1:, V : LATERAL + 1 : LATERAL - V]
        inverses = np.empty(velocities.shape)
        inverses[..., 0] = 1 / np.where(velocities[..., 0] < 0, self._behind, self._ahead)
        inverses[..., 1] = 1 / self._aside
        return velocities, inverses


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
