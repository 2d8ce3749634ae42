"""Finding a feasible start, by running the same loop on the largest violation."""

import time
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.solver.problem import Model, Point
from ssqcqp_ros.solver.rounds import PlainProblem, Scales, solve_in_rounds
from ssqcqp_ros.solver.sparse import SparseRows

# The violation can have a local minimum, or no slope or value at all. Later attempts start this
# share of each variable's size away from the least violation so far.
_NUDGES = (0.0, 1e-3, 0.1, 0.5, 1.0, 1.0, 2.0, 2.0)
_ITERATIONS_PER_ATTEMPT = 200
# Tight, so that a thin feasible set is still entered.
_TOLERANCE = 1e-10
# The aim lies this share of the first violation inside, so that the boundary is crossed, and not
# only approached; and never less deep than the second number.
_DEPTH, _LEAST_DEPTH = 0.01, 1e-6


class Restored(NamedTuple):
    """A feasible point or, failing that, the least infeasible one that was found."""

    point: Point
    iterations: int


def restore(problem: PlainProblem, start: Floats, deadline: float) -> Restored:
    """Return the start if it is feasible, and otherwise search near it. Bounds hold throughout."""
    best, iterations = problem.evaluate(problem.clip(start)), 0
    random = np.random.default_rng(0)
    for nudge in _NUDGES:
        if best.feasible or time.perf_counter() >= deadline:
            break
        sizes = np.maximum(np.abs(best.x), problem.units)
        offset = nudge * sizes * random.standard_normal(len(start))
        # Where a bound is in the way, go the other way: a function may be undefined right on it.
        offset[problem.clip(best.x + offset) == best.x] *= -1
        found = problem.evaluate(problem.clip(best.x + offset))
        if 0 < found.max_constraint < np.inf:
            found, taken = _descend(problem, found, deadline)
            iterations += taken
        if (
            found.feasible
            or found.max_constraint < best.max_constraint
            or np.isnan(best.max_constraint)
        ):
            best = found
    return Restored(best, iterations)


def _descend(problem: PlainProblem, start: Point, deadline: float) -> Restored:
    violation = _Violation(problem, start)
    result = solve_in_rounds(
        violation,
        violation.evaluate(violation.start),
        tolerance=_TOLERANCE,
        iterations=_ITERATIONS_PER_ATTEMPT,
        deadline=deadline,
        callback=lambda point: problem.evaluate(point.x[:-1]).feasible,
    )
    return Restored(problem.evaluate(result.point.x[:-1]), result.iterations)


class _Violation:
    """Minimise t over (x, t), with each row but the bounds at most t times its scale."""

    def __init__(self, problem: PlainProblem, start: Point) -> None:
        self._problem = problem
        scales = Scales.at(problem, problem.linearize(start)).rows
        # Counting the value in gives a broken row a scale even where it has no slope.
        self._scales = (scales + np.maximum(start.constraints, 0.0)) * problem.curved
        sloped = self._scales > 0
        worst = (start.constraints[sloped] / self._scales[sloped]).max(initial=0.0)
        self._depth = max(_DEPTH * worst, _LEAST_DEPTH)
        self.start = np.append(start.x, worst + self._depth)
        self.curved = np.append(problem.curved, False)
        self.units = np.append(problem.units, 1.0)

    def clip(self, x: Floats) -> Floats:
        return np.append(self._problem.clip(x[:-1]), max(x[-1], -self._depth))

    def evaluate(self, x: Floats) -> Point:
        rows = self._problem.evaluate(x[:-1]).constraints - x[-1] * self._scales
        return Point(x, float(x[-1]), np.append(rows, -self._depth - x[-1]))

    def linearize(self, point: Point) -> Model:
        size = len(point.x) - 1
        inner = self._problem.linearize(self._problem.evaluate(point.x[:-1])).jacobian
        blocks = [[inner.to_scipy(size), -self._scales[:, None]], [None, -np.ones((1, 1))]]
        return Model(
            point, np.append(np.zeros(size), 1.0), SparseRows.of(scipy.sparse.bmat(blocks))
        )
