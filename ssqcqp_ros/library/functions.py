"""The user's functions and ranges, with their shapes checked and their derivatives completed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.library.differences import partial_derivative


class Range(NamedTuple):
    """Limits on each entry of a vector. They may be infinite."""

    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, name: str, lower: ArrayLike, upper: ArrayLike, size: int) -> "Range":
        """Check limits, and repeat single ones `size` times."""
        sides = [np.asarray(side, dtype=float).ravel() for side in (lower, upper)]
        for side in sides:
            if len(side) not in (1, size):
                raise InputError(
                    f"{name}: found {len(side)} limits for {size} values; give one each"
                )
        low, high = (np.broadcast_to(side, size) for side in sides)
        for index in np.flatnonzero(~(low <= high) | (low == np.inf) | (high == -np.inf)):
            raise InputError(
                f"{name}: no number lies between the limits {low[index]} and {high[index]} of "
                "entry "
                f"{index}; give the lower one first, and -inf or inf where there is none"
            )
        return cls(low, high)


@dataclass
class Function:
    """A vector function of all the variables. It counts its evaluations."""

    name: str  # for messages
    values: Callable[[Floats], Any]
    jacobian: Callable[[Floats], Any] | None  # dense or sparse; None asks for finite differences
    calls: int = 0
    derivative_calls: int = 0

    def __call__(self, x: Floats) -> Floats:
        self.calls += 1
        # Both copies guard against functions that write into their argument or reuse their result.
        returned = self.values(x.copy())
        if returned is None:
            raise InputError(f"{self.name} returned None; it must return numbers")
        if np.iscomplexobj(returned):
            # Python gives a complex root of a negative number, where NumPy gives NaN.
            returned = np.where(np.imag(returned) == 0, np.real(returned), np.nan)
        return np.array(returned, dtype=float).ravel()

    def differentiate(
        self, x: Floats, value: Floats, bounds: Range, sizes: Floats
    ) -> scipy.sparse.csr_array:
        """Return the Jacobian at x, where the function has this `value`.

        Entries that are not given, or not finite, as for a root at zero, come from differences.
        """
        self.derivative_calls += 1
        shape = len(value), len(x)
        given = self._given(x, shape) if self.jacobian else None
        if given is not None and np.isfinite(given.data).all():
            return given
        matrix = np.full(shape, np.nan) if given is None else given.toarray()
        missing = ~np.isfinite(matrix)
        for index in np.flatnonzero(missing.any(axis=0) & (bounds.lower < bounds.upper)):
            room = bounds.lower[index], bounds.upper[index]
            slopes = partial_derivative(self, x, value, int(index), room, sizes[index])
            matrix[:, index] = np.where(missing[:, index], slopes, matrix[:, index])
        return scipy.sparse.csr_array(matrix)

    def _given(self, x: Floats, shape: tuple[int, int]) -> scipy.sparse.csr_array:
        assert self.jacobian is not None
        matrix = self.jacobian(x.copy())
        if not scipy.sparse.issparse(matrix):
            matrix = np.asarray(matrix, dtype=float)
        # A single row or column is taken in any shape.
        if matrix.shape != shape and (min(shape) > 1 or np.prod(matrix.shape) != np.prod(shape)):
            raise InputError(
                f"the derivative of {self.name} has the shape {matrix.shape}; it must be {shape}, "
                "with a row for each value and a column for each variable"
            )
        return scipy.sparse.csr_array(matrix.reshape(shape), dtype=float, copy=True)


class Inequality(NamedTuple):
    """The constraint `lower <= function(x) <= upper`."""

    function: Function
    lower: ArrayLike
    upper: ArrayLike


def refuse_equality(name: str) -> InputError:
    """Return the error that explains why an equality cannot be taken."""
    return InputError(
        f"{name} is an equality, which SS-QCQP cannot take: it keeps every iterate exactly "
        "feasible "
        "by stepping into the feasible set's interior, and an equality leaves none. Eliminate a "
        "variable, widen it to a band, or use a solver such as SLSQP"
    )
