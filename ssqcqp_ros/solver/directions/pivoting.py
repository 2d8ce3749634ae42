"""Ascent on the subproblem's dual, one change of the working set at a time.

Whitened, the subproblem is `min |z + c|^2 / 2` subject to `a_i'z + w_i |z|^2 <= b_i`. The best
multipliers for the rows held have a closed form. Move toward them; if one reaches zero on the way,
let go of its row; otherwise take in rows that z breaks; stop when it breaks none.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.solver.basis import Basis, lift
from ssqcqp_ros.solver.directions.working_set import (
    WorkingSet,
    append,
    back_substitute,
    remove,
    stage,
    whitened_step,
)
from ssqcqp_ros.solver.sparse import SparseRows, add_scaled, dot, multiply

SOLVED, PAUSED, FULL, FAILED = range(4)
# A scan for broken rows costs as much as ten pivots, so it takes one from each of this many parts
# of a block. Rows that far apart in a horizon seldom make each other needless.
STRETCHES = 6


class Task(NamedTuple):
    """A subproblem as compiled code reads it, with the rows that wait to be taken in."""

    basis: Basis
    jacobian: SparseRows
    gradient: Floats  # c, shaped (blocks, block length)
    weights: Floats
    limits: Floats
    slack: Floats  # a row broken by less than this counts as kept
    queue: Indices  # a stack of rows
    counts: Indices  # (2,): the height of that stack, and the pivots that may still be made


@kernel
def advance(task: Task, held: WorkingSet, pivots: int) -> int:
    """Make at most `pivots` changes. After PAUSED, or FULL and more room, call again to go on."""
    scratch = np.zeros(len(task.basis.recurrence.starts) - 1)
    squared_gradient = dot(task.gradient.ravel(), task.gradient.ravel())
    for _ in range(pivots):
        task.counts[1] -= 1
        if task.counts[1] < 0:
            return FAILED
        if task.counts[0] > 0:
            if held.size[0] == len(held.rows):
                return FULL
            task.counts[0] -= 1
            row = task.queue[task.counts[0]]
            if not stage(held, task.basis, task.jacobian, row, scratch):
                return FAILED
            append(held, task.gradient, task.limits[row], task.weights[row])
            continue
        change, reach = _ascent(held, squared_gradient)
        blocking, length = _ratio_test(held.multipliers, change, reach)
        if not math.isfinite(length):
            return FAILED
        for place in range(len(change)):
            held.multipliers[place] = max(held.multipliers[place] + length * change[place], 0.0)
        if blocking >= 0:
            remove(held, blocking)
        elif not _queue_broken_rows(task, held):
            return SOLVED
    return PAUSED


@kernel
def _ascent(held: WorkingSet, squared_gradient: float) -> tuple[Floats, float]:
    """Return a change of the multipliers, and the multiple of it that is best: one, or infinity."""
    size = held.size[0]
    p, y, x = held.solved[0, :size], held.solved[1, :size], held.solved[2, :size]
    xx, xy, tilt = dot(x, x), dot(x, y), 1 - 2 * dot(x, p)
    rho = max(squared_gradient - dot(p, p), 0.0)
    # (1 + 2 x'y)^2 - 4 |x|^2 |y|^2, written so that long x and y do not cancel.
    along, across = (xy / xx if xx > 0 else 0.0), 0.0
    for place in range(size):
        across += (y[place] - along * x[place]) ** 2
    denominator = 1 + 4 * xy - 4 * xx * across

    change = np.empty(size)
    if denominator <= 0:
        # No z meets all these rows at equality, so the dual rises without end along a ray.
        for place in range(size):
            change[place] = (1 + 2 * xy) / (2 * xx) * x[place] - y[place]
        back_substitute(held, change)
        return change, math.inf

    sigma = max(math.sqrt((4 * xx * rho + tilt**2) / denominator), 1e-100)
    # s = |z|^2 is a root of a quadratic. Each branch takes the form that does not cancel.
    if tilt >= 0:
        s = 2 * (dot(y, y) + rho / sigma**2) / (1 + 2 * xy + tilt / sigma)
    else:
        s = (1 + 2 * xy - tilt / sigma) / (2 * xx)
    for place in range(size):
        change[place] = -p[place] - sigma * (y[place] - s * x[place])
    if xx * s > 1:
        # Dependent rows make x so long that `y - s x` cancels. Restore sigma = 1 + 2 w'lambda.
        add_scaled(change, ((sigma - 1) / 2 - dot(x, change)) / xx, x)
    back_substitute(held, change)
    for place in range(size):
        change[place] -= held.multipliers[place]
    return change, 1.0


@lean_kernel
def _ratio_test(multipliers: Floats, change: Floats, reach: float) -> tuple[int, float]:
    """Return the multiplier that reaches zero first, or -1, and how far the change can go."""
    blocking, length = -1, reach
    for place in range(len(change)):
        if change[place] < 0:
            ratio = multipliers[place] / -change[place]
            steeper = blocking >= 0 and change[place] < change[blocking]
            if ratio < length or (ratio == length and steeper):
                blocking, length = place, ratio
    return blocking, length


@kernel
def _queue_broken_rows(task: Task, held: WorkingSet) -> bool:
    """Queue the most broken row of each stretch; false if z breaks no row."""
    whitened = whitened_step(held, task.gradient, task.weights)
    lifted, squared_length = lift(task.basis, whitened), dot(whitened, whitened)
    change = multiply(task.jacobian, lifted)
    for place in range(held.size[0]):
        change[held.rows[place]] = -math.inf
    starts, columns, _ = task.jacobian
    stretches = STRETCHES * task.basis.blocks
    worst, rows = np.zeros(stretches), np.zeros(stretches, np.int64)
    for row in range(len(change)):
        excess = change[row] + task.weights[row] * squared_length - task.limits[row]
        if excess > task.slack[row]:
            column = columns[starts[row]] if starts[row] < starts[row + 1] else 0
            stretch = column * stretches // len(lifted)
            if excess > worst[stretch]:
                worst[stretch], rows[stretch] = excess, row
    for stretch in range(stretches):
        if worst[stretch] > 0:
            task.queue[task.counts[0]] = rows[stretch]
            task.counts[0] += 1
    return bool(task.counts[0] > 0)
