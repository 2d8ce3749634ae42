"""The dual direction solver against Clarabel, on the subproblems that the planner poses.

Clarabel runs as the planner runs it, at a tolerance of 1e-3. Exits 1 unless the dual solver is
8 times faster in every scenario, and hands over under 1% of the subproblems.
"""

import math
import sys
import time

import numpy as np

from ssqcqp_ros.planning.optimise.turn import ROUGH_CLARABEL
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.warm_up import warm_up
from ssqcqp_ros.solver.directions.dual import DualSolver
from ssqcqp_ros.world.scenario_file import load_scenario

from common import directions_from, panels, parser, report, results_folder


class SideBySide:
    """Times every solver on each subproblem, and passes on the dual solver's answer."""

    def __init__(self):
        self.dual = DualSolver(space=np.empty(100_000), handovers=np.zeros(1, np.int64))
        self._solvers, self.seconds = [ROUGH_CLARABEL, self.dual], []

    def solve(self, subproblem, guess, _):
        readings = [time.perf_counter()]
        for solver in self._solvers:
            direction = solver.solve(subproblem, guess, math.inf)
            readings.append(time.perf_counter())
        self.seconds.append(np.diff(readings))
        return direction


def main():
    arguments = parser(__doc__)
    arguments.add_argument("scenarios", nargs="*", default=["four_cars", "doorway", "ring"])
    options = arguments.parse_args()
    folder = results_folder(options.out, "directions")
    warm_up()
    rows, (figure, (axes,)) = [], panels(1)
    for name in options.scenarios:
        settings = ["planner.direction_solver=dual", "planner.iterations=3"]
        loop = ClosedLoop(load_scenario(name, settings))
        with directions_from(timed := SideBySide()):
            loop.complete()
        times = 1e3 * np.array(timed.seconds)
        clarabel, dual = times.mean(axis=0)
        handed = 100 * int(timed.dual.handovers[0]) / len(times)
        rows.append([name, len(times), clarabel, dual, clarabel / dual, handed])
        axes.loglog(*times.T, ".", markersize=3, label=name)
    columns = ["scenario", "subproblems", "Clarabel ms", "dual ms", "ratio", "handed over %"]
    report(folder / "directions.csv", columns, rows)
    axes.set(xlabel="Clarabel (ms)", ylabel="dual (ms)")
    axes.legend()
    figure.savefig(folder / "directions.png")
    return int(any(row[4] < 8 or row[5] >= 1 for row in rows))


if __name__ == "__main__":
    sys.exit(main())
