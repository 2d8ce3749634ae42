"""Rules for the weights w, which tilt the direction away from curved constraints."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import compilable, kernel
from ssqcqp_ros.solver.problem import Model
from ssqcqp_ros.solver.state import Step


class WeightRule(Protocol):
    """Chooses one weight for each constraint, at every iteration."""

    def choose(self, model: Model, curved: Mask, last: Step) -> Floats:
        """Return the weights to use at `model`, which `last` led to."""


class FixedWeights(NamedTuple):
    """One weight for all rows, or one for each. At zero the subproblem is a QP."""

    weights: float | Floats

    def choose(self, model: Model, curved: Mask, last: Step) -> Floats:
        return np.full(len(curved), self.weights, dtype=float)


class NonDecreasing(NamedTuple):
    """The paper's rule: half the largest rate at which each gradient has changed so far."""

    initial: float = 1e-3

    def choose(self, model: Model, curved: Mask, last: Step) -> Floats:
        if not last.length:
            return np.full(len(curved), self.initial)
        before = last.subproblem.basis.condensed(last.model.jacobian)
        change = model.euclidean_basis().condensed(model.jacobian) - before
        distance = np.linalg.norm(model.point.x - last.model.point.x)
        return np.maximum(last.subproblem.weights, np.linalg.norm(change, axis=1) / (2 * distance))


class SeenCurvature(NamedTuple):
    """Weights that follow the curvature met on the last full step, and so can fall again."""

    initial: float | Floats = 1e-3
    safety: float = 1.5  # the next step curves a little differently
    decay: float = 0.5  # falling slowly keeps a weight from swinging between two values

    @compilable
    def choose(self, model: Model, curved: Mask, last: Step) -> Floats:
        if not last.length:
            return self.initial * curved
        predicted = last.model.point.constraints + last.direction.constraint_change
        seen = (last.full.constraints - predicted) * (self.safety / last.direction.squared_length)
        return _at_least(seen, curved, self.decay, last.subproblem.weights)


@kernel
def _at_least(seen: Floats, curved: Mask, share: float, before: Floats) -> Floats:
    """Raise each weight, in place, to a share of what it was. What is not finite was not seen."""
    for row in range(len(seen)):
        counts = curved[row] and math.isfinite(seen[row])
        seen[row] = max(seen[row] if counts else 0.0, share * before[row])
    return seen
