"""A scenario's vehicles as arrays."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.mpc.unicycle import Motion
from ssqcqp_ros.world.scenario import Scenario


class Fleet(NamedTuple):
    """Sizes and limits, one row for each vehicle. Pairs are (v, omega)."""

    motion: Motion
    radii: Floats
    lower: Floats
    upper: Floats
    change: Floats  # the most in one period; may be infinite
    bulges: Floats  # the furthest that a step's arc strays from its chord
    strides: Floats  # the furthest that a step carries it over the ground

    @classmethod
    def of(cls, scenario: Scenario) -> "Fleet":
        vehicles, period = scenario.vehicles, scenario.planner.period
        upper = np.array([(body.max_speed, body.max_yaw_rate) for body in vehicles])
        top_speeds = np.array([body.top_speed for body in vehicles])
        return cls(
            motion=Motion(period, *scenario.world.drift),
            radii=np.array([body.radius for body in vehicles]),
            lower=np.array([(body.min_speed, -body.max_yaw_rate) for body in vehicles]),
            upper=upper,
            change=np.array([body.accelerations for body in vehicles]) * period,
            # On an arc the acceleration is v * omega.
            bulges=top_speeds * upper[:, 1] * period**2 / 8,
            strides=(top_speeds + scenario.world.drift_speed) * period,
        )

    @property
    def drifts(self) -> bool:
        return bool(self.motion.drift_x or self.motion.drift_y)
