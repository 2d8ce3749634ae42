"""Rules for the weights w, which tilt the direction away from curved constraints."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.solver.problem import Model
from ssqcqp_ros.solver.state import Step


class WeightRule(Protocol):
    """Chooses one weight for each constraint, at every iteration."""

    def choose(self, model: Model, curved: Mask, last: Step | None) -> Floats:
        """Return the weights to use at `model`, which `last` led to."""


@dataclass(frozen=True)
class FixedWeights:
    """One weight for all rows, or one for each. At zero the subproblem is a QP."""

    weights: float | Floats

    def choose(self, model: Model, curved: Mask, last: Step | None) -> Floats:
        return np.full(len(curved), self.weights, dtype=float)


@dataclass(frozen=True)
class NonDecreasing:
    """The paper's rule: half the largest rate at which each gradient has changed so far."""

    initial: float = 1e-3

    def choose(self, model: Model, curved: Mask, last: Step | None) -> Floats:
        if last is None:
            return np.full(len(curved), self.initial)
        change = model.dense_jacobian - last.model.dense_jacobian
        distance = np.linalg.norm(model.point.x - last.model.point.x)
        return np.maximum(last.subproblem.weights, np.linalg.norm(change, axis=1) / (2 * distance))


@dataclass(frozen=True)
class SeenCurvature:
    """Weights that follow the curvature met on the last full step, and so can fall again."""

    initial: float | Floats = 1e-3
    safety: float = 1.5  # the next step curves a little differently
    decay: float = 0.5  # falling slowly keeps a weight from swinging between two values

    def choose(self, model: Model, curved: Mask, last: Step | None) -> Floats:
        if last is None:
            return self.initial * curved
        predicted = last.model.point.constraints + last.direction.constraint_change
        seen = (last.full.constraints - predicted) * (self.safety / last.direction.squared_length)
        seen[~(curved & np.isfinite(seen))] = 0.0
        return np.maximum(seen, self.decay * last.subproblem.weights)
