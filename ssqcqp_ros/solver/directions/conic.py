"""The direction from Clarabel, in the paper's single-cone form."""

import math
import time
from dataclasses import dataclass

import clarabel
import numpy as np
import scipy.sparse

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.solver.basis import whiten
from ssqcqp_ros.solver.directions.subproblem import Direction, Subproblem
from ssqcqp_ros.solver.sparse import INDEX, SparseRows, multiply

_SOLVED = (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)


@dataclass(frozen=True)
class ClarabelSolver:
    """Solves over the chosen rows, then again with any others that the direction crossed."""

    tolerance: float = 1e-8
    # Refining each linear solve doubles the time, and only tight tolerances need it.
    refine: bool = True

    def solve(self, subproblem: Subproblem, guess: Direction, deadline: float) -> Direction | None:
        program = _ConeProgram(subproblem, guess)
        # A row that reads 0 <= 0 would leave an interior-point method no interior.
        binding = (np.diff(subproblem.jacobian.starts) > 0) | (subproblem.weights > 0)
        rows = subproblem.chosen & np.isfinite(subproblem.limits) & binding
        while program.finite and (seconds := deadline - time.perf_counter()) > 0:
            direction = program.solve(rows, self._settings(seconds))
            if direction is None or not (subproblem.excess(direction)[~rows] > 0).any():
                return direction
            # Rows that came close are likely to be crossed next, and each round is a whole solve.
            rows = rows | (subproblem.excess(direction) > -subproblem.limits / 2)
        return None

    def _settings(self, seconds: float) -> clarabel.DefaultSettings:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.time_limit = seconds
        settings.max_threads = 1
        settings.input_sparse_dropzeros = True
        settings.equilibrate_max_iter = 10 if self.refine else 2
        settings.direct_solve_method = "qdldl"
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = self.tolerance
        settings.iterative_refinement_enable = self.refine
        return settings


class _ConeProgram:
    """The subproblem over (y, s), with |z|^2 <= s as its one cone.

    The lifted entries of y stay variables, tied by equalities, which keeps every matrix sparse.
    Steps are in units of their expected length, since the cone is best conditioned near s = 1.
    """

    def __init__(self, subproblem: Subproblem, guess: Direction) -> None:
        basis, self._width = subproblem.basis, len(subproblem.gradient) + 1
        self._subproblem = subproblem
        tied = np.delete(np.arange(self._width - 1, dtype=INDEX), basis.free)
        self._ties = _forcing(basis.recurrence, tied, np.ones(len(tied)))
        self._whitening = _forcing(basis.recurrence, basis.free, 1 / basis.gains)
        whitening = self._whitening.to_scipy(self._width)
        self._hessian = scipy.sparse.triu(whitening.T @ whitening, format="csc")

        longest = float(np.linalg.norm(whiten(basis, subproblem.gradient)))
        expected = min(longest, math.sqrt(guess.squared_length) or longest)
        self._unit = expected or 1.0
        self.finite = math.isfinite(longest + subproblem.jacobian.values.sum())

    def solve(self, chosen: Mask, settings: clarabel.DefaultSettings) -> Direction | None:
        subproblem, rows = self._subproblem, np.flatnonzero(chosen).astype(INDEX)
        ties, size = len(self._ties.starts) - 1, len(subproblem.basis.free)
        on_s = self._unit * subproblem.weights[rows]
        # |z|^2 <= s is |(s - 1, 2z)| <= s + 1.
        matrix = _stacked(
            self._ties,
            _with_last_column(subproblem.jacobian, rows, on_s, self._width - 1),
            SparseRows(np.arange(3), np.full(2, self._width - 1), np.full(2, -1.0)),
            self._whitening._replace(values=-2 * self._whitening.values),
        )
        cone = np.pad([1.0, -1.0], (0, size))
        limits = [np.zeros(ties), subproblem.limits[rows] / self._unit, cone]
        solution = clarabel.DefaultSolver(
            self._hessian,
            [*(subproblem.gradient / self._unit).tolist(), 0.0],
            matrix.to_scipy(self._width).tocsc(),
            np.concatenate(limits).tolist(),
            [
                clarabel.ZeroConeT(ties),
                clarabel.NonnegativeConeT(len(rows)),
                clarabel.SecondOrderConeT(size + 2),
            ],
            settings,
        ).solve()
        if solution.status == clarabel.SolverStatus.MaxTime:
            return None
        multipliers = np.zeros(len(chosen))
        multipliers[rows] = self._unit * np.array(solution.z[ties : ties + len(rows)])
        whitened = self._unit * multiply(self._whitening, np.array(solution.x))
        found = subproblem.direction(whitened, multipliers)
        # Short of its tolerance, Clarabel's last iterate is still worth trying if it descends.
        return found if solution.status in _SOLVED or found.slope < 0 else None


def _stacked(*matrices: SparseRows) -> SparseRows:
    widths = np.concatenate([[0], *(np.diff(matrix.starts) for matrix in matrices)])
    columns = np.concatenate([matrix.columns for matrix in matrices])
    return SparseRows(widths.cumsum(), columns, np.concatenate([m.values for m in matrices]))


@kernel
def _forcing(recurrence: SparseRows, rows: Indices, scales: Floats) -> SparseRows:
    """Return some rows of `I - recurrence`, each scaled."""
    result = _with_last_column(recurrence, rows, scales, 0)
    for row in range(len(rows)):
        for entry in range(result.starts[row], result.starts[row + 1] - 1):
            result.values[entry] *= -scales[row]
        result.columns[result.starts[row + 1] - 1] = rows[row]
    return result


@kernel
def _with_last_column(matrix: SparseRows, rows: Indices, values: Floats, column: int) -> SparseRows:
    """Return some rows of a matrix, each with one more entry."""
    starts = np.zeros(len(rows) + 1, INDEX)
    for index, row in enumerate(rows):
        starts[index + 1] = starts[index] + matrix.starts[row + 1] - matrix.starts[row] + 1
    result = SparseRows(starts, np.empty(starts[-1], INDEX), np.empty(starts[-1]))
    for index, row in enumerate(rows):
        place = np.int64(starts[index])
        for entry in range(matrix.starts[row], matrix.starts[row + 1]):
            result.columns[place] = matrix.columns[entry]
            result.values[place] = matrix.values[entry]
            place += 1
        result.columns[place], result.values[place] = column, values[index]
    return result
