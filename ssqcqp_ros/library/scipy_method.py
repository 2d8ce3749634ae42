"""SS-QCQP as a custom method of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
)

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.library.driver import Callback, Options, run, start_of
from ssqcqp_ros.library.functions import Function, Inequality, Range, refuse_equality


def ssqcqp(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    jac: Callable[..., Any] | None = None,
    hess: object = None,
    hessp: object = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callback | None = None,
    *,
    maxiter: int | None = None,
    time_limit: float | None = None,
    tol: float | None = None,
    disp: bool = False,
    **unknown: object,
) -> OptimizeResult:
    """Minimise under inequalities, with every iterate feasible: `minimize(..., method=ssqcqp)`.

    The options are `maxiter` (1000), `time_limit` in seconds (none), `tol` (1e-7) and `disp`.
    Hessians are not used. An infeasible start is restored first; an equality raises a ValueError.
    Beside SciPy's usual fields the result has `maxcv`, `multipliers`, `bound_multipliers`,
    `kkt_residual`, `restored` and `restoration_nit`; docs/library.md describes them.
    """
    if unknown:
        known = "ssqcqp takes maxiter, time_limit, tol and disp"
        message = f"Unknown solver options: {', '.join(unknown)}; {known}"
        warnings.warn(message, OptimizeWarning, stacklevel=3)
    options, start = Options(maxiter, time_limit, tol), start_of(x0)
    if constraints is None:
        constraints = ()
    elif isinstance(constraints, Mapping) or not isinstance(constraints, Iterable):
        constraints = (constraints,)
    inequalities = [
        _inequality(f"constraint {index}", constraint, len(start))
        for index, constraint in enumerate(constraints)
    ]
    cost = _function("the objective", fun, jac, args)
    result = run(cost, inequalities, _bounds(bounds, len(start)), start, callback, options)
    if disp:
        print(f"{result.message} Cost {result.fun:.10g} after {result.nit} iterations.")
    return result


def _function(name: str, values: object, jacobian: object, args: Any = ()) -> Function:
    if not callable(values):
        raise InputError(f"the 'fun' of {name} is {values!r}; it must be a function")
    extra = _extra_arguments(values, args)
    derivative = (lambda x: jacobian(x, *extra)) if callable(jacobian) else None
    return Function(name, lambda x: values(x, *extra), derivative)


def _extra_arguments(function: Callable[..., Any], args: Any) -> tuple[Any, ...]:
    """Unpack any iterable as SciPy does, unless it is an array that fits only whole."""
    if not np.iterable(args):
        return (args,)
    unpacked = tuple(args)
    if isinstance(args, tuple | list):
        return unpacked
    try:
        inspect.signature(function).bind(None, *unpacked)
    except TypeError:
        return (args,)
    except ValueError:  # a built-in that states no signature
        pass
    return unpacked


def _inequality(name: str, constraint: object, size: int) -> Inequality:
    if isinstance(constraint, LinearConstraint):
        matrix = constraint.A
        if matrix.shape[1] != size:
            raise InputError(f"{name} has {matrix.shape[1]} columns; it needs {size}, as x0 has")
        return Inequality(
            Function(name, matrix.dot, lambda _: matrix), constraint.lb, constraint.ub
        )
    if isinstance(constraint, NonlinearConstraint):
        return Inequality(
            _function(name, constraint.fun, constraint.jac), constraint.lb, constraint.ub
        )
    if not isinstance(constraint, Mapping):
        raise InputError(
            f"{name} is {constraint!r}; give a dict, a LinearConstraint or a NonlinearConstraint"
        )
    kind = str(constraint.get("type")).lower()
    if kind == "eq":
        raise refuse_equality(name)
    if kind != "ineq":
        raise InputError(f"the 'type' of {name} is {constraint.get('type')!r}; it must be 'ineq'")
    parts = constraint.get("fun"), constraint.get("jac"), constraint.get("args", ())
    return Inequality(_function(name, *parts), 0.0, np.inf)


def _bounds(bounds: Any, size: int) -> Range:
    pairs: Any = () if bounds is None else bounds
    if isinstance(bounds, Bounds):
        pairs = zip(*np.broadcast_arrays(np.ravel(bounds.lb), np.ravel(bounds.ub)), strict=True)
    try:
        limits = [(_limit(low, -np.inf), _limit(high, np.inf)) for low, high in pairs]
    except (TypeError, ValueError):
        raise InputError(
            f"bounds is {bounds!r}; give a Bounds, or a (lower, upper) pair for each variable"
        ) from None
    lower, upper = np.transpose(limits or [(-np.inf, np.inf)])
    return Range.of("bounds", lower, upper, size)


def _limit(given: Any, absent: float) -> float:
    return absent if given is None else float(np.asarray(given).item())
