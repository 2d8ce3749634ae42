"""What the solver needs to know of a problem."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.solver.basis import Basis
from ssqcqp_ros.solver.sparse import SparseRows


class Point(NamedTuple):
    """The variables x, with f(x) and g(x)."""

    x: Floats
    cost: float
    constraints: Floats

    @property
    def max_constraint(self) -> float:
        """The largest g: -inf if there is none, NaN if any is."""
        return float(self.constraints.max(initial=-np.inf))

    @property
    def feasible(self) -> bool:
        return is_feasible(float(self.cost), self.constraints)


@lean_kernel
def is_feasible(cost: float, constraints: Floats) -> bool:
    """Whether the cost is finite and every constraint holds, with no tolerance."""
    holds = math.isfinite(cost)
    for row in range(len(constraints)):
        holds &= constraints[row] <= 0
    return holds


class Hessian(Protocol):
    def basis(self, damping: float) -> Basis:
        """Return the basis of this matrix plus `damping` times I."""


class Model(NamedTuple):
    """First derivatives at a point, with respect to the lifted step (see `basis.py`)."""

    point: Point
    gradient: Floats
    jacobian: SparseRows
    gauss_newton: Hessian | None = None  # a lifted problem must have one

    def euclidean_basis(self) -> Basis:
        """Return the basis of M = I, whether the problem is lifted or not."""
        if self.gauss_newton is None:
            return Basis.euclidean(len(self.point.x))
        return self.gauss_newton.basis(1.0).unweighted()

    def lagrangian_gradient(self, multipliers: Floats) -> Floats:
        """Return the gradient of `f + multipliers'g` with respect to the lifted step."""
        starts, columns, values = self.jacobian
        terms = values * multipliers.repeat(np.diff(starts))
        return self.gradient + np.bincount(columns, terms, len(self.gradient))


class Problem(Protocol):
    """Minimise f(x) subject to g(x) <= 0, for smooth f and g."""

    @property
    def curved(self) -> Mask:
        """For each constraint, false if it is known to be linear in x."""

    def clip(self, x: Floats) -> Floats:
        """Return x inside the simple bounds, which round-off in a direction may have crossed."""

    def evaluate(self, x: Floats) -> Point:
        """Return f and g. Values that are not finite reject the point."""

    def linearize(self, point: Point) -> Model:
        """Return the derivatives at a point that `evaluate` gave."""
