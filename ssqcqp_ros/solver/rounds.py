"""The loop for a problem of unknown scale: in rounds, each scaled afresh where it begins.

A learnt metric can go stale, and then directions are short or useless far from any solution. So a
run ends only when a round with a new metric and new weights gains nothing either.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.solver.directions.dual import DualSolver
from ssqcqp_ros.solver.loop import Result, solve
from ssqcqp_ros.solver.method import Method
from ssqcqp_ros.solver.problem import Model, Point, Problem
from ssqcqp_ros.solver.quasi_newton import DampedBfgs, Spectral
from ssqcqp_ros.solver.rows import AllRows
from ssqcqp_ros.solver.sparse import multiply
from ssqcqp_ros.solver.state import State
from ssqcqp_ros.solver.status import SolverStatus
from ssqcqp_ros.solver.weights import SeenCurvature

# With more variables, factoring a dense metric takes longer than the iterations that it saves.
MOST_DENSE_VARIABLES = 1000
# The first weights and the back-off, as shares of a row's scale.
_TILT, _BACKOFF = 1e-3, 1e-11
# The share of the cost that is taken for round-off, and the gain that is worth another round.
_ROUND_OFF, _WORTHWHILE = 1e-15, 1000.0
# A round's convergence stands if later ones gain less than this share of the cost's scale.
_SETTLED = 1e-8
# Where no step can be taken, a KKT residual of this share of the cost's scale is still a solution.
_ACCEPTABLE = 1e-5
_LIMITS = (
    SolverStatus.ITERATION_LIMIT,
    SolverStatus.TIME_LIMIT,
    SolverStatus.INTERRUPTED,
    SolverStatus.INFEASIBLE_START,
)


class PlainProblem(Problem, Protocol):
    """A problem that is not lifted. Its `curved` is false just for the rows that `clip` keeps."""

    @property
    def units(self) -> Floats:
        """For each variable, the size to assume while it is near zero."""


@dataclass(frozen=True)
class Scales:
    """Sizes at a point: of each variable, and of the change that this makes to f and to each g."""

    variables: Floats
    cost: float
    rows: Floats

    @classmethod
    def at(cls, problem: PlainProblem, model: Model) -> "Scales":
        variables = np.maximum(np.abs(model.point.x), problem.units)
        cost = float(np.abs(model.gradient * variables).max(initial=0.0))
        rows = multiply(model.jacobian._replace(values=np.abs(model.jacobian.values)), variables)
        return cls(variables, cost if 0 < cost < math.inf else 1.0, rows)

    def method(self, curved: Mask, tolerance: float) -> Method:
        """Return settings whose first step changes the most telling variable by its own size."""
        diagonal = self.cost / self.variables**2
        dense = len(diagonal) <= MOST_DENSE_VARIABLES
        return Method(
            metric=DampedBfgs.of(np.diag(diagonal)) if dense else Spectral(diagonal),
            weights=SeenCurvature(initial=_TILT * self.rows / self.cost),
            rows=AllRows(),
            # The back-off is so thin that every direction needs refining.
            directions=DualSolver(accuracy=0.0),
            tolerance=tolerance,
            backoff=_BACKOFF * self.rows * curved,
        )


def solve_in_rounds(
    problem: PlainProblem,
    start: Point,
    *,
    tolerance: float,
    iterations: int,
    deadline: float,
    callback: Callable[[Point], bool | None],
) -> Result:
    """Improve a feasible point. `callback` sees each later iterate, and stops the run with true."""

    def on_state(state: State) -> bool | None:
        return state.iteration > 0 and callback(state.point)

    result = Result(start, SolverStatus.STALLED, 0, None)
    scales = Scales.at(problem, problem.linearize(start))
    # A squared length in the metric is a change of the cost, so a small cost needs a small one.
    unit = min(scales.cost, 1.0)
    converged_at = math.inf
    while True:
        before = result
        negligible = max(tolerance**2 * unit, _ROUND_OFF * abs(before.point.cost))
        method = scales.method(problem.curved, math.sqrt(negligible))
        left = iterations - before.iterations
        result = solve(
            problem, before.point.x, method, iterations=left, deadline=deadline, callback=on_state
        )
        direction = result.direction or before.direction
        result = Result(
            result.point, result.status, before.iterations + result.iterations, direction
        )
        if result.status in _LIMITS:
            return result
        model, cost = problem.linearize(result.point), result.point.cost
        if result.status is SolverStatus.CONVERGED:
            converged_at = cost
        scales = Scales.at(problem, model)
        if before.point.cost - cost <= _WORTHWHILE * negligible:
            break
    settled = converged_at - cost <= max(_SETTLED * max(unit, abs(cost)), _WORTHWHILE * negligible)
    return _verdict(model, scales, before, result, settled)


def kkt_residual(model: Model, multipliers: Floats, sizes: Floats | float = 1.0) -> float:
    """Return the largest error in stationarity, for variables of some size, or complementarity."""
    binding = multipliers > 0
    slackness = multipliers[binding] * model.point.constraints[binding]
    errors = np.concatenate([model.lagrangian_gradient(multipliers) * sizes, slackness])
    return float(np.abs(errors).max(initial=0.0))


def _verdict(model: Model, scales: Scales, before: Result, result: Result, settled: bool) -> Result:
    """Judge two rounds that ended at nearly the same point, and keep the better multipliers."""
    residuals = {
        kkt_residual(model, direction.multipliers, scales.variables): direction
        for direction in (before.direction, result.direction)
        if direction is not None
    }
    least = min(residuals, default=math.inf)
    acceptable = least <= _ACCEPTABLE * max(1.0, abs(model.point.cost), scales.cost)
    status = SolverStatus.CONVERGED if settled or acceptable else result.status
    return result._replace(status=status, direction=residuals.get(least))
