"""Onboard fleets of 4 to 100 vehicles at one density, beside the central planner.

Exits 1 on a contact, if a vehicle's mean tick at 100 vehicles is over twice that at 10, or if the
bytes that it receives in a second at 100 are over twice those at 25. Both are taken while it is on
its way.
"""

import sys

import numpy as np
from rich.progress import track

from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop
from ssqcqp_ros.simulation.warm_up import warm_up
from ssqcqp_ros.world.scenario import Scenario

from common import milliseconds, panels, parser, report, results_folder, stretch
from fleets import even_fleet

SIZES = (4, 10, 25, 50, 100)
COLUMNS = ["vehicles", "mean ms", "p99 ms", "sent kB/s", "received kB/s", "stretch"]
COLUMNS += ["central stretch", "arrived", "contact"]


def measure(count, iterations):
    scenario = Scenario.model_validate(even_fleet(count, iterations=iterations))
    loop, totals = OnboardLoop(scenario), []
    run = loop.complete(lambda _: totals.append([*loop.link.bytes_sent, *loop.link.bytes_received]))
    central = ClosedLoop(scenario).complete()
    # A parked vehicle's tick is cheap, and a larger fleet waits longer for its last.
    ticks = np.reshape(run.tick_seconds, (-1, count))
    times = scenario.planner.period * np.arange(len(ticks))[:, None]
    on_the_way = times < [time or np.inf for time in run.outcome.arrivals.values()]
    driving = ticks[on_the_way]
    traffic = np.diff(totals, axis=0, prepend=0).reshape(-1, 2, count) / scenario.planner.period
    return [
        count,
        1e3 * float(driving.mean()),
        *milliseconds(driving, 99),
        *(float(traffic[:, way][on_the_way].mean()) / 1e3 for way in range(2)),
        stretch(scenario, run.outcome),
        stretch(scenario, central.outcome),
        sum(time is not None for time in run.outcome.arrivals.values()),
        run.outcome.contact is not None,
    ]


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--iterations", type=int, help="in place of the budget, so runs repeat")
    options = arguments.parse_args()
    folder = results_folder(options.out, "onboard")
    warm_up(onboard=True)
    rows = [measure(count, options.iterations) for count in track(SIZES)]
    report(folder / "onboard.csv", COLUMNS, rows)
    figure, axes = panels(3)
    for one, first, label in zip(axes, (1, 3, 5), ("tick", "traffic", "stretch"), strict=True):
        pair = slice(first, first + 2)
        one.semilogx(SIZES, [row[pair] for row in rows], "o-", label=COLUMNS[pair])
        one.set(xlabel="vehicles", ylabel=f"{label} of one vehicle", ylim=(0, None))
        one.legend()
    figure.savefig(folder / "onboard.png")
    ratio = rows[SIZES.index(100)][1] / rows[SIZES.index(10)][1]
    print(f"the tick at 100 vehicles is {ratio:.2f} times that at 10")
    growth = rows[SIZES.index(100)][4] / rows[SIZES.index(25)][4]
    print(f"a vehicle receives {growth:.2f} times as much at 100 vehicles as at 25")
    return int(ratio > 2 or growth > 2 or any(row[-1] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
