"""What both front ends share: the options, the run from any start, and its result."""

import functools
import inspect
import itertools
import math
import numbers
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.library.functions import Function, Inequality, Range
from ssqcqp_ros.library.program import Program
from ssqcqp_ros.solver.loop import Result
from ssqcqp_ros.solver.problem import Point
from ssqcqp_ros.solver.restoration import restore
from ssqcqp_ros.solver.rounds import kkt_residual, solve_in_rounds
from ssqcqp_ros.solver.status import SolverStatus

Callback = Callable[..., Any]

_DEFAULT_ITERATIONS = 1000
# Squared, this is a change of the cost just above round-off.
_DEFAULT_TOLERANCE = 1e-7
_MESSAGES = {
    SolverStatus.CONVERGED: "Converged to a point that meets the KKT conditions.",
    SolverStatus.STALLED: f"{SolverStatus.STALLED.sentence} Check that the functions are smooth "
    "and bounded below, and that the derivatives are theirs.",
    SolverStatus.INFEASIBLE_START: "The start is infeasible, and restoration failed: it found no "
    "point that keeps every constraint and has a finite cost.",
}


@dataclass(frozen=True)
class Options:
    """When to stop. None stands for the default."""

    maxiter: float | None = None
    time_limit: float | None = None
    tol: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not (isinstance(value, numbers.Real) and float(value) >= 0):
                raise InputError(f"{name} is {value!r}; it must be a number, zero or more")


def start_of(x0: ArrayLike) -> Floats:
    """Check a start, and return it as a vector."""
    start = np.array(x0, dtype=float).ravel()
    if not len(start) or not np.isfinite(start).all():
        raise InputError(f"x0 is {start}; it must hold a finite number for each variable")
    return start


def run(
    cost: Function,
    inequalities: list[Inequality],
    bounds: Range,
    start: Floats,
    callback: Callback | None,
    options: Options,
) -> OptimizeResult:
    """Restore the start if need be, then improve it."""
    _warm_up()
    seconds = math.inf if options.time_limit is None else options.time_limit
    deadline = time.perf_counter() + seconds
    # Trials may fall where a function is undefined. They are rejected, and need no warning.
    with np.errstate(all="ignore"):
        program = Program(cost, inequalities, bounds, start)
        first, restoring = restore(program, start[program.free], deadline)
        late = time.perf_counter() >= deadline
        outcome = _improve(program, first, _observer(program, callback), options, deadline)
        result = _report(program, outcome)
    result.restored = first.feasible and not np.array_equal(program.whole(first.x), start)
    result.restoration_nit = restoring
    if late and not first.feasible:
        result.message += f" {SolverStatus.TIME_LIMIT.sentence}"
    return result


def _improve(
    program: Program,
    first: Point,
    observer: Callable[[Point], bool],
    options: Options,
    deadline: float,
) -> Result:
    if not first.feasible:
        return Result(first, SolverStatus.INFEASIBLE_START, 0, None)
    if not len(program.free):
        return Result(first, SolverStatus.CONVERGED, 0, None)
    iterations = _DEFAULT_ITERATIONS if options.maxiter is None else options.maxiter
    return solve_in_rounds(
        program,
        first,
        tolerance=_DEFAULT_TOLERANCE if options.tol is None else options.tol,
        iterations=int(min(iterations, sys.maxsize)),
        deadline=deadline,
        callback=observer,
    )


def _observer(program: Program, callback: Callback | None) -> Callable[[Point], bool]:
    """Call back in whichever of SciPy's ways the callback's signature asks for."""
    if callback is None:
        return lambda _: False
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:  # some built-in functions have no signature
        parameters = inspect.Signature().parameters
    required = [
        one
        for one in parameters.values()
        if one.default is one.empty and one.kind <= one.POSITIONAL_OR_KEYWORD
    ]
    count = itertools.count(1)

    def observe(point: Point) -> bool:
        x = program.whole(point.x)
        state = OptimizeResult(x=x, fun=point.cost, maxcv=_violation(point), nit=next(count))
        try:
            if set(parameters) == {"intermediate_result"}:
                callback(intermediate_result=state)
            elif len(required) == 2:  # as trust-constr does
                return bool(callback(x, state))
            else:
                callback(x)
        except StopIteration:
            return True
        return False

    return observe


def _report(program: Program, outcome: Result) -> OptimizeResult:
    point, status, direction = outcome.point, outcome.status, outcome.direction
    multipliers = direction.multipliers if direction else np.zeros(len(point.constraints))
    gradient, of_values, of_bounds = program.explain(point, multipliers)
    residual = kkt_residual(program.linearize(point), multipliers)
    return OptimizeResult(
        x=program.whole(point.x),
        fun=point.cost,
        jac=gradient if point.feasible else np.full(len(gradient), np.nan),
        success=status is SolverStatus.CONVERGED,
        status=int(status),
        message=_MESSAGES.get(status, status.sentence),
        maxcv=_violation(point),
        multipliers=of_values,
        bound_multipliers=of_bounds,
        kkt_residual=residual if point.feasible else math.nan,
        nit=outcome.iterations,
        nfev=program.cost.calls,
        njev=program.cost.derivative_calls,
    )


def _violation(point: Point) -> float:
    return math.inf if math.isnan(point.max_constraint) else max(0.0, point.max_constraint)


@functools.cache
def _warm_up() -> None:
    """Load or compile the kernels, so that the first call's time limit is spent on solving."""
    start = np.ones(1)
    program = Program(Function("", np.sum, None), [], Range.of("", 0.0, 1.0, 1), start)
    _improve(program, program.evaluate(start), lambda _: False, Options(), math.inf)
