"""The user's problem, as the solver reads one: rows g <= 0 over the variables that are free."""

import numpy as np
import scipy.sparse

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.library.functions import Function, Inequality, Range, refuse_equality
from ssqcqp_ros.solver.problem import Model, Point
from ssqcqp_ros.solver.sparse import SparseRows

# A start is a hint at its variable's size, but one below this may only stand for zero.
_LEAST_UNIT = 1e-3


class Program:
    """Its *entries* are the values of every inequality, then the variables themselves.

    Each finite limit of an entry is a row. The cost is left alone wherever a row is broken, since
    it may be undefined there.
    """

    def __init__(
        self, cost: Function, inequalities: list[Inequality], bounds: Range, start: Floats
    ) -> None:
        self.cost, self._bounds = cost, bounds
        self._functions = [inequality.function for inequality in inequalities]
        self._inside = np.clip(start, *bounds)
        self.free = np.flatnonzero(bounds.lower < bounds.upper)
        hints = np.where(self._inside == 0, 1.0, np.clip(np.abs(self._inside), _LEAST_UNIT, 1.0))
        self._units = np.minimum(hints, bounds.upper - bounds.lower)  # for differences
        # The metric takes no hint: it soon learns to shorten steps, but only slowly to lengthen
        # them.
        self.units = np.minimum(1.0, bounds.upper - bounds.lower)[self.free]

        ranges = [_range_of(inequality, self._inside) for inequality in inequalities]
        self._counts = [len(limits.lower) for limits in ranges]
        lower, upper = np.hstack([*ranges, bounds])
        limits = np.concatenate([upper, -lower])
        rows = np.flatnonzero(np.isfinite(limits) & np.tile(lower < upper, 2))
        self._entries, self._limits = rows % len(lower), limits[rows]
        self._signs = np.where(rows < len(lower), 1.0, -1.0)
        # Linear inequalities count too: the tilt is what keeps round-off from crossing them.
        self.curved = self._entries < sum(self._counts)

        self._point: Point | None = None  # the last evaluation and the last derivatives
        self._values: list[Floats] = []
        self._model: Model | None = None
        self._slopes = np.zeros(0), scipy.sparse.csr_array((0, 0))

    def whole(self, x: Floats) -> Floats:
        """Return all the variables, given the free ones."""
        whole = self._inside.copy()
        whole[self.free] = x
        return whole

    def clip(self, x: Floats) -> Floats:
        return np.clip(x, self._bounds.lower[self.free], self._bounds.upper[self.free])

    def evaluate(self, x: Floats) -> Point:
        if self._point is not None and np.array_equal(x, self._point.x):
            return self._point
        whole = self.whole(x)
        self._values = [function(whole) for function in self._functions]
        for function, values, count in zip(
            self._functions, self._values, self._counts, strict=True
        ):
            if len(values) != count:
                raise InputError(
                    f"{function.name} returned {count} values and then {len(values)}; "
                    "it must always return the same number"
                )
        rows = self._signs * np.concatenate([*self._values, whole])[self._entries] - self._limits
        rows[np.isinf(rows)] = np.nan
        cost = self.cost_at(whole) if (rows <= 0).all() else np.nan
        self._point = Point(x, cost, rows)
        return self._point

    def cost_at(self, whole: Floats) -> float:
        """Return the cost, feasible or not."""
        cost = self.cost(whole)
        if len(cost) != 1:
            raise InputError(f"{self.cost.name} returned {len(cost)} values; it must return one")
        return float(cost[0])

    def linearize(self, point: Point) -> Model:
        if self._model is not None and np.array_equal(point.x, self._model.point.x):
            return self._model
        self.evaluate(point.x)
        whole = self.whole(point.x)
        limits = self._bounds, np.maximum(np.abs(whole), self._units)
        gradient = np.zeros(len(whole))
        if point.feasible:
            gradient = self.cost.differentiate(whole, np.array([point.cost]), *limits).toarray()[0]
        blocks = [
            function.differentiate(whole, values, *limits)
            for function, values in zip(self._functions, self._values, strict=True)
        ]
        entries = scipy.sparse.vstack(
            [*blocks, scipy.sparse.identity(len(whole), format="csr")], format="csr"
        )
        rows = SparseRows.of(entries[self._entries][:, self.free])
        rows.values[:] *= self._signs.repeat(np.diff(rows.starts))
        self._slopes, self._model = (gradient, entries), Model(point, gradient[self.free], rows)
        return self._model

    def explain(self, point: Point, multipliers: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the whole gradient, and the rows' multipliers by inequality value and by variable.

        The gradient is their sum over the entries' gradients: positive ones hold a lower limit.
        """
        self.linearize(point)
        gradient, entries = self._slopes
        signed = np.zeros(entries.shape[0])
        np.subtract.at(signed, self._entries, self._signs * multipliers)
        of_values, of_bounds = np.split(signed, [sum(self._counts)])
        # A fixed variable has no row: its bounds take whatever the others leave.
        left = gradient - entries.T @ signed
        return gradient, of_values, np.where(self._units > 0, of_bounds, left)


def _range_of(inequality: Inequality, x: Floats) -> Range:
    function = inequality.function
    limits = Range.of(function.name, inequality.lower, inequality.upper, len(function(x)))
    for index in np.flatnonzero(limits.lower == limits.upper):
        raise refuse_equality(f"entry {index} of {function.name}, with equal limits,")
    return limits
