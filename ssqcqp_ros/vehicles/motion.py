"""How every vehicle moves: along the exact arc of a held twist, and with the world's drift."""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import FIELDS, OMEGA, POSE, TWIST, YAW, V, X, Y


class Motion(NamedTuple):
    """One step of the model."""

    period: float
    drift_x: float = 0.0  # m/s added to every vehicle
    drift_y: float = 0.0
    arcs: bool = True  # false for Euler steps, as in the paper

    @property
    def can_stand(self) -> bool:
        """Whether a vehicle with a twist of zero stays where it is."""
        return not (self.drift_x or self.drift_y)

    def roll_out(self, origins: Floats, inputs: Floats) -> Floats:
        return roll_out(self, origins, inputs)

    def sensitivities(self, track: Floats) -> Floats:
        return sensitivities(self, track)


@kernel
def _sinc(angle: float) -> tuple[float, float]:
    """Return sin(a) / a and its derivative."""
    if abs(angle) < 1e-2:
        squared = angle * angle
        return 1 - squared / 6 * (1 - squared / 20), -angle / 3 * (1 - squared / 10)
    value = math.sin(angle) / angle
    return value, (math.cos(angle) - value) / angle


@lean_kernel
def move(motion: Motion, before: Floats, v: float, omega: float, after: Floats) -> None:
    """Write into `after` the sample that holding a twist for one period leads to."""
    half_turn = omega * motion.period / 2 if motion.arcs else 0.0
    chord = v * motion.period * _sinc(half_turn)[0]
    heading = before[YAW] + half_turn
    after[V], after[OMEGA] = v, omega
    after[X] = before[X] + chord * math.cos(heading) + motion.drift_x * motion.period
    after[Y] = before[Y] + chord * math.sin(heading) + motion.drift_y * motion.period
    after[YAW] = before[YAW] + omega * motion.period


@kernel
def roll_out(motion: Motion, origins: Floats, inputs: Floats) -> Floats:
    """Return the track from samples (vehicles, FIELDS) under inputs (vehicles, steps, 2)."""
    vehicles, steps, _ = inputs.shape
    track = np.empty((vehicles, steps + 1, FIELDS))
    for vehicle in range(vehicles):
        for field in range(FIELDS):
            track[vehicle, 0, field] = origins[vehicle, field]
        for step in range(steps):
            v, omega = inputs[vehicle, step, V], inputs[vehicle, step, OMEGA]
            move(motion, track[vehicle, step], v, omega, track[vehicle, step + 1])
    return track


@kernel
def sensitivities(motion: Motion, track: Floats) -> Floats:
    """Return the derivatives of each step's (x, y) by (the yaw before it, v, omega).

    The shape is (vehicles, steps, 2, 3). The rest of a step's Jacobian is constant.
    """
    vehicles, samples, _ = track.shape
    result = np.empty((vehicles, samples - 1, 2, 3))
    lever = motion.period / 2 if motion.arcs else 0.0
    for vehicle in range(vehicles):
        for step in range(samples - 1):
            half_turn = lever * track[vehicle, step + 1, OMEGA]
            heading = track[vehicle, step, YAW] + half_turn
            cos, sin = math.cos(heading), math.sin(heading)
            sinc, sinc_slope = _sinc(half_turn)
            arc = track[vehicle, step + 1, V] * motion.period
            for axis, (along, across) in enumerate(((cos, -sin), (sin, cos))):
                result[vehicle, step, axis, 0] = arc * sinc * across
                result[vehicle, step, axis, 1] = motion.period * sinc * along
                result[vehicle, step, axis, 2] = lever * arc * (sinc_slope * along + sinc * across)
    return result


def riccati_weight(motion: Motion, speed: float, yaw: float, weights: Floats) -> Floats:
    """Return the P of holding station against a drift, for stage weights on the FIELDS.

    There is none at zero speed: at rest a unicycle cannot be steered sideways to first order.
    """
    track = np.zeros((1, 2, FIELDS))
    track[..., V], track[..., YAW] = speed, yaw
    slopes = sensitivities(motion, track)[0, 0]
    by_pose, by_twist = np.eye(3), np.zeros((3, 2))
    by_pose[:2, 2], by_twist[:2], by_twist[2, OMEGA] = slopes[:, 0], slopes[:, 1:], motion.period
    costs = np.diag(weights[POSE]), np.diag(weights[TWIST])
    return np.asarray(scipy.linalg.solve_discrete_are(by_pose, by_twist, *costs))
