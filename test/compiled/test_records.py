"""What kernels can do beyond plain Numba, each against the same text run by Python."""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pytest

from ssqcqp_ros.compiled import (
    borrowed,
    by_reference,
    certain,
    clock,
    compilable,
    fetch_add,
    interpreted,
    kernel,
)


class Line(NamedTuple):
    slopes: np.ndarray
    offset: float

    @kernel
    def at(self, x):
        return self.slopes[0] * x + self.offset

    @compilable
    def twice(self, x):
        return self.at(self.at(x))


@kernel
def both_ways(line, x):
    return line.twice(x), by_reference(borrowed(line)).twice(x)


@interpreted(np.zeros(1))
def roots(coefficients):
    if not coefficients.any():
        raise ValueError("every number is a root")
    return np.roots(coefficients).real.copy() if coefficients[0] else None


@kernel
def first_root(coefficients):
    found = roots(coefficients)
    return np.inf if found is None else certain(found)[0]


@kernel
def count_up(counters, times):
    for _ in range(times):
        fetch_add(counters, 0, 1)
    return clock()


def test_a_record_s_methods_give_the_same_in_python_by_value_and_by_reference():
    line = Line(np.array([2.0]), 1.0)
    assert both_ways(line, 3.0) == both_ways.py_func(line, 3.0) == (15.0, 15.0)


def test_a_kernel_gets_the_result_or_the_exception_of_an_interpreted_function():
    assert [first_root(np.array([slope, -6.0])) for slope in (2.0, 0.0)] == [3.0, np.inf]
    with pytest.raises(ValueError, match="every number"):
        first_root(np.zeros(2))


def test_threads_lose_no_count_and_read_python_s_clock():
    counters, before = np.zeros(1, np.int64), time.perf_counter()
    with ThreadPoolExecutor(4) as pool:
        readings = list(pool.map(count_up, [counters] * 4, [200_000] * 4))
    assert counters[0] == 800_000
    assert before <= min(readings) <= max(readings) <= time.perf_counter()
