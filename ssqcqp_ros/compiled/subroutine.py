"""What a kernel calls: a function that is typed and lowered, but has no machine code of its own.

Numba would optimise a callee, and make its machine code, once more for each caller above it. Here
only the kernel that Python calls pays for that, so calls may be nested as deeply as reads best.
"""

import inspect
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import llvmlite.binding
from numba import typeof
from numba.core import caching, compiler, event, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.imputils import lower_builtin
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate

from ssqcqp_ros.compiled.cache_folder import drop_outdated, exclusively
from ssqcqp_ros.compiled.digest import renamed
from ssqcqp_ros.compiled.libraries import Unoptimised


class _Version(NamedTuple):
    """A subroutine for one list of argument types."""

    signature: Any
    descriptor: Any
    library: Unoptimised

    @property
    def codegen(self) -> Any:
        """Numba's cache asks for this."""
        return self.library.codegen


class _Storage(caching.CacheImpl):
    def reduce(self, version: _Version) -> tuple[Any, Any, bytes]:
        version.descriptor.typemap = version.descriptor.calltypes = None
        return version.signature, version.descriptor, version.library.serialize_using_bitcode()[2]

    def rebuild(self, context: Any, stored: tuple[Any, Any, bytes]) -> _Version:
        signature, descriptor, bitcode = stored
        library = Unoptimised(context.codegen(), descriptor.qualname)
        library._final_module = llvmlite.binding.parse_bitcode(bitcode)
        library._finalize_final_module()
        return _Version(signature, descriptor, library)

    def check_cachable(self, version: _Version) -> bool:
        return True


class _Cache(caching.Cache):
    _impl_class = _Storage


class Subroutine:
    """Arguments go by position, and none has a default."""

    defined: ClassVar[int] = 0

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self._options = function, options
        self._versions: dict[tuple[Any, ...], _Version] = {}
        Subroutine.defined += 1

    @cached_property
    def py_func(self) -> Any:
        return renamed(self._function, "inner")

    @cached_property
    def numba_type(self) -> Any:
        """That of a global name which stands for it."""
        return types.Function(self._template)

    def bound_to(self, record: Any) -> Any:
        """Return its type as a method of a record."""
        return types.BoundFunction(self._template, record)

    def compile_for(self, examples: Sequence[Any]) -> None:
        """Compile the version that would take these arguments."""
        with global_compiler_lock:
            cpu_target.target_context.refresh()
            self._version(tuple(map(typeof, examples)))

    @cached_property
    def _template(self) -> Any:
        """Numba tries arguments' types before their values, so a constant makes no new version."""

        def generic(template: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            if keywords:
                return None
            if hasattr(template, "this"):
                signature = self._version((template.this, *arguments)).signature
                return signature.replace(pysig=inspect.signature(self.py_func)).as_method()
            return self._version(arguments).signature

        @lower_builtin(self, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
        def call(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            version = self._version(tuple(signature.args))
            context.add_linking_libs([version.library])
            return context.call_internal(builder, version.descriptor, version.signature, values)

        return type(self._function.__name__, (AbstractTemplate,), {"key": self, "generic": generic})

    @cached_property
    def _cache(self) -> Any:
        try:
            cache = _Cache(self.py_func)
        except RuntimeError:  # no place can be written
            return caching.NullCache()
        drop_outdated(cache.cache_path, self._function)
        return cache

    def _version(self, arguments: tuple[Any, ...]) -> _Version:
        if arguments not in self._versions:
            with exclusively(self._cache.cache_path, self.py_func.__qualname__):
                version = self._cache.load_overload(arguments, cpu_target.target_context)
                if version is None:
                    version = self._compile(arguments)
                    self._cache.save_overload(arguments, version)
            self._versions[arguments] = version
        return self._versions[arguments]

    def _compile(self, arguments: tuple[Any, ...]) -> _Version:
        flags, target = compiler.Flags(), cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, self._options | {"no_cpython_wrapper": True})
        flags.no_compile = True
        library = Unoptimised(target.codegen(), self.py_func.__qualname__)
        with event.trigger_event("numba:compile", data={"dispatcher": self}):
            contexts = cpu_target.typing_context, target
            result = compiler.compile_extra(
                *contexts, self.py_func, arguments, None, flags, {}, library
            )
            library.finalize()
        return _Version(result.signature, result.fndesc, library)
