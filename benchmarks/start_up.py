"""How soon a newcomer sees a result, side by side with another commit of this repository.

Both use this environment's libraries, so pip's part is left out. It exits 1 unless each time is at
most half of the other's.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from common import SCENARIOS, parser, report, results_folder

REPOSITORY, MOST_RATIO, REPEATS = Path(__file__).resolve().parents[1], 0.5, 5


def checked_out(commit, folder):
    (folder / ".venv").mkdir(parents=True)
    archive = subprocess.check_output(["git", "archive", commit], cwd=REPOSITORY)
    subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    return folder


def seconds(tree, *command):
    environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(tree / "cache")}
    began = time.perf_counter()
    done = subprocess.run(command, cwd=tree, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command} has failed:\n{done.stdout}{done.stderr}")
    return time.perf_counter() - began


def cold_demo(tree):
    programs = f"BIN={Path(sys.executable).parent}"
    return seconds(tree, "make", "demo", programs, "--old-file", ".venv/installed")


def warm_simulations(trees, *options):
    """Return the median of each. The first round is left out, since it may have to compile."""
    command = sys.executable, "-m", "ssqcqp_ros", "simulate", SCENARIOS / "basic/head_on.yaml"
    rounds = [[seconds(tree, *command, *options) for tree in trees] for _ in range(REPEATS + 1)]
    return np.median(rounds[1:], axis=0).tolist()


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--against", default="4884cec", help="the commit to compare HEAD with")
    options = arguments.parse_args()
    out = results_folder(options.out, "start_up")
    with tempfile.TemporaryDirectory() as scratch:
        commits = {"new": "HEAD", "old": options.against}
        trees = [checked_out(commit, Path(scratch, name)) for name, commit in commits.items()]
        times = {
            "cold make demo": [cold_demo(tree) for tree in trees],
            "warm simulate": warm_simulations(trees),
            "warm simulate --no-plots": warm_simulations(trees, "--no-plots"),
        }
    rows = [[name, new, old, new / old] for name, (new, old) in times.items()]
    report(out / "start_up.csv", ["run", "HEAD s", f"{options.against} s", "ratio"], rows)
    return int(any(row[-1] > MOST_RATIO for row in rows))


if __name__ == "__main__":
    sys.exit(main())
