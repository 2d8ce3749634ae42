"""Time and memory of one iteration, against the horizon and against the size of the fleet.

The problem is the paper's, less its state bounds and terminal cost. A larger fleet is copies of it
side by side, solved as one problem.

Exits 1 if, at the longest horizon, the longest iteration with `dual` is longer than with Clarabel.
"""

import itertools
import sys
import time
import tracemalloc

import numpy as np

from ssqcqp_ros.mpc.constraints.separation import Separation
from ssqcqp_ros.mpc.costs.tracking import Tracking
from ssqcqp_ros.mpc.problem import assemble
from ssqcqp_ros.paper import problem as paper
from ssqcqp_ros.planning.optimise.turn import ROUGH_CLARABEL
from ssqcqp_ros.solver.loop import solve
from ssqcqp_ros.solver.method import Method
from ssqcqp_ros.vehicles.limit_rows import input_ranges
from ssqcqp_ros.vehicles.limits import InputLimits

from common import panels, parser, report, results_folder

FACTORS = (1, 2, 5, 10)
ITERATIONS, REPEATS = 20, 2
_PITCH = 8.0  # metres between copies


def tiled(copies, steps):
    """Return the paper's costs, input limits and distances for several copies, and a start."""
    shifts = np.arange(copies)[:, None, None] * [0, _PITCH, 0]
    starts, goals, discs = (
        (rows + shifts).reshape(-1, 3) for rows in (paper.STARTS, paper.GOALS, paper.OBSTACLES)
    )
    cars = len(starts)
    origins, rests = (paper.holding_station(poses) for poses in (starts, goals))
    fleet = paper.CARS.of_group(np.arange(cars) % 4)
    lower, upper = (np.repeat(end[:, None], steps, axis=1) for end in (fleet.lower, fleet.upper))
    reference = np.repeat(rests[:, None], steps + 1, axis=1)
    links = [(car, cars + car // 4 * 3 + disc) for car in range(cars) for disc in range(3)]
    links += [(a, b) for a, b in itertools.combinations(range(cars), 2) if a // 4 == b // 4]
    rows = np.array([(*link, step, step) for link in links for step in range(1, steps + 1)])
    distances = np.concatenate([np.full(cars, paper.PAIR_DISTANCE), discs[:, 2]])[rows[:, 1]]
    plant = InputLimits(fleet, lower, upper, 0 * lower[:, 0])
    tracking = Tracking(reference, np.tile(paper.WEIGHTS, (cars, steps + 1, 1)))
    apart = Separation(rows, distances, np.repeat(discs[:, None, :2], steps + 1, axis=1))
    problem = assemble(plant, origins, steps, (tracking,), (input_ranges(plant), apart))
    return problem, np.tile(paper.STEADY_INPUT, cars * steps)


def iterations(problem, start, method):
    """Return the processor seconds that each iteration took, and how many rows it had binding."""
    readings, binding = [], []

    def note(state):
        readings.append(time.process_time())
        binding.append(np.count_nonzero(state.last.direction.multipliers) if state.last else 0)

    solve(problem, start, method, iterations=ITERATIONS, callback=note)
    return np.diff(readings), max(binding)


def measure(copies, steps):
    problem, start = tiled(copies, steps)
    sides = Method(), Method(directions=ROUGH_CLARABEL)
    runs = [[iterations(problem, start, side)[0] for side in sides] for _ in range(REPEATS)]
    dual, clarabel = (1e3 * np.min(times, axis=0) for times in zip(*runs, strict=True))
    tracemalloc.start()
    binding = iterations(problem, start, Method())[1]
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    times = [summary(side) for side in (dual, clarabel) for summary in (np.median, np.max)]
    return [4 * copies, steps, *times, binding, peak]


def main():
    folder = results_folder(parser(__doc__).parse_args().out, "scaling")
    sizes = [(1, 40 * factor) for factor in FACTORS] + [(factor, 40) for factor in FACTORS]
    rows = [measure(*size) for size in sizes]
    times = [f"{side} {what} ms" for side in ("dual", "Clarabel") for what in ("median", "longest")]
    report(folder / "scaling.csv", ["cars", "steps", *times, "most rows bound", "dual MB"], rows)
    figure, axes = panels(3)
    horizon, fleet = np.reshape(rows, (2, len(FACTORS), -1))
    for one, table, name in zip(axes, (horizon, fleet), ("horizon", "fleet"), strict=False):
        one.loglog(FACTORS, table[:, 2:6], "o-", label=times)
        one.set(xlabel=f"times the paper's {name}", ylabel="one iteration (ms)")
        axes[2].loglog(FACTORS, table[:, -1], "o-", label=name)
    axes[2].set(xlabel="times the paper's size", ylabel="peak of the dual solver (MB)")
    axes[0].legend(fontsize="small")
    axes[2].legend()
    figure.savefig(folder / "scaling.png")
    _, steps, _, dual, _, clarabel, *_ = horizon[-1]
    print(f"at {steps:.0f} steps, dual's longest iteration is {dual / clarabel:.2f} of Clarabel's")
    return int(dual > clarabel)


if __name__ == "__main__":
    sys.exit(main())
