"""The direction from a warm-started dual active-set method, with two others behind it.

Its time grows with the cube of the rows that bind, so where many do, `interior` takes over. What
neither can solve goes to Clarabel.
"""

import math
import time

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.solver.basis import Basis, lift, whiten
from ssqcqp_ros.solver.directions import pivoting, sweep
from ssqcqp_ros.solver.directions.conic import ClarabelSolver
from ssqcqp_ros.solver.directions.interior import InteriorSolver
from ssqcqp_ros.solver.directions.subproblem import Direction, Subproblem
from ssqcqp_ros.solver.directions.working_set import WorkingSet, tighten, whitened_step
from ssqcqp_ros.solver.sparse import SparseRows, dot

# A row counts as kept within this share of the change that the unconstrained step would make to it.
ROW_SLACK = 1e-11
# The check allows each row held to miss equality by this share of |z|, plus the second of |c|.
STEP_ACCURACY, GRADIENT_ACCURACY = 1e-6, 1e-9
# Compiled code cannot read the clock, so it returns after about this many multiplications.
WORK_PER_SLICE = 600_000
# A solve that needs more pivots than this, for each variable, is taken to be cycling.
PIVOTS_PER_VARIABLE = 40
# The factor's ridge lets rows give a little, which shows where z is much shorter than c. Solving
# again with the rows tightened by that much takes it back.
REFINEMENTS = 1
# Up to this many rows, pivoting is the quicker on any problem. Beyond, it is until their cube is
# the second number times the multiplications of one sweep.
FEW_ROWS, SWEEPS = 400, 12


class DualSolver:
    """Whitens only the rows that bind, so rows far from their boundary cost almost nothing."""

    def __init__(self, accuracy: float = 1e-7) -> None:
        """A direction is refined if a row held misses equality by this share of |z|.

        Only pivoting reaches an `accuracy` of zero, so then it keeps even the large subproblems.
        """
        self._accuracy = accuracy
        self.handovers = 0  # subproblems passed on to Clarabel so far
        self._fallback = ClarabelSolver()
        self._held = WorkingSet.empty(0, 0)

    def solve(
        self, subproblem: Subproblem, guess: Direction | None, deadline: float
    ) -> Direction | None:
        task = _prepare(subproblem, guess)
        self._clear(task)
        direction = None
        for _ in range(1 + REFINEMENTS):
            outcome = self._pivot(task, deadline)
            if outcome == pivoting.PAUSED:
                return None
            if outcome == pivoting.FULL:
                direction = InteriorSolver().solve(subproblem, guess, deadline)
                if direction is None and time.perf_counter() >= deadline:
                    return None
            if outcome != pivoting.SOLVED:
                break
            found, errors = self._read(subproblem, task)
            error = np.abs(errors).max(initial=0.0)
            direction = found if _passes(found, error, task) else direction
            if not error > self._accuracy * math.sqrt(found.squared_length):
                break
            tighten(self._held, errors)
        if direction is not None:
            return direction
        self.handovers += 1
        return self._fallback.solve(subproblem, guess, deadline)

    def _clear(self, task: pivoting.Task) -> None:
        block_length = task.gradient.shape[1]
        if self._held.parts.shape[2] != block_length:
            self._held = WorkingSet.empty(128, block_length)
        self._held.size[0] = 0

    def _pivot(self, task: pivoting.Task, deadline: float) -> int:
        """Return FULL once more rows are held or queued than pivoting is good for."""
        scan = len(task.jacobian.values) + len(task.basis.recurrence.values)
        outcome, most = pivoting.PAUSED, FEW_ROWS if self._accuracy else math.inf
        while outcome == pivoting.PAUSED and time.perf_counter() < deadline:
            rows = self._held.size[0] + task.counts[0]
            if rows > most and rows > (most := _most_rows(task)):
                return pivoting.FULL
            work = scan + int(self._held.size[0]) ** 2 // 4
            outcome = pivoting.advance(task, self._held, 1 + WORK_PER_SLICE // (1 + work))
            if outcome == pivoting.FULL:
                self._held, outcome = self._held.doubled(), pivoting.PAUSED
        return outcome

    def _read(self, subproblem: Subproblem, task: pivoting.Task) -> tuple[Direction, Floats]:
        """Return the direction, and by how much it breaks each row held, scaled as that is."""
        held, size = self._held, self._held.size[0]
        rows, norms = held.rows[:size], held.norms[:size]
        multipliers = np.zeros(len(subproblem.limits))
        multipliers[rows] = held.multipliers[:size] / norms
        whitened = whitened_step(held, task.gradient, task.weights)
        direction = subproblem.direction(whitened, multipliers)
        return direction, subproblem.excess(direction)[rows] / norms


def _most_rows(task: pivoting.Task) -> float:
    """Return the number of rows at which the interior-point method becomes the quicker."""
    work = len(task.basis.recurrence.starts) * sweep.bandwidth(task.basis, task.jacobian) ** 2
    return float(np.cbrt(SWEEPS * work))


def _passes(direction: Direction, error: float, task: pivoting.Task) -> bool:
    """Whether a direction meets the optimality conditions.

    Stationarity and the multipliers' signs hold by construction, and the last scan found the other
    rows kept. What the factor could have got wrong is equality on the rows held: the `error`.
    """
    gradient = task.gradient.ravel()
    allowed = STEP_ACCURACY * math.sqrt(direction.squared_length)
    allowed += GRADIENT_ACCURACY * math.sqrt(dot(gradient, gradient))
    finite = math.isfinite(direction.slope + direction.constraint_change.sum())
    return finite and bool(error <= allowed)


def _prepare(subproblem: Subproblem, guess: Direction | None) -> pivoting.Task:
    basis, jacobian, limits = subproblem.basis, subproblem.jacobian, subproblem.limits
    gradient = whiten(basis, subproblem.gradient)
    bound = guess.multipliers > 0 if guess else False
    warm = np.flatnonzero(bound & np.isfinite(limits))
    warm = warm[np.argsort(-_block_order(basis, jacobian, warm), kind="stable")]
    return pivoting.Task(
        basis=basis,
        jacobian=jacobian,
        gradient=gradient.reshape(basis.blocks, -1),
        weights=subproblem.weights,
        limits=limits,
        slack=ROW_SLACK * _magnitudes(jacobian, lift(basis, gradient)),
        queue=np.concatenate([warm, np.zeros(pivoting.STRETCHES * basis.blocks, np.int64)]),
        counts=np.array([len(warm), len(warm) + PIVOTS_PER_VARIABLE * (len(gradient) + 5)]),
    )


@kernel
def _block_order(basis: Basis, jacobian: SparseRows, rows: Indices) -> Indices:
    """Rank rows by block, with those that couple blocks last: the factor then stays sparse."""
    length = (len(basis.recurrence.starts) - 1) // basis.blocks
    ranks = np.zeros(len(rows), np.int64)
    for index, row in enumerate(rows):
        begin, end = jacobian.starts[row], jacobian.starts[row + 1]
        if begin < end:
            first, last = jacobian.columns[begin] // length, jacobian.columns[end - 1] // length
            ranks[index] = first if first == last else basis.blocks + min(first, last)
    return ranks


@kernel
def _magnitudes(matrix: SparseRows, vector: Floats) -> Floats:
    """Return `abs(matrix) @ abs(vector)`."""
    result = np.zeros(len(matrix.starts) - 1)
    for row in range(len(result)):
        entry = np.uint64(matrix.starts[row])
        while entry < matrix.starts[row + 1]:
            result[row] += abs(matrix.values[entry] * vector[matrix.columns[entry]])
            entry += np.uint64(1)
    return result
