"""Metrics that learn the Lagrangian's curvature from its gradients. Not for lifted problems."""

from dataclasses import dataclass, replace

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.solver.basis import Basis
from ssqcqp_ros.solver.problem import Model
from ssqcqp_ros.solver.state import Step

# Powell's damping: one update leaves at least this share of the curvature along the step.
_LEAST_SHARE = 0.2
# Left to grow, the weights would take over from the metric and freeze directions it has not learnt.
_MOST_STIFFENING = 10.0


@dataclass(frozen=True)
class DampedBfgs:
    """A dense BFGS matrix, kept positive definite by Powell's damping."""

    matrix: Floats
    factored: Basis

    @classmethod
    def of(cls, matrix: Floats) -> "DampedBfgs":
        """Start from a positive definite matrix."""
        return cls(matrix, Basis.of(matrix))

    def updated(self, last: Step, model: Model) -> "DampedBfgs":
        step, change = _secant(last, model)
        image = self.matrix @ step
        expected, seen = step @ image, step @ change
        if seen < _LEAST_SHARE * expected:
            share = (1 - _LEAST_SHARE) * expected / (expected - seen)
            change = share * change + (1 - share) * image
        gained, lost = np.outer(change, change / (step @ change)), np.outer(image, image / expected)
        try:
            return self.of(self.matrix - lost + gained)
        except ValueError:
            # Round-off made the update indefinite, or a gradient was not finite.
            return self

    def basis(self, model: Model) -> Basis:
        return self.factored


@dataclass(frozen=True)
class Spectral:
    """A diagonal matrix, scaled to the curvature along the last step. It needs no n^2 memory."""

    diagonal: Floats

    def updated(self, last: Step, model: Model) -> "Spectral":
        step, change = _secant(last, model)
        ratio = float((step @ change) / (step @ (self.diagonal * step)))
        if not np.isfinite(ratio):
            return self
        return replace(self, diagonal=self.diagonal * max(ratio, _LEAST_SHARE))

    def basis(self, model: Model) -> Basis:
        return Basis.euclidean(len(self.diagonal))._replace(gains=self.diagonal**-0.5)


def _secant(last: Step, model: Model) -> tuple[Floats, Floats]:
    """Return the last step, and how the Lagrangian's gradient changed over it."""
    multipliers = last.direction.multipliers
    change = model.lagrangian_gradient(multipliers) - last.model.lagrangian_gradient(multipliers)
    # The weights of binding rows already multiply the metric by this, so it learns only its share.
    stiffening = min(1 + 2 * float(multipliers @ last.subproblem.weights), _MOST_STIFFENING)
    return model.point.x - last.model.point.x, change / stiffening
