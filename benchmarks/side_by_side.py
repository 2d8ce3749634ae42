"""The first run, a warm start and a tick, side by side with another commit of this repository.

Both use this environment's libraries, so pip's part is left out. It exits 1 unless the starts take
at most half of the other's time, and the tick 0.4.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from common import FLOORS, parser, public_data, report, results_folder

REPOSITORY, REPEATS = Path(__file__).resolve().parents[1], 5
SIMULATE = sys.executable, "-m", "ssqcqp_ros", "simulate"


def checked_out(commit, folder):
    (folder / ".venv").mkdir(parents=True)
    archive = subprocess.check_output(["git", "archive", commit], cwd=REPOSITORY)
    subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    return folder


def run(tree, *command):
    """Return the seconds that a command took, and its output."""
    environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(tree / "cache")}
    began = time.perf_counter()
    done = subprocess.run(command, cwd=tree, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command} has failed:\n{done.stdout}{done.stderr}")
    return time.perf_counter() - began, done.stdout


def cold_demo(tree):
    programs = f"BIN={Path(sys.executable).parent}"
    return run(tree, "make", "demo", programs, "--old-file", ".venv/installed")[0]


def warm_simulations(trees):
    """Return the median of each. The first round is left out, since it may have to compile."""
    command = *SIMULATE, FLOORS / "basic/head_on.yaml"
    rounds = [[run(tree, *command)[0] for tree in trees] for _ in range(REPEATS + 1)]
    return np.median(rounds[1:], axis=0).tolist()


def median_ticks(trees, scenario):
    command = *SIMULATE, scenario, "--set=planner.iterations=2", "--json", "--no-plots"
    return [json.loads(run(tree, *command)[1])["tick_ms"]["p50"] / 1e3 for tree in trees]


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--against", default="4884cec", help="the commit to compare HEAD with")
    options = arguments.parse_args()
    out = results_folder(options.out, "side_by_side")
    hundred = public_data("scenarios/cl-cbs/agents100_ex0.yaml")
    with tempfile.TemporaryDirectory() as scratch:
        commits = {"new": "HEAD", "old": options.against}
        trees = [checked_out(commit, Path(scratch, name)) for name, commit in commits.items()]
        times = [
            ("cold make demo", *map(cold_demo, trees), 0.5),
            ("warm simulate", *warm_simulations(trees), 0.5),
            ("median tick of 100 vehicles", *median_ticks(trees, hundred), 0.4),
        ]
    rows = [[name, new, old, new / old, most] for name, new, old, most in times]
    columns = ["run", "HEAD s", f"{options.against} s", "ratio", "target"]
    report(out / "side_by_side.csv", columns, rows)
    return int(any(ratio > most for *_, ratio, most in rows))


if __name__ == "__main__":
    sys.exit(main())
