"""How a scenario's vehicles may move, as arrays that compiled code can read."""

import math
import statistics
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.mpc.groups import rows_of
from ssqcqp_ros.mpc.track import V
from ssqcqp_ros.vehicles.bodies import body_of
from ssqcqp_ros.vehicles.motion import Motion
from ssqcqp_ros.world.geometry.twist import Twist
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import DRIVE_NAMES, Traits

# Braking at full lock changes omega too. It may use this share of that limit.
_BRAKING_IN_A_BEND = 0.9


class Fleet(NamedTuple):
    """One row for each vehicle."""

    motion: Motion
    opposed: float  # m/s that the ground speed may be below the speed
    drives: Indices  # each one's place in `DRIVES`
    radii: Floats  # of the disc round its origin that holds its body
    lower: Floats  # (vehicles, CONTROLS)
    upper: Floats
    change: Floats  # the most in one period; may be infinite
    wheelbases: Floats  # zero for one that does not steer
    bulges: Floats  # the furthest that its body strays from a step's chord
    strides: Floats  # the furthest that a step carries it over the ground
    backing_speeds: Floats  # for where no way leads forward; `lower` does not allow them
    retention: Floats  # of its twist from step to step, if its base lags; see `lag.py`

    @classmethod
    def of(cls, scenario: Scenario) -> "Fleet":
        vehicles, motion, drift = scenario.vehicles, Motion.of(scenario), scenario.world.drift_speed
        lower, upper, rates = np.array([_limits(one) for one in vehicles]).swapaxes(0, 1).copy()
        return cls(
            motion=motion,
            opposed=drift,
            drives=np.array([DRIVE_NAMES.index(traits.drive) for traits in vehicles]),
            radii=np.array([traits.radius for traits in vehicles]),
            lower=lower,
            upper=upper,
            change=rates * motion.period,
            wheelbases=np.array([wheelbase_of(traits) for traits in vehicles]),
            bulges=np.array([body_of(traits).bulge(traits, motion.period) for traits in vehicles]),
            strides=np.array([traits.top_speed + drift for traits in vehicles]) * motion.period,
            backing_speeds=np.array([traits.backing_speed for traits in vehicles]),
            retention=np.zeros(len(vehicles)),
        )

    @kernel
    def of_group(self, group: Indices) -> "Fleet":
        return Fleet(
            self.motion,
            self.opposed,
            rows_of(self.drives, group),
            rows_of(self.radii, group),
            rows_of(self.lower, group),
            rows_of(self.upper, group),
            rows_of(self.change, group),
            rows_of(self.wheelbases, group),
            rows_of(self.bulges, group),
            rows_of(self.strides, group),
            rows_of(self.backing_speeds, group),
            rows_of(self.retention, group),
        )

    def backing_up(self, allowed: Mask | bool = True) -> "Fleet":
        """Return these limits with the backing speeds open, to all or to some."""
        if not self.backing_speeds.any():
            return self
        lower = self.lower.copy()
        lower[:, V] = np.minimum(lower[:, V], -self.backing_speeds * allowed)
        return self._replace(lower=lower)

    def ground_speed(self, vehicle: int) -> float:
        """Return the speed over the ground that a vehicle can keep up in any direction."""
        return float(self.upper[vehicle, V] - self.opposed)

    def cell_size(self, margin: float) -> float:
        """Return the size of a hash grid's cells that suits queries about these bodies."""
        return 5 * float(statistics.median(self.radii.tolist())) + margin


def ranges(traits: Traits) -> tuple[Twist, Twist]:
    """Return the least and the most of each field of a vehicle's twist."""
    turning, sliding = traits.max_yaw_rate, traits.lateral_speed
    return (traits.min_speed, -turning, -sliding), (traits.max_speed, turning, sliding)


def wheelbase_of(traits: Traits) -> float:
    """Return zero unless it is a car. With no limit on the steering's rate, any length will do."""
    return (traits.wheelbase or traits.turning_radius) if traits.turning_radius else 0.0


def _limits(traits: Traits) -> list[tuple[float, ...]]:
    """Return the least of each control, the most, and how fast it may change."""
    (lower, upper), (accel, yaw_accel) = ranges(traits), traits.accelerations
    lock = math.atan2(wheelbase_of(traits), traits.turning_radius)
    accel = min(accel, _BRAKING_IN_A_BEND * yaw_accel * (traits.turning_radius or math.inf))
    swing = (lock and traits.max_steer_rate) or math.inf
    return [(*lower, -lock), (*upper, lock), (accel, yaw_accel, accel, swing)]
