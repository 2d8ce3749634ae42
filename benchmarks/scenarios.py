"""Folders of scenarios, judged by one simulator: this planner in its variants, and ORCA.

Each run has a process of its own, so that its peak memory is its own.
"""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rich.progress import track

from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop
from ssqcqp_ros.simulation.warm_up import warm_up
from ssqcqp_ros.world.geometry.twist import per_axis
from ssqcqp_ros.world.scenario_file import load_scenario

from common import (
    FLOORS,
    in_own_process,
    milliseconds,
    panels,
    parser,
    peak_megabytes,
    public_data,
    report,
    results_folder,
    stretch,
)
from orca import OrcaLoop

PLANNERS = {
    "ssqcqp": (ClosedLoop, []),
    "solver-off": (ClosedLoop, ["planner.iterations=0"]),
    "ORCA": (OrcaLoop, []),
    "onboard": (OnboardLoop, ["planner.onboard=true"]),
}
SOURCES = [source for source in Source if source is not Source.REST]
PUBLIC = "db-cbs", "maps", "cl-cbs"


class Result(NamedTuple):
    folder: str
    scenario: str
    planner: str
    vehicles: int
    arrived: int
    contact: bool
    stretch: float
    rough: float
    first_motion: float  # seconds, each tick counted as its period or its duration if longer
    p50_ms: float
    p99_ms: float
    megabytes: float

    @property
    def holds(self):
        return self.arrived == self.vehicles and not self.contact


def rough(scenario, trace):
    """Return the total change of all twists, each as a share of its limit, for each vehicle."""
    limits = per_axis([(body.max_speed, body.max_yaw_rate) for body in scenario.vehicles])
    changes = np.abs(np.diff(np.array(trace.states)[..., 3:], axis=0)) / limits
    return float(changes.sum() / len(limits))


def measure(path, planner, settings):
    """Return the result, and how many commands came from each source."""
    loop_type, own_settings = PLANNERS[planner]
    warm_up(onboard=loop_type is OnboardLoop)
    scenario = load_scenario(path, [*settings, *own_settings])
    loop, sources = loop_type(scenario), Counter()
    run = loop.complete(lambda _: sources.update(s for plan in loop.plans for s in plan.sources))
    moved = np.array(run.trace.times)[np.argmax(np.array(run.trace.states)[..., 3:].any((1, 2)))]
    period = scenario.planner.period
    late = np.maximum(np.subtract(run.tick_seconds, period), 0)[: round(moved / period)].sum()
    result = Result(
        path.parent.name,
        path.stem,
        planner,
        len(scenario.vehicles),
        sum(time is not None for time in run.outcome.arrivals.values()),
        run.outcome.contact is not None,
        stretch(scenario, run.outcome),
        rough(scenario, run.trace),
        float(moved + late),
        *milliseconds(run.tick_seconds, 50, 99),
        peak_megabytes(),
    )
    return result, sources


def totals(runs):
    results, counts = zip(*runs, strict=True)
    held = [(result.stretch, result.rough) for result in results if result.holds]
    shares = np.array([sum(count[source] for count in counts) for source in SOURCES])
    return [
        results[0].folder,
        results[0].planner,
        f"{len(held)} of {len(results)}",
        sum(result.contact for result in results),
        *(np.nanmedian(held, axis=0).tolist() if held else "--"),
        *np.max([result[-4:] for result in results], axis=0).tolist(),
        *((100 * shares / shares.sum()).tolist() if shares.any() else "-" * len(SOURCES)),
    ]


def main():
    arguments = parser(__doc__)
    arguments.add_argument("folders", nargs="*", type=Path)
    arguments.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments.add_argument("--planners", nargs="+", choices=PLANNERS, default=list(PLANNERS)[:3])
    options = arguments.parse_args()
    public = (public_data(f"scenarios/{name}") for name in PUBLIC)
    folders = options.folders or [FLOORS / "clutter", *public]
    paths = [path for folder in folders for path in sorted(folder.glob("*.yaml"))]
    if not paths:
        arguments.error("there is no scenario file in those folders")
    out = results_folder(options.out, "scenarios")
    names = options.planners
    runs = [
        in_own_process(measure, path, name, options.set) for path in track(paths) for name in names
    ]
    results = [result for result, _ in runs]
    report(out / "scenarios.csv", Result._fields, results)

    groups = {}
    for result, sources in runs:
        groups.setdefault((result.folder, result.planner), []).append((result, sources))
    columns = ["folder", "planner", "runs that hold", "with contact", "stretch", "rough"]
    columns += [f"worst {name}" for name in Result._fields[-4:]]
    columns += [f"% {source.value}" for source in SOURCES]
    report(out / "totals.csv", columns, [totals(group) for group in groups.values()])
    figure, axes = panels(2)
    for name, marker in zip(names, "o+xs", strict=False):
        own = [result for result in results if result.planner == name]
        sizes = [result.vehicles for result in own]
        axes[0].semilogx(sizes, [100 * r.arrived / r.vehicles for r in own], marker, label=name)
        axes[1].loglog(sizes, [result.p99_ms for result in own], marker)
    axes[0].set(xlabel="vehicles", ylabel="arrived (%)")
    axes[1].set(xlabel="vehicles", ylabel="tick, 99th percentile (ms)")
    axes[0].legend()
    figure.savefig(out / "scenarios.png")


if __name__ == "__main__":
    main()
