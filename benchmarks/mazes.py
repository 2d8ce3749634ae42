"""One-lane mazes: square, turned by odd angles, widened unevenly, as ragged maps, and for carts.

It exits 1 unless every robot of every maze arrives with no contact. The scenarios are kept.
"""

import sys
from typing import NamedTuple

import numpy as np
from random_mazes import STYLES, write_maze
from rich.progress import track

from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.warm_up import warm_up
from ssqcqp_ros.world.scenario_file import load_scenario

from common import milliseconds, parser, report, results_folder


class Result(NamedTuple):
    maze: str
    robots: int
    finished: bool
    contact: bool
    share_of_time: float  # of the scenario's duration
    p99_ms: float


def measure(path):
    scenario = load_scenario(path)
    run = ClosedLoop(scenario).complete()
    finished = None not in run.outcome.arrivals.values()
    share = run.trace.times[-1] / scenario.simulation.duration
    touched, (p99,) = run.outcome.contact is not None, milliseconds(run.tick_seconds, 99)
    return Result(path.stem, len(scenario.vehicles), finished, touched, share, p99)


def totals(style, results):
    own = [result for result in results if result.maze.startswith(style)]
    finished, contacts = (sum(result[column] for result in own) for column in (2, 3))
    worst = np.max([result[-2:] for result in own], axis=0).tolist() if own else "--"
    return [style, f"{finished} of {len(own)}", contacts, *worst]


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--count", type=int, default=200)
    arguments.add_argument("--first-seed", type=int, default=0)
    options = arguments.parse_args()
    out = results_folder(options.out, "mazes")
    warm_up()
    seeds = range(options.first_seed, options.first_seed + options.count)
    results = [measure(write_maze(seed, out)) for seed in track(seeds)]
    report(out / "mazes.csv", Result._fields, results)
    columns = "style", "finished", "with contact", "worst share of time", "worst p99 (ms)"
    report(out / "totals.csv", columns, [totals(style, results) for style in STYLES])
    return int(any(result.contact or not result.finished for result in results))


if __name__ == "__main__":
    sys.exit(main())
