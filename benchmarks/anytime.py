"""What each solver holds when it is cut off: whether its inputs roll out feasibly, and their cost.

fatrop cannot be interrupted. So each peer is run with a ladder of iteration limits, and at each
budget it gets the longest run that fitted, or its feasible start if none did.
"""

import time

import numpy as np
from rich.progress import track

from ssqcqp_ros.paper.baselines import TOLERANCE, Baseline
from ssqcqp_ros.paper.runs import METHODS, warm_up
from ssqcqp_ros.solver.loop import solve

from common import panels, parser, report, results_folder
from peers import PEERS, seeded_experiments

BUDGETS = (1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 300)  # ms
LADDER = (1, 2, 3, 5, 7, 10, 14, 20, 28, 40, 55, 75, 100, 140, 300)


def ours(problem, guess):
    """Return the iterate at each budget."""
    return [
        solve(problem, guess, METHODS["tuned"], deadline=time.perf_counter() + budget / 1e3).point
        for budget in BUDGETS
    ]


def theirs(ladder, problem, experiment):
    runs = [(0.0, experiment.guess)]
    for baseline in ladder:
        began = time.perf_counter()
        answer = baseline.solve(experiment.starts)
        runs.append((1e3 * (time.perf_counter() - began), answer.inputs.ravel()))
        if answer.success or runs[-1][0] > max(BUDGETS):
            break
    fitted = ([inputs for taken, inputs in runs if taken <= budget][-1] for budget in BUDGETS)
    return [problem.evaluate(inputs) for inputs in fitted]


def summarise(points, slack):
    """Return the percentage that is feasible, and the median cost of those."""
    costs = [point.cost for point in points if point.max_constraint <= slack]
    return 100 * len(costs) / len(points), float(np.median(costs)) if costs else np.nan


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--starts", type=int, default=20)
    options = arguments.parse_args()
    folder = results_folder(options.out, "anytime")
    warm_up("tuned")
    ladders = [[Baseline.fastest(name, iterations=limit) for limit in LADDER] for name in PEERS]
    held = []
    for one in track(seeded_experiments(options.starts)):
        problem = one.problem()
        held.append([ours(problem, one.guess), *(theirs(peer, problem, one) for peer in ladders)])

    # The peers may break a constraint by ten times their tolerance; SS-QCQP not at all.
    slacks = {"SS-QCQP": 0.0} | dict.fromkeys(PEERS, 10 * TOLERANCE)
    curves = np.array(
        [
            [summarise([run[side][place] for run in held], slack) for place in range(len(BUDGETS))]
            for side, slack in enumerate(slacks.values())
        ]
    )
    columns = [f"{name} {what}" for name in slacks for what in ("feasible %", "cost")]
    rows = [[budget, *curves[:, place].ravel()] for place, budget in enumerate(BUDGETS)]
    report(folder / "anytime.csv", ["ms", *columns], rows)
    figure, axes = panels(2)
    for field, label in enumerate(("feasible plans (%)", "median cost of those")):
        axes[field].semilogx(BUDGETS, curves[..., field].T, "o-", label=list(slacks))
        axes[field].set(xlabel="budget (ms)", ylabel=label)
    axes[1].legend()
    figure.savefig(folder / "anytime.png")


if __name__ == "__main__":
    main()
