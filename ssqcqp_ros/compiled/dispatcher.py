"""What Python calls: a dispatcher of Numba's that shares its cache safely."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from ssqcqp_ros.compiled.cache_folder import drop_outdated, exclusively
from ssqcqp_ros.compiled.digest import renamed
from ssqcqp_ros.compiled.libraries import WholeKernelCompiler
from ssqcqp_ros.compiled.subroutine import Subroutine


class Kernel(CPUDispatcher):
    """Other kernels call its `subroutine`, which needs no code to unpack Python's objects."""

    defined: ClassVar[list["Kernel"]] = []

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self.subroutine = function, Subroutine(function, options)
        super().__init__(renamed(function, "entry"), {}, options, WholeKernelCompiler)
        Kernel.defined.append(self)

    @cached_property
    def cache_folder(self) -> str | None:
        """None if no place can be written. It is found late, since a process uses few kernels."""
        try:
            self.enable_caching()
        except RuntimeError:
            return None
        folder: str = self.stats.cache_path
        drop_outdated(folder, self._function)
        return folder

    def compile(self, sig: Any) -> Any:
        """Numba's own lock comes first, or two threads could each wait for the other's."""
        with global_compiler_lock, exclusively(self.cache_folder, self.py_func.__qualname__):
            return super().compile(sig)

    @property
    def _numba_type_(self) -> Any:
        return self.subroutine.numba_type
