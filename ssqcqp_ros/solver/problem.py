"""What the solver needs to know of a problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.solver.basis import Basis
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
