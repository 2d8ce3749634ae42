"""Calling back from a kernel into Python, for libraries that only Python can reach.

Numba's own `objmode` does that too, but it compiles anew in each process, at the first call.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numba
from numba.core import cgutils, types
from numba.extending import lower_builtin

Function = TypeVar("Function", bound=Callable[..., Any])


def interpreted(example: object) -> Callable[[Function], Function]:
    """Let kernels call a module's function, which returns None or something like the example."""

    def register(function: Function) -> Function:
        result = types.Optional(numba.typeof(example))

        def generic(_: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            return result(*arguments)

        base = numba.core.typing.templates.AbstractTemplate
        template = type(function.__name__, (base,), {"key": function, "generic": generic})
        function._numba_type_ = types.Function(template)  # type: ignore[attr-defined]
        lower_builtin(function, types.VarArg(types.Any))(lambda *given: _call(function, *given))
        return function

    return register


class _Constants:
    """Stands for the environment in which Numba keeps dtypes, which a subroutine has none of."""

    def __init__(self, python: Any) -> None:
        self._python = python

    def add_const(self, value: object) -> object:
        return value

    def read_const(self, value: object) -> Any:
        return self._python.unserialize(self._python.serialize_object(value))


def _call(function: Any, context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    python, arguments = context.get_python_api(builder), types.Tuple(signature.args)
    lock, constants = python.gil_ensure(), _Constants(python)
    packed = context.make_tuple(builder, arguments, values)
    context.nrt.incref(builder, arguments, packed)
    boxed = python.from_native_value(arguments, packed, constants)
    returned = python.call(constants.read_const(function), boxed)
    python.decref(boxed)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, returned)):
        python.gil_release(lock)
        context.call_conv.return_exc(builder)
    result = python.to_native_value(signature.return_type, returned)
    python.decref(returned)
    python.gil_release(lock)
    return result.value
