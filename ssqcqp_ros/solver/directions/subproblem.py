"""The convex QCQP whose solution is the search direction."""

from typing import NamedTuple, Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import compilable, kernel
from ssqcqp_ros.solver.basis import Basis, lift
from ssqcqp_ros.solver.sparse import SparseRows, dot, multiply


class Direction(NamedTuple):
    """A solution of the subproblem."""

    step: Floats  # u, in the problem's variables
    squared_length: float  # u'Mu
    slope: float  # the cost's derivative along u
    constraint_change: Floats  # each constraint's derivative along u
    multipliers: Floats  # one for each constraint; zero where it does not bind


@compilable
def no_direction() -> Direction:
    """Return the guess for a first subproblem. Its arrays are empty."""
    return Direction(np.empty(0), 0.0, 0.0, np.empty(0), np.empty(0))


class Subproblem(NamedTuple):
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

    @kernel
    def direction(self, whitened: Floats, multipliers: Floats) -> Direction:
        """Describe the direction whose whitened step is z."""
        lifted, step = lift(self.basis, whitened), np.empty(len(whitened))
        for index in range(len(step)):
            step[index] = lifted[self.basis.free[index]]
        return Direction(
            step=step,
            squared_length=dot(whitened, whitened),
            slope=dot(self.gradient, lifted),
            constraint_change=multiply(self.jacobian, lifted),
            multipliers=multipliers,
        )

    def excess(self, direction: Direction) -> Floats:
        """Return by how much a direction breaks each row; negative where the row holds."""
        return direction.constraint_change + self.weights * direction.squared_length - self.limits


class DirectionSolver(Protocol):
    """Solves subproblems."""

    def solve(self, subproblem: Subproblem, guess: Direction, deadline: float) -> Direction | None:
        """Return the solution, or None on failure or at the deadline.

        `guess` is the solution of a similar subproblem with the same rows, or `no_direction`.
        """
