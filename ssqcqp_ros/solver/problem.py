"""What the solver needs to know of a problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.solver.basis import Basis, lift
from ssqcqp_ros.solver.sparse import SparseRows


@dataclass(frozen=True)
class Point:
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
        """Whether the cost is finite and every constraint holds, with no tolerance."""
        return bool(np.isfinite(self.cost)) and self.max_constraint <= 0


@dataclass(frozen=True)
class Model:
    """First derivatives at a point, with respect to the lifted step (see `basis.py`)."""

    point: Point
    gradient: Floats
    jacobian: SparseRows
    # Given mu, the basis of the Gauss-Newton Hessian plus mu I. A lifted problem must have one.
    gauss_newton: Callable[[float], Basis] | None = None

    def euclidean_basis(self) -> Basis:
        """Return the basis of M = I, whether the problem is lifted or not."""
        if self.gauss_newton is None:
            return Basis.euclidean(len(self.point.x))
        return self.gauss_newton(1.0).unweighted()

    @cached_property
    def dense_jacobian(self) -> Floats:
        """The derivatives of g with respect to x itself, as (constraints, variables)."""
        basis = self.euclidean_basis()
        lifting = np.column_stack([lift(basis, axis) for axis in np.eye(len(basis.free))])
        return self.jacobian.to_scipy(len(self.gradient)) @ lifting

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
