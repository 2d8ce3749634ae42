"""The rows that the dual solver holds at equality, and the Cholesky factor of their Gram matrix.

Rows are whitened and scaled to a gradient of unit length as they enter, so that each reads
`a'z + w |z|^2 <= b`. With A the rows held, R is lower triangular and `RR' = AA' + RIDGE I`.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.solver.basis import Basis, whiten_block
from ssqcqp_ros.solver.sparse import SparseRows, add_scaled, dot

# Gives each row a tiny dimension of its own, so that dependent rows need no special case. In
# return a row may be broken by this share of its multiplier.
RIDGE = 1e-12
# The most blocks that one row may touch: for an MPC, a pair of vehicles.
SPAN = 2
NO_BLOCK = -1
_FIRST_ROOM = 200  # rows


class WorkingSet(NamedTuple):
    """Arrays with room for `len(rows)` rows, of which the first `size[0]` are held."""

    size: Indices  # (1,)
    rows: Indices  # each one's index in the subproblem
    norms: Floats  # what it was divided by
    multipliers: Floats
    blocks: Indices  # (room, SPAN): the blocks it touches, then NO_BLOCK
    parts: Floats  # (room, SPAN, block length): a within those blocks
    factor: Floats  # (room, room): R
    rotations: Floats  # (2, room): scratch for cosines and sines
    skyline: Indices  # R[i, :skyline[i]] is zero, and is neither stored nor read
    solved: Floats  # (3, room): R \ Ac, R \ b and R \ w


@kernel
def empty_set(space: Floats, block_length: int) -> WorkingSet:
    """Return a set that holds no row. Its large arrays lie in `space`, if they fit."""
    return _with_room(space, _FIRST_ROOM, block_length)


@kernel
def doubled(held: WorkingSet) -> WorkingSet:
    """Return a copy of a full set with twice the room."""
    size = held.size[0]
    larger = _with_room(np.empty(0), 2 * size, held.parts.shape[2])
    larger.size[0] = size
    for place in range(size):
        _copy_row(held, place, larger, place)
        larger.skyline[place] = held.skyline[place]
        for column in range(held.skyline[place], place + 1):
            larger.factor[place, column] = held.factor[place, column]
        for side in range(3):
            larger.solved[side, place] = held.solved[side, place]
    return larger


@kernel
def _with_room(space: Floats, room: int, block_length: int) -> WorkingSet:
    middle, end = room * room, room * (room + SPAN * block_length)
    space = space if len(space) >= end else np.empty(end)
    return WorkingSet(
        size=np.zeros(1, np.int64),
        rows=np.empty(room, np.int64),
        norms=np.empty(room),
        multipliers=np.empty(room),
        blocks=np.empty((room, SPAN), np.int64),
        parts=space[middle:end].reshape(room, SPAN, block_length),
        factor=space[:middle].reshape(room, room),
        rotations=np.empty((2, room)),
        skyline=np.empty(room, np.int64),
        solved=np.empty((3, room)),
    )


@lean_kernel
def stage(held: WorkingSet, basis: Basis, jacobian: SparseRows, row: int, scratch: Floats) -> bool:
    """Whiten a row into the first free place. False if it touches too many blocks."""
    place, length = held.size[0], len(scratch) // basis.blocks
    blocks, parts = held.blocks[place], held.parts[place]
    blocks[:] = NO_BLOCK
    for entry in range(jacobian.starts[row], jacobian.starts[row + 1]):
        column = jacobian.columns[entry]
        scratch[column] += jacobian.values[entry]
        part = 0
        while blocks[part] != NO_BLOCK and blocks[part] != column // length:
            part += 1
            if part == SPAN:
                return False
        blocks[part] = column // length
    squared = 0.0
    for part in range(SPAN):
        if blocks[part] != NO_BLOCK:
            whiten_block(basis, blocks[part], scratch, parts[part])
            squared += dot(parts[part], parts[part])
    held.rows[place] = row
    held.norms[place] = math.sqrt(squared)
    return True


@lean_kernel
def append(held: WorkingSet, gradient: Floats, limit: float, weight: float) -> None:
    """Hold the staged row, with a multiplier of zero. `gradient` is c, shaped by block."""
    place = held.size[0]
    blocks, parts, line = held.blocks, held.parts, held.factor[place]
    # The row is a ball, and this is the length of its gradient anywhere on the surface.
    norm = max(math.sqrt(held.norms[place] ** 2 + 4 * weight * limit), 1e-150)
    held.norms[place] = norm
    projection, squared = 0.0, RIDGE
    line[:place] = 0.0
    for part in range(SPAN):
        if blocks[place, part] == NO_BLOCK:
            break
        values = parts[place, part]
        for index in range(len(values)):
            values[index] /= norm
        projection += dot(values, gradient[blocks[place, part]])
        squared += dot(values, values)
        for other in range(place):
            for other_part in range(SPAN):
                if blocks[other, other_part] == blocks[place, part]:
                    line[other] += dot(values, parts[other, other_part])

    first = 0
    while first < place and line[first] == 0.0:
        first += 1
    for other in range(first, place):
        begin = max(first, held.skyline[other])
        known = dot(line[begin:other], held.factor[other, begin:other])
        line[other] = (line[other] - known) / held.factor[other, other]
    line[place] = math.sqrt(max(squared - dot(line[first:place], line[first:place]), RIDGE))
    for side, value in enumerate((projection, limit / norm, weight / norm)):
        known = dot(line[first:place], held.solved[side, first:place])
        held.solved[side, place] = (value - known) / line[place]
    held.skyline[place] = first
    held.multipliers[place] = 0.0
    held.size[0] += 1


@lean_kernel
def remove(held: WorkingSet, place: int) -> None:
    """Let go of a row: move the later ones up, and rotate R back to a triangle."""
    size = held.size[0] = held.size[0] - 1
    cosines, sines = held.rotations[0], held.rotations[1]
    for new in range(place, size):
        old_line, line, first = held.factor[new + 1], held.factor[new], held.skyline[new + 1]
        if first > place:
            first -= 1
            old_line[first] = 0.0
        for column in range(first, place):
            line[column] = old_line[column]
        begin = max(first, place)
        carried = _rotate(old_line, line, begin, new, cosines, sines)
        line[new] = math.sqrt(carried**2 + old_line[new + 1] ** 2)
        cosines[new], sines[new] = carried / line[new], old_line[new + 1] / line[new]
        held.skyline[new] = first
        _copy_row(held, new + 1, held, new)
    for side in range(3):
        _rotate(held.solved[side], held.solved[side], place, size, cosines, sines)


@lean_kernel
def _rotate(
    source: Floats, target: Floats, begin: int, end: int, cosines: Floats, sines: Floats
) -> float:
    """Apply the rotations of columns (j, j + 1) in turn; return what is left for column `end`."""
    carried = source[begin]
    for column in range(begin, end):
        following = source[column + 1]
        target[column] = cosines[column] * carried + sines[column] * following
        carried = cosines[column] * following - sines[column] * carried
    return float(carried)


@inlined_kernel
def _copy_row(source: WorkingSet, old: int, target: WorkingSet, new: int) -> None:
    """Copy all of a row that is not part of the factor."""
    target.rows[new], target.norms[new] = source.rows[old], source.norms[old]
    target.multipliers[new] = source.multipliers[old]
    for part in range(SPAN):
        target.blocks[new, part] = source.blocks[old, part]
        if target.blocks[new, part] != NO_BLOCK:
            for index in range(source.parts.shape[2]):
                target.parts[new, part, index] = source.parts[old, part, index]


@lean_kernel
def tighten(held: WorkingSet, amounts: Floats) -> None:
    """Lower the limit b of each row held. The `amounts` are overwritten."""
    for place in range(len(amounts)):
        first, line = held.skyline[place], held.factor[place]
        amounts[place] = (amounts[place] - dot(line[first:place], amounts[first:place])) / line[
            place
        ]
        held.solved[1, place] -= amounts[place]


@lean_kernel
def back_substitute(held: WorkingSet, vector: Floats) -> None:
    r"""Replace a vector by `R' \ vector`."""
    for place in range(len(vector) - 1, -1, -1):
        vector[place] /= held.factor[place, place]
        first = held.skyline[place]
        add_scaled(vector[first:place], -vector[place], held.factor[place, first:place])


@kernel
def whitened_step(held: WorkingSet, gradient: Floats, weights: Floats) -> Floats:
    """Return `z = -(c + A' lambda) / (1 + 2 w' lambda)`, which minimises the Lagrangian."""
    total, sigma = gradient.copy(), 1.0
    for place in range(held.size[0]):
        multiplier = held.multipliers[place]
        sigma += 2 * multiplier * weights[held.rows[place]] / held.norms[place]
        for part in range(SPAN):
            if held.blocks[place, part] != NO_BLOCK:
                add_scaled(total[held.blocks[place, part]], multiplier, held.parts[place, part])
    step = total.ravel()
    for index in range(len(step)):
        step[index] /= -sigma
    return step
