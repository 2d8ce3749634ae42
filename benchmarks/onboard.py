"""Onboard fleets of 4 to 100 vehicles at one density, beside the central planner.

Exits 1 on a contact, or if a vehicle's mean tick at 100 vehicles is over twice that at 10.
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


def measure(count):
    scenario = Scenario.model_validate(even_fleet(count))
    loop = OnboardLoop(scenario)
    run, central = loop.complete(), ClosedLoop(scenario).complete()
    sent = loop.link.bytes_sent / count / run.outcome.duration / 1e3
    # A parked vehicle's tick is cheap, and a larger fleet waits longer for its last.
    ticks = np.reshape(run.tick_seconds, (-1, count))
    times = scenario.planner.period * np.arange(len(ticks))[:, None]
    driving = ticks[times < [time or np.inf for time in run.outcome.arrivals.values()]]
    return [
        count,
        1e3 * float(driving.mean()),
        *milliseconds(driving, 99),
        sent,
        sent * (count - 1),
        stretch(scenario, run.outcome),
        stretch(scenario, central.outcome),
        sum(time is not None for time in run.outcome.arrivals.values()),
        run.outcome.contact is not None,
    ]


def main():
    folder = results_folder(parser(__doc__).parse_args().out, "onboard")
    warm_up(onboard=True)
    rows = [measure(count) for count in track(SIZES)]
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
    return int(ratio > 2 or any(row[-1] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
