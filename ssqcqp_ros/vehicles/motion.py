"""How every vehicle moves: along the exact arc of a held twist, and with the world's drift."""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import AXES, FIELDS, LATERAL, OMEGA, POSE, STEER, YAW, Controls, V, X, Y
from ssqcqp_ros.world.geometry.shapes import Pose
from ssqcqp_ros.world.scenario import Scenario


class Motion(NamedTuple):
    """One step of the model."""

    period: float
    drift_x: float = 0.0  # m/s added to every vehicle
    drift_y: float = 0.0
    arcs: bool = True  # false for Euler steps, as in the paper

    @classmethod
    def of(cls, scenario: Scenario) -> "Motion":
        return cls(scenario.planner.period, *scenario.world.drift)

    @property
    def can_stand(self) -> bool:
        """Whether a twist of zero is rest. If not, to rest is to hold station, under way."""
        return not (self.drift_x or self.drift_y)

    def idled(self, pose: Pose, seconds: float) -> Pose:
        """Return where a twist of zero leads."""
        return pose[0] + self.drift_x * seconds, pose[1] + self.drift_y * seconds, pose[2]

    @kernel
    def sensitivities(self, track: Floats) -> Floats:
        """Return the derivatives of each step's pose by the yaw before it, then by its twist.

        The shape is (vehicles, steps, 3, 1 + AXES). The rest of a step's Jacobian is constant.
        """
        vehicles, samples, _ = track.shape
        result = np.zeros((vehicles, samples - 1, 3, 1 + AXES))
        lever = self.period / 2 if self.arcs else 0.0
        for vehicle in range(vehicles):
            for step in range(samples - 1):
                half_turn = lever * track[vehicle, step + 1, OMEGA]
                heading = track[vehicle, step, YAW] + half_turn
                cos, sin = self.period * math.cos(heading), self.period * math.sin(heading)
                sinc, sinc_slope = _sinc(half_turn)
                v, lateral = track[vehicle, step + 1, V], track[vehicle, step + 1, LATERAL]
                result[vehicle, step, 2, 0], result[vehicle, step, 2, 1 + OMEGA] = 1.0, self.period
                for axis, (ahead, left) in enumerate(((cos, -sin), (sin, cos))):
                    along, across = v * ahead + lateral * left, v * left - lateral * ahead
                    result[vehicle, step, axis, 0] = sinc * across
                    result[vehicle, step, axis, 1 + V] = sinc * ahead
                    result[vehicle, step, axis, 1 + OMEGA] = lever * (
                        sinc_slope * along + sinc * across
                    )
                    result[vehicle, step, axis, 1 + LATERAL] = sinc * left
        return result

    def holding_weight(self, sample: Floats, weights: Floats, inputs: int) -> Floats:
        """Return the Riccati weight on a pose's error from a sample that holds station.

        `weights` are those of a stage, on the FIELDS. With two inputs there is none at zero speed,
        where nothing steers sideways to first order.
        """
        slopes = self.sensitivities(np.tile(sample, (1, 2, 1)))[0, 0]
        by_pose, by_inputs = np.eye(3), slopes[:, 1 : 1 + inputs]
        by_pose[:, 2] = slopes[:, 0]
        costs = np.diag(weights[POSE]), np.diag(weights[:inputs])
        return np.asarray(scipy.linalg.solve_discrete_are(by_pose, by_inputs, *costs))


@lean_kernel
def move(motion: Motion, before: Floats, controls: Controls, seconds: float, after: Floats) -> None:
    """Write into `after` the sample that holding some controls leads to."""
    v, omega, lateral, _ = controls
    half_turn, cos, sin = omega * seconds / 2 if motion.arcs else 0.0, 0.0, 0.0
    if v or lateral:
        chord, heading = seconds * _sinc(half_turn)[0], before[YAW] + half_turn
        cos, sin = chord * math.cos(heading), chord * math.sin(heading)
    after[V], after[OMEGA], after[LATERAL], after[STEER] = controls
    after[X] = before[X] + v * cos - lateral * sin + motion.drift_x * seconds
    after[Y] = before[Y] + v * sin + lateral * cos + motion.drift_y * seconds
    after[YAW] = before[YAW] + omega * seconds


@kernel
def begun(origins: Floats, steps: int) -> Floats:
    """Return a track of which only sample 0 is written."""
    track = np.empty((len(origins), steps + 1, FIELDS))
    for vehicle in range(len(origins)):
        for field in range(FIELDS):
            track[vehicle, 0, field] = origins[vehicle, field]
    return track


@lean_kernel
def controls_of(row: Floats) -> Controls:
    """Return the controls of a sample, or of a row from whose end some are left off."""
    lateral = row[LATERAL] if len(row) > LATERAL else 0.0
    return row[V], row[OMEGA], lateral, row[STEER] if len(row) > STEER else 0.0


@kernel
def _sinc(angle: float) -> tuple[float, float]:
    """Return sin(a) / a and its derivative."""
    if abs(angle) < 1e-2:
        squared = angle * angle
        return 1 - squared / 6 * (1 - squared / 20), -angle / 3 * (1 - squared / 10)
    value = math.sin(angle) / angle
    return value, (math.cos(angle) - value) / angle
