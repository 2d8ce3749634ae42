"""What a kernel is: a dispatcher of Numba's that compiles less, and shares its cache safely."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any, ClassVar

from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from ssqcqp_ros.compiled.cache_folder import drop_outdated, locked
from ssqcqp_ros.compiled.digest import digest_of


class CachedDispatcher(CPUDispatcher):
    """It looks for its cache at its first use, since a process uses few of the kernels."""

    def __init__(self, function: Any, role: str, digest: str, options: dict[str, Any]) -> None:
        self._digest = digest
        named = _renamed(function, f"{function.__qualname__}_{role}_{digest}")
        super().__init__(named, locals={}, targetoptions=options | {"nopython": True})

    @cached_property
    def cache_folder(self) -> str | None:
        """None if no place can be written."""
        try:
            self.enable_caching()
        except RuntimeError:
            return None
        folder: str = self.stats.cache_path
        drop_outdated(folder, Path(self.py_func.__code__.co_filename).stem, self._digest)
        return folder

    def compile(self, sig: Any) -> Any:
        """Numba's own lock comes first, or two threads could each wait for the other's."""
        with global_compiler_lock:
            folder, name = self.cache_folder, self.py_func.__qualname__
            with locked(folder, name) if folder else nullcontext():
                return super().compile(sig)


class Kernel(CachedDispatcher):
    """Python calls this, and other kernels call a twin that cannot take Python's objects.

    Most are only ever called by others, and the code to unpack their records would take a quarter
    of all the time to compile.
    """

    defined: ClassVar[list["Kernel"]] = []

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self._options = function, options
        super().__init__(function, "entry", digest_of(function.__module__), options)
        Kernel.defined.append(self)

    @cached_property
    def _twin(self) -> CachedDispatcher:
        options = self._options | {"no_cpython_wrapper": True}
        return CachedDispatcher(self._function, "inner", self._digest, options)

    @property
    def _numba_type_(self) -> types.Dispatcher:
        return types.Dispatcher(self._twin)


def _renamed(function: FunctionType, name: str) -> FunctionType:
    code, defaults = function.__code__, function.__defaults__
    copy = FunctionType(code, function.__globals__, None, defaults, function.__closure__)
    copy.__qualname__ = name
    return copy
