"""A sparse matrix light enough to build at every iteration and to pass to compiled code."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel

# Unsigned, so that compiled code does not test each index for being negative.
INDEX = np.uint32


class SparseRows(NamedTuple):
    """Compressed rows: row i has `values[starts[i]:starts[i + 1]]` in those `columns`."""

    starts: Indices
    columns: Indices
    values: Floats

    @classmethod
    def of(cls, matrix: Floats | scipy.sparse.sparray) -> "SparseRows":
        """Convert a dense or a SciPy matrix."""
        rows = scipy.sparse.csr_array(matrix, dtype=np.float64)
        return cls(rows.indptr.astype(INDEX), rows.indices.astype(INDEX), rows.data.copy())

    def to_scipy(self, width: int) -> scipy.sparse.csr_array:
        """Convert to a SciPy matrix with `width` columns."""
        parts = self.values.copy(), self.columns.astype(np.int32), self.starts.astype(np.int32)
        return scipy.sparse.csr_array(parts, shape=(len(self.starts) - 1, width))


@kernel
def multiply(matrix: SparseRows, vector: Floats) -> Floats:
    """Return `matrix @ vector`."""
    starts, columns, values = matrix
    product = np.empty(len(starts) - 1)
    for row in range(len(product)):
        total = 0.0
        entry = np.uint64(starts[row])
        # A while loop is not vectorised, which is faster for rows this short.
        while entry < starts[row + 1]:
            total += values[entry] * vector[columns[entry]]
            entry += np.uint64(1)
        product[row] = total
    return product


@lean_kernel
def dot(left: Floats, right: Floats) -> float:
    """Return the inner product, without the cost of a call to BLAS."""
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@lean_kernel
def add_scaled(target: Floats, factor: float, source: Floats) -> None:
    """Add `factor * source` to `target` in place."""
    for index in range(len(target)):
        target[index] += factor * source[index]
