"""A scenario's vehicles as arrays, which compiled code can read."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.mpc.track import V
from ssqcqp_ros.vehicles.bodies import body_of, kind_of
from ssqcqp_ros.vehicles.motion import Motion
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.twist import Twist, per_axis
from ssqcqp_ros.world.vehicle import DRIVE_NAMES, Traits


class Fleet(NamedTuple):
    """Kinds, sizes and limits, one row for each vehicle."""

    motion: Motion
    drives: Indices  # each one's place in `DRIVES`
    bodies: Indices  # and in `BODIES`
    radii: Floats  # of the disc round its origin that holds its body
    lower: Floats  # a twist
    upper: Floats
    change: Floats  # the most in one period; may be infinite
    bulges: Floats  # the furthest that its body strays from a step's chord
    strides: Floats  # the furthest that a step carries it over the ground
    opposed: float  # m/s that the ground speed may be below the speed

    @classmethod
    def of(cls, scenario: Scenario) -> "Fleet":
        vehicles, motion, drift = scenario.vehicles, Motion.of(scenario), scenario.world.drift_speed
        lower, upper = np.array([ranges(traits) for traits in vehicles]).swapaxes(0, 1).copy()
        return cls(
            motion=motion,
            drives=np.array([DRIVE_NAMES.index(traits.drive) for traits in vehicles]),
            bodies=np.array([kind_of(traits) for traits in vehicles]),
            radii=np.array([traits.radius for traits in vehicles]),
            lower=lower,
            upper=upper,
            change=per_axis([traits.accelerations for traits in vehicles]) * motion.period,
            bulges=np.array([body_of(traits).bulge(traits, motion.period) for traits in vehicles]),
            strides=np.array([traits.top_speed + drift for traits in vehicles]) * motion.period,
            opposed=drift,
        )

    def ground_speed(self, vehicle: int) -> float:
        """Return the speed over the ground that a vehicle can keep up in any direction."""
        return float(self.upper[vehicle, V] - self.opposed)

    def like(self, vehicle: int) -> Mask:
        """Return which vehicles have its drive and shape, and so fit into one problem with it."""
        return np.asarray(
            (self.drives == self.drives[vehicle]) & (self.bodies == self.bodies[vehicle])
        )


def ranges(traits: Traits) -> tuple[Twist, Twist]:
    """Return the least and the most of each field of a vehicle's twist."""
    turning, sliding = traits.max_yaw_rate, traits.lateral_speed
    return (traits.min_speed, -turning, -sliding), (traits.max_speed, turning, sliding)
