"""The continuous-time system dx/dt = u(x), of which the loop takes safeguarded Euler steps."""

import math

import numpy as np
import scipy.integrate

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.solver.directions.subproblem import Subproblem
from ssqcqp_ros.solver.method import Method
from ssqcqp_ros.solver.problem import Problem
from ssqcqp_ros.solver.state import no_step


def velocity(problem: Problem, x: Floats, method: Method) -> Floats:
    """Return u(x) with the method's first metric and weights; NaN where there is none.

    Unlike the loop, this is defined a little outside the feasible set, where an integrator's
    stages fall. There it leads back in.
    """
    point = problem.evaluate(x)
    model, none = problem.linearize(point), no_step(point)
    rows, weights = (
        method.rows.choose(point, none),
        method.weights.choose(model, problem.curved, none),
    )
    basis, limits = method.metric.basis(model), rows.limits(-method.alpha * point.constraints)
    subproblem = Subproblem(basis, model.gradient, model.jacobian, weights, limits, rows.chosen)
    direction = method.directions.solve(subproblem, none.direction, math.inf)
    return direction.step if direction else np.full(len(x), np.nan)


def integrate(
    problem: Problem, start: Floats, method: Method, times: Floats, tolerance: float = 1e-6
) -> Floats:
    """Return x at each of the rising `times`, as (times, variables), from `start` at time zero.

    The exact flow stays feasible. These samples do so only to about the integrator's `tolerance`.
    """
    # SciPy would shrink its first step for ever.
    if not np.isfinite(velocity(problem, start, method)).all():
        raise ValueError("the flow has no direction at its start; start from a feasible point")
    solution = scipy.integrate.solve_ivp(
        lambda _, x: velocity(problem, x, method),
        (0.0, times[-1]),
        start,
        # The field has kinks where rows join and leave, which a higher order gains nothing on.
        method="RK23",
        t_eval=times,
        rtol=tolerance,
        atol=tolerance,
    )
    if not solution.success:
        raise RuntimeError(
            f"the flow could not be followed to time {times[-1]}: {solution.message}"
        )
    return solution.y.T
