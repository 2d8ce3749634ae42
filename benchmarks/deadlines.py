"""How far past its budget a solve of the paper's problem runs, and a whole tick of the planner.

Exits 1 if, with the dual solver, either is over 2 ms at the 99th percentile.
"""

import sys
import time

import numpy as np

from ssqcqp_ros.paper.runs import METHODS
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.warm_up import warm_up
from ssqcqp_ros.solver.loop import solve
from ssqcqp_ros.world.scenario_file import load_scenario

from common import milliseconds, panels, parser, report, results_folder
from peers import seeded_experiments

SOLVE_BUDGETS = np.geomspace(0.001, 0.03, 50)
TICK_BUDGETS = (0.003, 0.005, 0.01)


def solve_overruns():
    for experiment in seeded_experiments(20):
        problem = experiment.problem()
        for budget in SOLVE_BUDGETS:
            deadline = time.perf_counter() + budget
            solve(problem, experiment.guess, METHODS["tuned"], deadline=deadline)
            yield time.perf_counter() - deadline


def tick_overruns(name, budgets):
    for budget in budgets:
        scenario = load_scenario(
            name, ["planner.direction_solver=dual", f"planner.budget={budget}"]
        )
        yield from np.subtract(ClosedLoop(scenario).complete().tick_seconds, budget)


def main():
    folder = results_folder(parser(__doc__).parse_args().out, "deadlines")
    warm_up()
    overruns = {
        "a solve, 1 to 30 ms": list(solve_overruns()),
        "a tick of four_cars, 3 to 10 ms": list(tick_overruns("four_cars", 5 * TICK_BUDGETS)),
        "a tick of ring, 10 and 20 ms": list(tick_overruns("ring", [0.01, 0.02])),
    }
    rows = [[name, len(over), *milliseconds(over, 50, 99, 100)] for name, over in overruns.items()]
    report(folder / "deadlines.csv", ["budget for", "count", "p50 ms", "p99 ms", "max ms"], rows)
    figure, (axes,) = panels(1)
    for name, over in overruns.items():
        axes.ecdf(1e3 * np.array(over), label=name)
    axes.set(xlabel="ms past the budget", ylabel="share", xlim=(-5, 5))
    axes.legend(fontsize="small")
    figure.savefig(folder / "deadlines.png")
    return int(any(row[3] > 2 for row in rows))


if __name__ == "__main__":
    sys.exit(main())
