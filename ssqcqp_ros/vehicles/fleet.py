"""A scenario's vehicles as arrays."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.vehicles.bodies import body_of, kind_of
from ssqcqp_ros.vehicles.motion import Motion
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.vehicle import DRIVE_NAMES


class Fleet(NamedTuple):
    """Sizes and limits, one row for each vehicle. Pairs are (v, omega)."""

    motion: Motion
    drives: Indices  # each one's place in `DRIVES`
    bodies: Indices  # and in `BODIES`
    radii: Floats  # of the disc round its origin that holds its body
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
            drives=np.array([DRIVE_NAMES.index(body.drive) for body in vehicles]),
            bodies=np.array([kind_of(body) for body in vehicles]),
            radii=np.array([body.radius for body in vehicles]),
            lower=np.array([(body.min_speed, -body.max_yaw_rate) for body in vehicles]),
            upper=upper,
            change=np.array([body.accelerations for body in vehicles]) * period,
            bulges=np.array([body_of(body).bulge(body, period) for body in vehicles]),
            strides=(top_speeds + scenario.world.drift_speed) * period,
        )

    @property
    def drifts(self) -> bool:
        return not self.motion.can_stand
