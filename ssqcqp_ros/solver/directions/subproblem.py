"""The convex QCQP whose solution is the search direction."""

from dataclasses import dataclass
from typing import Protocol

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.solver.basis import Basis, lift
from ssqcqp_ros.solver.sparse import SparseRows, dot, multiply


@dataclass(frozen=True)
class Direction:
    """A solution of the subproblem."""

    step: Floats  # u, in the problem's variables
    squared_length: float  # u'Mu
    slope: float  # the cost's derivative along u
    constraint_change: Floats  # each constraint's derivative along u
    multipliers: Floats  # one for each constraint; zero where it does not bind


@dataclass(frozen=True)
class Subproblem:
    """Minimise `gradient'y + |z|^2 / 2` subject to `jacobian @ y + weights |z|^2 <= limits`.

    Here y is the lifted step of z. A row with an infinite limit is left out. A solver that pays
    for each row can begin with the `chosen` ones, but its answer must satisfy all.
    """

    basis: Basis
    gradient: Floats
    jacobian: SparseRows
    weights: Floats
    limits: Floats
    chosen: Mask

    def direction(self, whitened: Floats, multipliers: Floats) -> Direction:
        """Describe the direction whose whitened step is z."""
        lifted = lift(self.basis, whitened)
        return Direction(
            step=lifted[self.basis.free],
            squared_length=dot(whitened, whitened),
            slope=dot(self.gradient, lifted),
            constraint_change=multiply(self.jacobian, lifted),
            multipliers=multipliers,
        )

    def excess(self, direction: Direction) -> Floats:
        """Return by how much a direction breaks each row; negative where the row holds."""
        return direction.constraint_change + self.weights * direction.squared_length - self.limits


class DirectionSolver(Protocol):
    """Solves subproblems. An instance serves one thread."""

    def solve(
        self, subproblem: Subproblem, guess: Direction | None, deadline: float
    ) -> Direction | None:
        """Return the solution, or None on failure or at the deadline.

        `guess` is the solution of a similar subproblem with the same rows.
        """
