"""The direction from a warm-started dual active-set method, with two others behind it.

Its time grows with the cube of the rows that bind, so where many do, `interior` takes over. What
neither can solve goes to Clarabel.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import clock, compilable, interpreted, kernel
from ssqcqp_ros.solver.basis import Basis, lift, whiten
from ssqcqp_ros.solver.directions import sweep
from ssqcqp_ros.solver.directions.conic import ClarabelSolver
from ssqcqp_ros.solver.directions.interior import InteriorSolver
from ssqcqp_ros.solver.directions.pivoting import (
    FAILED,
    FULL,
    PAUSED,
    SOLVED,
    STRETCHES,
    Task,
    advance,
)
from ssqcqp_ros.solver.directions.subproblem import Direction, Subproblem, no_direction
from ssqcqp_ros.solver.directions.working_set import (
    WorkingSet,
    doubled,
    empty_set,
    tighten,
    whitened_step,
)
from ssqcqp_ros.solver.sparse import SparseRows, dot

# A row counts as kept within this share of the change that the unconstrained step would make to it.
ROW_SLACK = 1e-11
# The check allows each row held to miss equality by this share of |z|, plus the second of |c|.
STEP_ACCURACY, GRADIENT_ACCURACY = 1e-6, 1e-9
# The clock is read after about this many multiplications.
WORK_PER_SLICE = 600_000
# A solve that needs more pivots than this, for each variable, is taken to be cycling.
PIVOTS_PER_VARIABLE = 40
# The factor's ridge lets rows give a little, which shows where z is much shorter than c. Solving
# again with the rows tightened by that much takes it back.
REFINEMENTS = 1
# Up to this many rows, pivoting is the quicker on any problem. Beyond, it is until their cube is
# the second number times the multiplications of one sweep.
FEW_ROWS, SWEEPS = 400, 12


class DualSolver(NamedTuple):
    """Whitens only the rows that bind, so rows far from their boundary cost almost nothing."""

    # A direction is refined if a row held misses equality by this share of |z|. Only pivoting
    # reaches zero, so then it keeps even the large subproblems.
    accuracy: float = 1e-7
    space: Floats = np.empty(0)  # for the working set, if that fits; then it serves one thread
    handovers: Indices = np.zeros(0, np.int64)  # any entry counts the subproblems given to Clarabel

    @compilable
    def solve(self, subproblem: Subproblem, guess: Direction, deadline: float) -> Direction | None:
        outcome, direction = _pivoted(self, subproblem, guess.multipliers, deadline)
        if outcome == SOLVED:
            return direction
        if outcome == PAUSED:
            return None
        return _hand_over(subproblem, guess, deadline, outcome == FULL, self.handovers)


@interpreted(no_direction())
def _hand_over(
    subproblem: Subproblem, guess: Direction, deadline: float, large: bool, handovers: Indices
) -> Direction | None:
    if large:
        direction = InteriorSolver().solve(subproblem, guess, deadline)
        if direction is not None or clock() >= deadline:
            return direction
    handovers += 1
    return ClarabelSolver().solve(subproblem, guess, deadline)


@kernel
def _pivoted(
    solver: DualSolver, subproblem: Subproblem, guess: Floats, deadline: float
) -> tuple[int, Direction]:
    """Return an outcome of `pivoting.py`, where PAUSED is out of time, and any direction."""
    task = _prepare(subproblem, guess)
    held, result = empty_set(solver.space, task.gradient.shape[1]), (FAILED, no_direction())
    for _ in range(1 + REFINEMENTS):
        outcome, held = _pivot(task, held, FEW_ROWS if solver.accuracy else math.inf, deadline)
        if outcome != SOLVED:
            return result if outcome == FAILED else (outcome, result[1])
        direction, errors, error = _read(subproblem, task, held)
        if _passes(direction, error, task):
            result = SOLVED, direction
        if not error > solver.accuracy * math.sqrt(direction.squared_length):
            break
        tighten(held, errors)
    return result


@kernel
def _pivot(task: Task, held: WorkingSet, most: float, deadline: float) -> tuple[int, WorkingSet]:
    """Return FULL once more rows are held or queued than pivoting is good for."""
    scan, outcome = len(task.jacobian.values) + len(task.basis.recurrence.values), PAUSED
    while outcome == PAUSED and clock() < deadline:
        rows = held.size[0] + task.counts[0]
        if rows > most:
            width = sweep.bandwidth(task.basis, task.jacobian)
            most = (SWEEPS * len(task.basis.recurrence.starts) * width**2) ** (1 / 3)
        if rows > most:
            return FULL, held
        outcome = advance(task, held, 1 + WORK_PER_SLICE // (1 + scan + held.size[0] ** 2 // 4))
        if outcome == FULL:
            held, outcome = doubled(held), PAUSED
    return outcome, held


@kernel
def _read(subproblem: Subproblem, task: Task, held: WorkingSet) -> tuple[Direction, Floats, float]:
    """Return the direction, by how much it breaks each row held as that is scaled, and the most."""
    whitened = whitened_step(held, task.gradient, task.weights)
    direction = subproblem.direction(whitened, np.zeros(len(task.limits)))
    errors, most = np.empty(held.size[0]), 0.0
    for place in range(len(errors)):
        row, norm = held.rows[place], held.norms[place]
        direction.multipliers[row] = held.multipliers[place] / norm
        rise = direction.constraint_change[row] + task.weights[row] * direction.squared_length
        errors[place] = (rise - task.limits[row]) / norm
        most = max(most, abs(errors[place]))
    return direction, errors, most


@kernel
def _passes(direction: Direction, error: float, task: Task) -> bool:
    """Whether a direction meets the optimality conditions.

    Stationarity and the multipliers' signs hold by construction, and the last scan found the other
    rows kept. What the factor could have got wrong is equality on the rows held: the `error`.
    """
    gradient, changes = task.gradient.ravel(), direction.constraint_change
    allowed = STEP_ACCURACY * math.sqrt(direction.squared_length)
    allowed += GRADIENT_ACCURACY * math.sqrt(dot(gradient, gradient))
    total = direction.slope
    for row in range(len(changes)):
        total += changes[row]
    return math.isfinite(total) and error <= allowed


@kernel
def _prepare(subproblem: Subproblem, guess: Floats) -> Task:
    """The rows that have a multiplier in the guess wait to be taken in."""
    basis, jacobian, limits = subproblem.basis, subproblem.jacobian, subproblem.limits
    gradient, counts = whiten(basis, subproblem.gradient), np.empty(2, np.int64)
    warm, count = np.empty(len(guess), np.int64), 0
    for row in range(len(guess)):
        warm[count] = row
        count += guess[row] > 0 and limits[row] < math.inf
    counts[0], counts[1] = count, count + PIVOTS_PER_VARIABLE * (len(gradient) + 5)
    return Task(
        basis=basis,
        jacobian=jacobian,
        gradient=gradient.reshape(basis.blocks, len(gradient) // basis.blocks),
        weights=subproblem.weights,
        limits=limits,
        slack=_slacks(jacobian, lift(basis, gradient)),
        queue=_stacked(basis, jacobian, warm[:count]),
        counts=counts,
    )


@kernel
def _stacked(basis: Basis, jacobian: SparseRows, rows: Indices) -> Indices:
    """Stack rows by block, with those that couple blocks lowest: the factor then stays sparse."""
    length = (len(basis.recurrence.starts) - 1) // basis.blocks
    ranks, ends = np.zeros(len(rows), np.int64), np.zeros(2 * basis.blocks, np.int64)
    for index, row in enumerate(rows):
        begin, end = jacobian.starts[row], jacobian.starts[row + 1]
        if begin < end:
            first, last = jacobian.columns[begin] // length, jacobian.columns[end - 1] // length
            ranks[index] = first if first == last else basis.blocks + min(first, last)
        ends[ranks[index]] += 1
    for rank in range(len(ends) - 2, -1, -1):
        ends[rank] += ends[rank + 1]
    stack = np.empty(len(rows) + STRETCHES * basis.blocks, np.int64)
    for index in range(len(rows) - 1, -1, -1):
        ends[ranks[index]] -= 1
        stack[ends[ranks[index]]] = rows[index]
    return stack


@kernel
def _slacks(matrix: SparseRows, vector: Floats) -> Floats:
    """Return `ROW_SLACK * abs(matrix) @ abs(vector)`."""
    result = np.empty(len(matrix.starts) - 1)
    for row in range(len(result)):
        entry, total = np.uint64(matrix.starts[row]), 0.0
        while entry < matrix.starts[row + 1]:
            total += abs(matrix.values[entry] * vector[matrix.columns[entry]])
            entry += np.uint64(1)
        result[row] = ROW_SLACK * total
    return result
