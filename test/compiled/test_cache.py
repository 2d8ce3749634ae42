import os
import subprocess
import sys

import pytest

SOURCES = {
    "__init__.py": "",
    "constants.py": "GAIN = 2\n",
    "unrelated.py": "OTHER = 1\n",
    "parts/__init__.py": "",
    "parts/callee.py": """
from ssqcqp_ros.compiled import kernel
from ..constants import GAIN

@kernel
def scaled(x):
    return GAIN * x
""",
    "caller.py": """
from ssqcqp_ros.compiled import kernel
from toy.parts import (
    callee as inner,
)

@kernel
def answer(x):
    return inner.scaled(x) + 1
""",
}
SCRIPT = "from toy.caller import answer; print(answer(10), len(answer.stats.cache_hits))"


@pytest.fixture
def toy(tmp_path):
    for name, text in SOURCES.items():
        path = tmp_path / "toy" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    return tmp_path / "toy"


def answer_and_hits(toy, **environment):
    done = subprocess.run(
        [sys.executable, "-B", "-c", SCRIPT],
        env=os.environ | {"NUMBA_CACHE_DIR": ""} | environment,
        cwd=toy.parent,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return tuple(map(int, done.stdout.split()))


def test_the_cache_follows_the_content_of_what_a_kernel_imports(toy, tmp_path):
    folder = tmp_path / "cache"
    assert answer_and_hits(toy, NUMBA_CACHE_DIR=str(folder)) == (21, 0)
    files = len(list(folder.rglob("*.nb?")))

    (toy / "unrelated.py").write_text("OTHER = 2\n")
    os.utime(toy / "constants.py", (1, 1))
    assert answer_and_hits(toy, NUMBA_CACHE_DIR=str(folder)) == (21, 1)

    (toy / "constants.py").write_text("GAIN = 3\n")
    os.utime(toy / "constants.py", (1, 1))
    assert answer_and_hits(toy, NUMBA_CACHE_DIR=str(folder)) == (31, 0)
    assert len(list(folder.rglob("*.nb?"))) == files > 0


def test_kernels_run_where_no_cache_can_be_written(toy):
    # A file in a folder's place stops even root.
    for folder in (toy, toy / "parts"):
        (folder / "__pycache__").touch()
    assert answer_and_hits(toy, XDG_CACHE_HOME=str(toy / "__pycache__")) == (21, 0)
