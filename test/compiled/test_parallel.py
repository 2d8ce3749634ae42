import os
import subprocess
import sys

import pytest

KERNELS = """
from ssqcqp_ros.compiled import kernel

@kernel
def inner(x):
    return 2 * x

@kernel
def first(x):
    return inner(x) + 1

@kernel
def second(x):
    return inner(x) + 2
"""
HELPER = """
import time
from ssqcqp_ros.compiled.parallel import as_helper
from toy import second

with as_helper():
    second(1)
open("helped", "w").close()
time.sleep(600)
"""
MAIN = """
import os, sys, time
import psutil
from ssqcqp_ros.compiled.parallel import compiling_in_parallel
from toy import first, second

told = []
with compiling_in_parallel([["-m", sys.argv[1]]], lambda *counts: told.append(counts)):
    answer = first(1)
    while sys.argv[1] == "helper" and not os.path.exists("helped"):
        time.sleep(0.05)
    helpers = len(psutil.Process().children())
    answer += second(1)
print(answer, helpers, len(second.stats.cache_hits), told[-1:], psutil.Process().children())
"""
AHEAD = """
from ssqcqp_ros.compiled.parallel import compile_ahead, compiling_in_parallel
from toy import first, inner

with compiling_in_parallel([], lambda *counts: None):
    compile_ahead(inner, 1j)
    first(1)
    compile_ahead(inner, 1.5)
print(*(kind for kind, in inner.subroutine._versions))
"""
TOGETHER = """
import sys
from toy import first

print("ready", flush=True)
sys.stdin.read()
print(first(1), first(1.5), len(first.stats.cache_misses))
"""


@pytest.fixture
def python(tmp_path):
    (tmp_path / "toy.py").write_text(KERNELS)
    (tmp_path / "helper.py").write_text(HELPER)

    def start(*arguments):
        return subprocess.Popen(
            [sys.executable, "-c", *arguments],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            cwd=tmp_path,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    return start


def output(process):
    return process.communicate(timeout=120)[0].strip()


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="one core gets no helper")
def test_a_helper_compiles_a_part_and_ends_with_the_block_and_a_full_cache_needs_none(python):
    assert output(python(MAIN, "helper")) == "7 1 1 [(3, 3)] []"
    assert output(python(MAIN, "helper")) == "7 0 1 [] []"


def test_nothing_depends_on_a_helper_that_fails(python):
    answer, _, hits, rest = output(python(MAIN, "missing")).split(" ", 3)
    assert (answer, hits, rest) == ("7", "0", "[(3, 3)] []")


def test_processes_that_start_together_compile_each_version_once(python):
    processes = [python(TOGETHER) for _ in range(2)]
    assert [process.stdout.readline() for process in processes] == ["ready\n"] * 2
    for process in processes:
        process.stdin.close()
        process.stdin = None
    answers = [output(process).split() for process in processes]
    assert [answer[:2] for answer in answers] == [["3", "4.0"]] * 2
    assert sum(int(answer[2]) for answer in answers) == 2


def test_a_part_is_compiled_ahead_only_once_something_has_missed_the_cache(python):
    assert python(AHEAD).communicate()[0].split() == ["int64", "float64"]
    assert python(AHEAD).communicate()[0].split() == []
