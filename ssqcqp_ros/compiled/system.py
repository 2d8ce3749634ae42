"""What kernels need to work together against a deadline: cores, a clock, and counters."""

import math
import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, type_callable

from ssqcqp_ros.arrays import Indices

# The clock that `time.perf_counter` reads: the first on macOS, and else the second.
_CLOCK = getattr(time, "CLOCK_UPTIME_RAW", time.CLOCK_MONOTONIC)
_INT, _LONG = ir.IntType(32), ir.IntType(64)


def usable_cores() -> int:
    """Return how many cores this process may use, by its affinity and any container's quota."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    return cores


def clock() -> float:
    return time.perf_counter()


def fetch_add(counters: Indices, index: int, amount: int) -> int:
    """Add to a counter, and return what it was. Compiled, it is atomic and orders all writes."""
    counters[index] += amount
    return int(counters[index] - amount)


def pause() -> None:
    """Let any other thread that is ready have this core."""
    os.sched_yield()


type_callable(clock)(lambda _: lambda: types.float64)
type_callable(fetch_add)(lambda _: lambda counters, index, amount: types.int64)
type_callable(pause)(lambda _: lambda: types.none)


@lower_builtin(clock)  # type: ignore[untyped-decorator]
def _clock(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    reading = cgutils.alloca_once(builder, ir.LiteralStructType([_LONG, _LONG]))
    _call(builder, "clock_gettime", _INT(_CLOCK), reading)
    seconds, nanoseconds = (
        builder.sitofp(builder.load(cgutils.gep_inbounds(builder, reading, 0, i)), ir.DoubleType())
        for i in range(2)
    )
    return builder.fadd(seconds, builder.fmul(nanoseconds, ir.DoubleType()(1e-9)))


@lower_builtin(fetch_add, types.int64[::1], types.Integer, types.Integer)  # type: ignore[untyped-decorator]
def _fetch_add(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    counters = context.make_array(signature.args[0])(context, builder, values[0])
    amount = context.cast(builder, values[2], signature.args[2], types.int64)
    return builder.atomic_rmw("add", builder.gep(counters.data, [values[1]]), amount, "seq_cst")


@lower_builtin(pause)  # type: ignore[untyped-decorator]
def _pause(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    _call(builder, "sched_yield")
    return context.get_dummy_value()


def _call(builder: Any, name: str, *values: Any) -> None:
    kind = ir.FunctionType(_INT, [value.type for value in values])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)
