"""SS-QCQP for a problem in the form that `casadi.nlpsol` takes."""

from collections.abc import Mapping
from typing import Any

import casadi
import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.library.driver import Callback, Options, run, start_of
from ssqcqp_ros.library.functions import Function, Inequality, Range


def solve_casadi(
    problem: Mapping[str, Any],
    x0: ArrayLike,
    *,
    p: ArrayLike = (),
    lbx: ArrayLike = -np.inf,
    ubx: ArrayLike = np.inf,
    lbg: ArrayLike = -np.inf,
    ubg: ArrayLike | None = None,
    callback: Callback | None = None,
    maxiter: int | None = None,
    time_limit: float | None = None,
    tol: float | None = None,
) -> OptimizeResult:
    """Minimise `f` over `x`, with `lbx <= x <= ubx` and `lbg <= g <= ubg`, for parameters `p`.

    `problem` holds SX or MX expressions under "x" and "f", and optionally "g" and "p". With no
    limit on g at all, the constraint is `g <= 0`. The rest is as for `ssqcqp`.
    """
    options = Options(maxiter, time_limit, tol)
    if not {"x", "f"} <= set(problem) <= {"x", "f", "g", "p"}:
        raise InputError(
            f"the problem has the keys {list(problem)}; it needs 'x' and 'f', and may have 'g' "
            "and 'p'"
        )
    variables, kind = problem["x"], type(problem["x"])
    if kind not in (casadi.SX, casadi.MX) or not variables.is_valid_input():
        raise InputError(f"'x' is {variables!r}; it must be an SX or MX of plain symbols")
    symbols = [variables, problem.get("p", kind.sym("p", 0))]
    start = start_of(_vector("x0", x0, variables.numel()))
    parameters = _vector("p", p, symbols[1].numel())

    rows = problem.get("g", [])
    rows = casadi.vertcat(*rows) if isinstance(rows, list | tuple) else rows
    cost = _function("'f'", problem["f"], symbols, parameters)
    constraints = _function("'g'", rows, symbols, parameters)
    if ubg is None:
        ubg = np.inf if np.isfinite(_flat(lbg)).any() else 0.0
    inequality = Inequality(constraints, _flat(lbg), _flat(ubg))
    bounds = Range.of("lbx and ubx", _flat(lbx), _flat(ubx), len(start))
    return run(cost, [inequality], bounds, start, callback, options)


def _function(name: str, expression: Any, symbols: list[Any], parameters: Floats) -> Function:
    try:
        column = casadi.vec(type(symbols[0])(expression))
        values = casadi.Function("values", symbols, [column])
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(
            f"{name} must be an expression in 'x' and 'p' alone, all of them SX or all MX"
        ) from error
    jacobian = casadi.Function("jacobian", symbols, [casadi.jacobian(column, symbols[0])])

    def arguments(x: Floats) -> list[Floats]:
        pairs = zip((x, parameters), symbols, strict=True)
        return [numbers.reshape(symbol.shape, order="F") for numbers, symbol in pairs]

    return Function(
        name, lambda x: values(*arguments(x)).full(), lambda x: jacobian(*arguments(x)).sparse()
    )


def _flat(numbers: ArrayLike) -> Floats:
    """Flatten column by column, as CasADi does."""
    return np.array(numbers, dtype=float).ravel(order="F")


def _vector(name: str, numbers: ArrayLike, size: int) -> Floats:
    vector = _flat(numbers)
    if len(vector) != size and (len(vector) != 1 or size == 0):
        raise InputError(f"{name} has {len(vector)} values; the problem needs {size}")
    return np.resize(vector, size)
