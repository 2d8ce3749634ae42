"""The direction from OSQP, for subproblems without weights: the safe gradient flow's QP."""

import time
from dataclasses import dataclass

import numpy as np
import osqp
import scipy.sparse

from ssqcqp_ros.arrays import Indices
from ssqcqp_ros.solver.directions.subproblem import Direction, Subproblem

# A first-order method needs this many on degenerate rows, at a tolerance as tight as the default.
_MOST_ITERATIONS = 100_000


@dataclass(frozen=True)
class OsqpSolver:
    """Solves over (y, z), with the basis as equalities between them, so all stays sparse."""

    tolerance: float = 1e-9

    def solve(self, subproblem: Subproblem, guess: Direction, deadline: float) -> Direction | None:
        if subproblem.weights.any():
            raise ValueError(
                "OSQP takes no quadratic rows; set the weights to zero, or use Clarabel"
            )
        seconds = deadline - time.perf_counter()
        finite = np.isfinite(subproblem.gradient.sum() + subproblem.jacobian.values.sum())
        if seconds <= 0 or not finite:
            return None
        width, size = len(subproblem.gradient), len(subproblem.basis.free)
        rows, ties = np.flatnonzero(np.isfinite(subproblem.limits)), np.zeros(width)
        solver = osqp.OSQP()
        solver.setup(
            P=scipy.sparse.diags(np.concatenate([ties, np.ones(size)]), format="csc"),
            q=np.concatenate([subproblem.gradient, np.zeros(size)]),
            A=_matrix(subproblem, rows),
            l=np.concatenate([ties, np.full(len(rows), -np.inf)]),
            u=np.concatenate([ties, subproblem.limits[rows]]),
            eps_abs=self.tolerance,
            eps_rel=self.tolerance,
            max_iter=_MOST_ITERATIONS,
            time_limit=min(seconds, solver.constant("OSQP_INFTY")),
            verbose=False,
        )
        solution = solver.solve(raise_error=False)
        if solution.info.status_val != osqp.SolverStatus.OSQP_SOLVED:
            return None
        multipliers = np.zeros(len(subproblem.limits))
        multipliers[rows] = np.maximum(solution.y[width:], 0.0)
        return subproblem.direction(solution.x[width:].copy(), multipliers)


def _matrix(subproblem: Subproblem, rows: Indices) -> scipy.sparse.csc_matrix:
    """Return the rows of `y - recurrence @ y - forcing`, then those of the Jacobian."""
    basis, width = subproblem.basis, len(subproblem.gradient)
    size = len(basis.free)
    places = basis.free.astype(np.int32), np.arange(size, dtype=np.int32)
    forcing = scipy.sparse.coo_array((basis.gains, places), shape=(width, size))
    blocks = [
        [scipy.sparse.identity(width) - basis.recurrence.to_scipy(width), -forcing],
        [subproblem.jacobian.to_scipy(width)[rows], None],
    ]
    return scipy.sparse.csc_matrix(scipy.sparse.bmat(blocks))
