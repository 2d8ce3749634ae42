"""The demo as a new user runs it: ten times in a row, then on one core beside three busy loops.

Exits 1 if a run fails, has a car home later than 2.5 s, or is refused by the referee.
"""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack

from ssqcqp_ros.nodes.processes import node_process

from common import FLOORS, RIGS, parser, report, results_folder

LATEST_ARRIVAL = 2.5  # simulated seconds
BUSY_LOOPS = 3


def demo(folder):
    """Return the figures of one run, and last whether it held."""
    began = time.monotonic()
    command = [sys.executable, "-m", "ssqcqp_ros", "demo", "--json", "--no-plots", "--out", folder]
    done = subprocess.run(command, capture_output=True, text=True)
    if not done.stdout:
        sys.exit(done.stderr)
    seconds, run = time.monotonic() - began, json.loads(done.stdout)
    last = max(car["arrival_time"] or float("inf") for car in run["vehicles"].values())
    verdict = referee(folder / "trace.csv")
    held = run["success"] and last <= LATEST_ARRIVAL and verdict != "refuses"
    ticks = run["tick_ms"]
    return [last, ticks["p50"], ticks["p99"], run["slowdown"], seconds, verdict, held]


def referee(trace):
    arguments = [RIGS / "referee.py", FLOORS / "basic/four_cars.yaml", "--trace", trace]
    done = subprocess.run([sys.executable, "-B", *arguments], capture_output=True)
    return "refuses" if done.returncode else "accepts"


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--free", type=int, default=10, help="runs on the whole machine")
    arguments.add_argument("--pinned", type=int, default=2, help="runs beside the busy loops")
    options = arguments.parse_args()
    folder = results_folder(options.out, "first_run")
    rows = [["free", *demo(folder / f"free-{run}")] for run in range(options.free)]
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with ExitStack() as stack:
        for _ in range(BUSY_LOOPS):
            stack.enter_context(node_process(["-c", "while True: pass"], folder / "busy.log"))
        rows += [["pinned", *demo(folder / f"pinned-{run}")] for run in range(options.pinned)]
    columns = [
        "machine",
        "last home s",
        "p50 ms",
        "p99 ms",
        "slowdown",
        "real s",
        "referee",
        "held",
    ]
    report(folder / "first_run.csv", columns, rows)
    return int(not all(row[-1] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
