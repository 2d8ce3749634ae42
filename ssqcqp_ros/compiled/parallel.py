"""Compiling on all cores.

Numba learns a kernel's types from a call, and compiles on one core. So other processes make the
same calls in other orders, and each loads from the cache what another has compiled.
"""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeAlias

from numba.core import event

from ssqcqp_ros.compiled.cache_folder import exclusively
from ssqcqp_ros.compiled.dispatcher import Kernel
from ssqcqp_ros.compiled.subroutine import Subroutine
from ssqcqp_ros.compiled.system import usable_cores

# Is told how many kernels have been compiled, and how many there are. Any thread may call it.
Progress: TypeAlias = Callable[[int, int], None]

_MEMORY = 1e9  # bytes that the machine must have for each process
# New objects between two collections. At Python's default, collecting takes a tenth of the time.
_ALLOCATIONS = 100_000
_SPARE_TIME_ONLY = 19  # the niceness of the helper that has no core of its own
_compiling_now = threading.Event()


@contextmanager
def compiling_in_parallel(helpers: Sequence[Sequence[str]], progress: Progress) -> Iterator[None]:
    """If the block has to compile, run Python with as many of these arguments as there are cores.

    The block does not depend on those processes, and they end with it.
    """
    with ExitStack() as stack:
        pipes: list[int] = []

        def report(kernel: Kernel | Subroutine) -> None:
            if not pipes:
                pipes.append(stack.enter_context(_counting(progress)))
                stack.enter_context(_helping(helpers, pipes[0]))
                _compiling_now.set()
                stack.callback(_compiling_now.clear)
            _write_name(kernel, pipes[0])

        with _compiling(report):
            yield


def compile_ahead(function: Any, *examples: object) -> None:
    """Compile a part of a kernel that a helper is at work on, for arguments like these.

    It is not run. With nothing being compiled, it is not even loaded.
    """
    if _compiling_now.is_set():
        function.subroutine.compile_for(examples)


@contextmanager
def as_helper() -> Iterator[None]:
    """A helper reports on its standard output, and so also ends if nothing reads that any more."""
    with _compiling(lambda kernel: _write_name(kernel, sys.stdout.fileno())):
        yield


class _Listener(event.Listener):
    def __init__(self, report: Callable[[Kernel | Subroutine], None]) -> None:
        self._report, self._thread = report, threading.get_ident()

    def on_start(self, started: Any) -> None:
        kernel = started.data["dispatcher"]
        if isinstance(kernel, Kernel | Subroutine) and threading.get_ident() == self._thread:
            self._report(kernel)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def _compiling(report: Callable[[Kernel | Subroutine], None]) -> Iterator[None]:
    """Report each kernel that this thread does not find in the cache."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_ALLOCATIONS)
    try:
        with event.install_listener("numba:compile", _Listener(report)):
            yield
    finally:
        gc.set_threshold(*thresholds)


def _write_name(kernel: Kernel | Subroutine, pipe: int) -> None:
    os.write(
        pipe, f"{kernel.py_func.__module__}.{kernel.py_func.__code__.co_firstlineno}\n".encode()
    )


@contextmanager
def _counting(progress: Progress) -> Iterator[int]:
    """Give a pipe that takes kernels' names, a line each."""
    reading, writing = os.pipe()

    def count() -> None:
        names = set[bytes]()
        with os.fdopen(reading, "rb") as lines:
            for name in lines:
                names.add(name)
                progress(len(names), Subroutine.defined)

    thread = threading.Thread(target=count, name="compiling", daemon=True)
    thread.start()
    try:
        yield writing
    finally:
        os.close(writing)
        thread.join()


@contextmanager
def _helping(helpers: Sequence[Sequence[str]], pipe: int) -> Iterator[None]:
    """Of several planners that start together, only one has helpers."""
    path = {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"}
    with ExitStack() as stack:
        folder = Kernel.defined[0].cache_folder
        is_first = stack.enter_context(exclusively(folder, "helpers", patience=0))
        for number, arguments in enumerate(helpers[: _helper_count()] if is_first else (), 1):
            with suppress(OSError):
                process = subprocess.Popen(
                    [sys.executable, *arguments],
                    stdin=subprocess.DEVNULL,
                    stdout=pipe,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | path,
                )
                stack.callback(process.wait)
                stack.callback(process.kill)
                if number == usable_cores():
                    os.setpriority(os.PRIO_PROCESS, process.pid, _SPARE_TIME_ONLY)
        yield


def _helper_count() -> int:
    """With this process that is one more than the cores, since one often waits for another."""
    cores = usable_cores()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return max(min(cores, int(memory / _MEMORY) - 1), 0) if cores > 1 else 0
