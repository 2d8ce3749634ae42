"""The paper's problem from seeded starts, against IPOPT and fatrop at their best.

Exits 1 unless SS-QCQP is within 1% of its final cost in a fifteenth of the faster peer's time,
and ends at no more than 0.9 of the better peer's cost.
"""

import sys
import time

import numpy as np

from ssqcqp_ros.paper.baselines import Baseline
from ssqcqp_ros.paper.problem import STARTS, Experiment
from ssqcqp_ros.paper.runs import run_method, warm_up

from common import panels, parser, report, results_folder

PEERS = "ipopt", "fatrop"
REPEATS = 3  # the quickest counts, on each side


def seeded_experiments(count):
    """Return the problem with each start moved by up to 0.2 m along each axis."""
    shifts = np.random.default_rng(0).uniform(-0.2, 0.2, (count, *STARTS.shape)) * [1, 1, 0]
    return [Experiment(STARTS + shift) for shift in shifts]


def ours(experiment):
    """Return the seconds to within 1% and to the end, the cost, and the largest constraint."""
    costs, constraints, seconds = np.array(
        [iterate[:3] for iterate in run_method("tuned", experiment).history]
    ).T
    return seconds[np.argmax(costs <= 1.01 * costs[-1])], seconds[-1], costs[-1], constraints.max()


def theirs(baseline, experiment):
    began = time.perf_counter()
    answer = baseline.solve(experiment.starts)
    seconds = time.perf_counter() - began
    point = experiment.problem().evaluate(answer.inputs.ravel())
    return seconds, seconds, point.cost, point.max_constraint


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--starts", type=int, default=20)
    options = arguments.parse_args()
    folder = results_folder(options.out, "peers")
    warm_up("tuned")
    baselines = [Baseline.fastest(name) for name in PEERS]
    results = np.array(
        [
            [[ours(one), *(theirs(peer, one) for peer in baselines)] for _ in range(REPEATS)]
            for one in seeded_experiments(options.starts)
        ]
    ).min(axis=1)

    names, medians = ["SS-QCQP", *PEERS], np.median(results, axis=0)
    rows = [
        [name, 1e3 * median[0], 1e3 * median[1], median[2], results[:, side, 3].max()]
        for side, (name, median) in enumerate(zip(names, medians, strict=True))
    ]
    columns = [
        "solver",
        "ms (ours: to 1%)",
        "ms to the end",
        "cost",
        "worst constraint",
    ]
    report(folder / "peers.csv", columns, rows)
    figure, (axes,) = panels(1)
    for side, name in enumerate(names):
        axes.semilogx(1e3 * results[:, side, 0], results[:, side, 2], "o", label=name)
    axes.set(xlabel="ms (SS-QCQP: to within 1%)", ylabel="final cost")
    axes.legend()
    figure.savefig(folder / "peers.png")

    time_ratio, _, cost_ratio = medians[0, :3] / medians[1:, :3].min(axis=0)
    print(f"against the best peer: {time_ratio:.3f} of the time, {cost_ratio:.3f} of the cost")
    return int(time_ratio > 1 / 15 or cost_ratio > 0.9)


if __name__ == "__main__":
    sys.exit(main())
