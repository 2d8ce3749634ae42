"""The one place where functions are handed to Numba.

Numba caches beside the source, or in the user's cache folder when the install is read-only. Where
neither can be written, each process compiles anew.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # The node publishes from one thread while another solves.
    "nogil": True,
    # Division by zero gives inf or NaN, which callers reject, in place of an exception.
    "error_model": "numpy",
    # Lets sums vectorise. The flags that assume finite numbers stay off.
    "fastmath": {"reassoc", "contract"},
    # Kernels are never passed around as values, and this wrapper takes time to compile.
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function at its first call, and keep the result on disk."""
    return _compile(function, counted=True)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that neither makes nor returns an array, and so counts no references.

    Counting them for every array of every argument can cost more than a short function itself.
    """
    return _compile(function, counted=False)


def _compile(function: Function, counted: bool) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, _nrt=counted, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(_nrt=counted, **_OPTIONS)(function))
