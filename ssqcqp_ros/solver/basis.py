"""A metric, written as the change of variables that makes it Euclidean.

A step u is measured as u'Mu. A `Basis` maps a whitened step z, with |z|^2 = u'Mu, to the *lifted*
step y: u itself, plus the first-order change of whatever the problem derives from its variables
(for an MPC, the states). Gradients are sparse in y even where they are dense in u, and the map is a
sparse recurrence, so neither M nor a dense Jacobian is ever formed.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.solver.sparse import INDEX, SparseRows


class Basis(NamedTuple):
    """The recurrence `y = recurrence @ y + forcing`, where `forcing[free] = gains * z`."""

    recurrence: SparseRows  # strictly lower triangular
    free: Indices  # rising; y[free] is the step u
    gains: Floats  # positive, one for each free entry
    blocks: int  # y and z split into this many equal parts that the recurrence does not couple

    @classmethod
    def euclidean(cls, size: int) -> "Basis":
        """The basis of M = I, for a problem that is not lifted."""
        nothing = SparseRows(np.zeros(size + 1, INDEX), np.zeros(0, INDEX), np.zeros(0))
        return cls(nothing, np.arange(size, dtype=INDEX), np.ones(size), 1)

    @classmethod
    def of(cls, metric: Floats) -> "Basis":
        """The basis of a dense positive definite M, for a problem that is not lifted."""
        # Factoring in reverse order gives M = T'T with T lower triangular, so that z = Tu.
        lower = scipy.linalg.cholesky(metric[::-1, ::-1])[::-1, ::-1]
        gains = 1 / np.diag(lower)
        recurrence = SparseRows.of(-gains[:, None] * np.tril(lower, -1))
        return cls(recurrence, np.arange(len(metric), dtype=INDEX), gains, 1)

    def unweighted(self) -> "Basis":
        """The basis of M = I with the same lifting: without feedback into u, z is u itself."""
        starts, _, values = self.recurrence
        tied = np.ones(len(starts) - 1)
        tied[self.free] = 0.0
        recurrence = self.recurrence._replace(values=values * tied.repeat(np.diff(starts)))
        return self._replace(recurrence=recurrence, gains=np.ones(len(self.free)))

    def condensed(self, rows: SparseRows) -> Floats:
        """Return derivatives by the lifted step as a dense matrix of those by u itself."""
        basis = self.unweighted()
        lifting = np.column_stack([lift(basis, axis) for axis in np.eye(len(basis.free))])
        return rows.to_scipy(len(lifting)) @ lifting


@kernel
def lift(basis: Basis, whitened: Floats) -> Floats:
    """Return the lifted step y of a whitened step z."""
    starts, columns, values = basis.recurrence
    lifted = np.zeros(len(starts) - 1)
    for index in range(len(whitened)):
        lifted[basis.free[index]] = basis.gains[index] * whitened[index]
    for row in range(len(lifted)):
        total = lifted[row]
        entry = np.uint64(starts[row])
        while entry < starts[row + 1]:
            total += values[entry] * lifted[columns[entry]]
            entry += np.uint64(1)
        lifted[row] = total
    return lifted


@lean_kernel
def whiten_block(basis: Basis, block: int, gradient: Floats, whitened: Floats) -> None:
    """Turn one block of a gradient in y into the gradient in z: the transpose of `lift`.

    `gradient` has the length of y, and its block is left zeroed. `whitened` is one block long.
    """
    starts, columns, values = basis.recurrence
    size = len(gradient) // basis.blocks
    for row in range((block + 1) * size - 1, block * size - 1, -1):
        adjoint = gradient[row]
        if adjoint != 0.0:
            entry = np.uint64(starts[row])
            while entry < starts[row + 1]:
                gradient[columns[entry]] += values[entry] * adjoint
                entry += np.uint64(1)
    first = block * len(whitened)
    for index in range(len(whitened)):
        whitened[index] = basis.gains[first + index] * gradient[basis.free[first + index]]
    gradient[block * size : (block + 1) * size] = 0.0


@kernel
def whiten(basis: Basis, gradient: Floats) -> Floats:
    """Return the gradient in z of a function whose gradient in y is given."""
    scratch = gradient.copy()
    whitened = np.empty(len(basis.free))
    size = len(whitened) // basis.blocks
    for block in range(basis.blocks):
        whiten_block(basis, block, scratch, whitened[block * size : (block + 1) * size])
    return whitened
