"""Solving `(sigma I + A'DA) x = r`, for the whitened rows A, in time linear in the horizon.

A is dense, but the Jacobian and the recurrence are banded once the blocks are interleaved. So the
quadratic form is kept as a band over y, and a Riccati sweep eliminates y from its last entry back.
"""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.solver.basis import Basis
from ssqcqp_ros.solver.sparse import INDEX, SparseRows, add_scaled, dot

_TIED = -1


class Band(NamedTuple):
    """A basis and some rows, with y renumbered so that each involves only nearby entries."""

    recurrence: SparseRows
    jacobian: SparseRows
    variables: Indices  # the entry of z that forces each entry of y, or _TIED
    gains: Floats
    width: int  # the first this many entries of y are padding

    @classmethod
    def of(cls, basis: Basis, jacobian: SparseRows) -> "Band":
        size, width = len(basis.recurrence.starts) - 1, bandwidth(basis, jacobian)
        places = (width + _interleaved(basis)).astype(INDEX)
        rows = SparseRows.of(basis.recurrence.to_scipy(size)[places.argsort()])
        starts = np.pad(rows.starts, (width, 0))
        variables = np.full(width + size, _TIED)
        variables[places[basis.free]] = np.arange(len(basis.free))
        return cls(
            SparseRows(starts, places[rows.columns], rows.values),
            jacobian._replace(columns=places[jacobian.columns]),
            variables,
            basis.gains,
            width,
        )


class Factor(NamedTuple):
    """For each entry of z: its best answer to the entries of y before it, and its curvature."""

    feedback: Floats  # (variables, width)
    pivots: Floats


@lean_kernel
def bandwidth(basis: Basis, jacobian: SparseRows) -> int:
    """Return how far apart two entries of y can be that the recurrence or one row couples."""
    (starts, columns, _), width = basis.recurrence, 0
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            width = max(width, _place(basis, row) - _place(basis, int(columns[entry])))
    for row in range(len(jacobian.starts) - 1):
        least, most = len(starts), 0
        for entry in range(jacobian.starts[row], jacobian.starts[row + 1]):
            place = _place(basis, int(jacobian.columns[entry]))
            least, most = min(least, place), max(most, place)
        width = max(width, most - least)
    return width


@lean_kernel
def _place(basis: Basis, entry: int) -> int:
    """Return one entry of `_interleaved`."""
    block, index = divmod(np.int64(entry), (len(basis.recurrence.starts) - 1) // basis.blocks)
    return int(index * basis.blocks + block)


def _interleaved(basis: Basis) -> Indices:
    return np.arange(len(basis.recurrence.starts) - 1).reshape(-1, basis.blocks).T.ravel()


@kernel
def factorize(band: Band, sigma: float, stiffness: Floats) -> Factor:
    """Factor the matrix whose D has the diagonal `stiffness`."""
    width = band.width
    form = np.zeros((len(band.variables), width + 1))  # form[i, width - k] couples y[i] to y[i - k]
    starts, columns, values = band.jacobian
    for row in range(len(stiffness)):
        for one in range(starts[row], starts[row + 1]):
            scaled = stiffness[row] * values[one]
            for other in range(starts[row], starts[row + 1]):
                if columns[other] <= columns[one]:
                    form[columns[one], width - columns[one] + columns[other]] += (
                        scaled * values[other]
                    )
    factor = Factor(np.empty((len(band.gains), width)), np.empty(len(band.gains)))
    _eliminate(band, sigma, form, factor)
    return factor


@lean_kernel
def _eliminate(band: Band, sigma: float, form: Floats, factor: Factor) -> None:
    starts, columns, values = band.recurrence
    width = band.width
    for last in range(len(form) - 1, width - 1, -1):
        line, own, first = form[last], form[last, width], last - width
        # Putting r'y for y[last] adds `r h' + h r'`, where h is its line plus half of `own` r.
        for entry in range(starts[last], starts[last + 1]):
            line[columns[entry] - first] += own / 2 * values[entry]
        for entry in range(starts[last], starts[last + 1]):
            place, value = columns[entry] - first, values[entry]
            add_scaled(form[first + place, width - place :], value, line[: place + 1])
            for later in range(place, width):
                form[first + later, width - later + place] += value * line[later]
        variable = band.variables[last]
        if variable == _TIED:
            continue
        for entry in range(starts[last], starts[last + 1]):
            line[columns[entry] - first] += own / 2 * values[entry]
        gain, feedback = band.gains[variable], factor.feedback[variable]
        pivot = factor.pivots[variable] = sigma + gain**2 * max(own, 0.0)
        for place in range(width):
            feedback[place] = -gain / pivot * line[place]
            if feedback[place] != 0.0:
                add_scaled(
                    form[first + place, width - place :], gain * feedback[place], line[: place + 1]
                )


@kernel
def solve(band: Band, factor: Factor, direct: Floats, by_row: Floats) -> tuple[Floats, Floats]:
    """Return x and its lifted step, for the right side `direct + A' by_row`."""
    lifted, x = np.zeros(len(band.variables)), direct.copy()
    starts, columns, values = band.jacobian
    for row in range(len(by_row)):
        entry = np.uint64(starts[row])
        while entry < starts[row + 1]:
            lifted[columns[entry]] += values[entry] * by_row[row]
            entry += np.uint64(1)
    _substitute(band, factor, x, lifted)
    return x, lifted


@lean_kernel
def _substitute(band: Band, factor: Factor, x: Floats, y: Floats) -> None:
    """Turn the two parts of a right side into the solution, in place."""
    starts, columns, values = band.recurrence
    width = band.width
    for row in range(len(y) - 1, width - 1, -1):
        variable = band.variables[row]
        if variable != _TIED:
            x[variable] += band.gains[variable] * y[row]
            add_scaled(y[row - width : row], x[variable], factor.feedback[variable])
        entry = np.uint64(starts[row])
        while entry < starts[row + 1]:
            y[columns[entry]] += values[entry] * y[row]
            entry += np.uint64(1)
    for row in range(width, len(y)):
        total = 0.0
        variable = band.variables[row]
        if variable != _TIED:
            x[variable] /= factor.pivots[variable]
            x[variable] += dot(factor.feedback[variable], y[row - width : row])
            total = band.gains[variable] * x[variable]
        entry = np.uint64(starts[row])
        while entry < starts[row + 1]:
            total += values[entry] * y[columns[entry]]
            entry += np.uint64(1)
        y[row] = total
