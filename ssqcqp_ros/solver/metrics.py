"""Ways to measure a step."""

import math
from typing import NamedTuple

from ssqcqp_ros.compiled import compilable
from ssqcqp_ros.solver.basis import Basis
from ssqcqp_ros.solver.problem import Model
from ssqcqp_ros.solver.state import Step


class Euclidean(NamedTuple):
    """M is `scale` times I. The paper's is I."""

    scale: float = 1.0

    def updated(self, last: Step, model: Model) -> "Euclidean":
        return self

    def basis(self, model: Model) -> Basis:
        basis = model.euclidean_basis()
        return basis._replace(gains=basis.gains / math.sqrt(self.scale))


class GaussNewton(NamedTuple):
    """M is the problem's Gauss-Newton Hessian plus `damping` times I.

    The damping starts high and decays: long early steps jump into poor local minima, and meet
    many rows, which makes their directions dear.
    """

    damping: float = 30.0
    decay: float = 0.6
    least_damping: float = 1e-3

    @compilable
    def updated(self, last: Step, model: Model) -> "GaussNewton":
        damping = max(self.damping * self.decay, self.least_damping)
        return GaussNewton(damping, self.decay, self.least_damping)

    @compilable
    def basis(self, model: Model) -> Basis:
        if model.gauss_newton is None:
            raise ValueError("this problem has no Gauss-Newton Hessian; choose another metric")
        return model.gauss_newton.basis(self.damping)
