"""The one place where functions are handed to Numba.

Numba caches beside the source, or in the user's cache folder when the install is read-only. Where
neither can be written, each process compiles anew.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numba

from ssqcqp_ros.compiled.dispatcher import Kernel
from ssqcqp_ros.compiled.interpreter import interpreted
from ssqcqp_ros.compiled.records import borrowed, by_reference, certain
from ssqcqp_ros.compiled.subroutine import Subroutine
from ssqcqp_ros.compiled.system import clock, fetch_add, pause

__all__ = [
    "borrowed",
    "by_reference",
    "certain",
    "choice",
    "clock",
    "compilable",
    "fetch_add",
    "inlined_kernel",
    "interpreted",
    "kernel",
    "lean_kernel",
    "pause",
]

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

_OPTIONS: dict[str, Any] = {
    "nopython": True,
    # Several threads solve, while the node publishes from another.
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


def inlined_kernel(function: Function) -> Function:
    """A `lean_kernel` that is compiled into its callers, for the inside of a hot loop.

    A call copies every field of every record that it is given, which can take longer than the work.
    """
    return _compile(function, counted=False, inlined=True)


def compilable(function: Function) -> Function:
    """Leave a function as it is for Python, and compile it for the kernels that call it.

    So one text serves Python's objects, and named tuples whose methods are kernels or compilable.
    """
    subroutine = Subroutine(function, _OPTIONS | {"_nrt": True})
    function.__dict__.update(subroutine=subroutine, _numba_type_=subroutine.numba_type)
    return function


def choice(kernels: Sequence[Callable[..., Result]]) -> Callable[..., Result]:
    """Return a lean kernel whose first argument says which of these gets the others.

    Numba cannot cache it, but it does cache the kernels that call it. So call it only from those.
    """
    first = kernels[0]
    if len(kernels) == 1:
        return _inlined(lambda _, *arguments: first(*arguments), first)
    later = choice(kernels[1:])

    def chosen(place: int, *arguments: Any) -> Result:
        return first(*arguments) if place == 0 else later(place - 1, *arguments)

    return _inlined(chosen, first)


def _inlined(function: Callable[..., Result], first: Callable[..., Any]) -> Callable[..., Result]:
    """Each gets a name of its own, since code from several processes is linked by name."""
    function.__qualname__ = f"from_{first.__module__}_{first.__name__}"
    options = _OPTIONS | {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    return cast(Callable[..., Result], numba.jit(**options)(function))


def _compile(function: Function, counted: bool, inlined: bool = False) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    return cast(Function, Kernel(function, _OPTIONS | {"_nrt": counted, "forceinline": inlined}))
