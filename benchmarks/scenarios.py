"""Folders of scenarios, with this planner and with ORCA, judged by the same simulator.

Each run has a process of its own, so that its peak memory is its own.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from rich.progress import track

from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.warm_up import warm_up
from ssqcqp_ros.world.scenario_file import load_scenario

from common import (
    SCENARIOS,
    in_own_process,
    milliseconds,
    panels,
    parser,
    peak_megabytes,
    report,
    results_folder,
    stretch,
)
from orca import OrcaLoop

LOOPS = {"ssqcqp": ClosedLoop, "ORCA": OrcaLoop}
FOLDERS = [SCENARIOS / name for name in ("db-cbs", "clutter", "maps", "cl-cbs")]


class Result(NamedTuple):
    folder: str
    scenario: str
    planner: str
    vehicles: int
    arrived: int
    contact: bool
    stretch: float
    first_motion: float  # seconds, each tick counted as its period or its duration if longer
    p50_ms: float
    p99_ms: float
    megabytes: float

    @property
    def holds(self):
        return self.arrived == self.vehicles and not self.contact


def measure(path, planner, settings):
    warm_up()
    scenario = load_scenario(path, settings)
    run = LOOPS[planner](scenario).complete()
    moved = np.array(run.trace.times)[np.argmax(np.array(run.trace.states)[..., 3:].any((1, 2)))]
    period = scenario.planner.period
    late = np.maximum(np.subtract(run.tick_seconds, period), 0)[: round(moved / period)].sum()
    return Result(
        path.parent.name,
        path.stem,
        planner,
        len(scenario.vehicles),
        sum(time is not None for time in run.outcome.arrivals.values()),
        run.outcome.contact is not None,
        stretch(scenario, run.outcome),
        float(moved + late),
        *milliseconds(run.tick_seconds, 50, 99),
        peak_megabytes(),
    )


def totals(results):
    held = [result.stretch for result in results if result.holds]
    return [
        results[0].folder,
        results[0].planner,
        f"{len(held)} of {len(results)}",
        f"{sum(r.arrived for r in results)} of {sum(r.vehicles for r in results)}",
        sum(result.contact for result in results),
        float(np.nanmedian(held)) if held else "-",
        *np.max([result[-4:] for result in results], axis=0).tolist(),
    ]


def main():
    arguments = parser(__doc__)
    arguments.add_argument("folders", nargs="*", type=Path, default=FOLDERS)
    arguments.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = arguments.parse_args()
    paths = [path for folder in options.folders for path in sorted(folder.glob("*.yaml"))]
    if not paths:
        arguments.error("there is no scenario file in those folders")
    out = results_folder(options.out, "scenarios")
    results = [
        in_own_process(measure, path, name, options.set) for path in track(paths) for name in LOOPS
    ]
    report(out / "scenarios.csv", Result._fields, results)

    groups = {}
    for result in results:
        groups.setdefault((result.folder, result.planner), []).append(result)
    columns = ["folder", "planner", "runs that hold", "arrived", "runs with contact"]
    columns += ["median stretch", *(f"worst {name}" for name in Result._fields[-4:])]
    report(out / "totals.csv", columns, [totals(group) for group in groups.values()])
    figure, axes = panels(2)
    for name, marker in zip(LOOPS, "ox", strict=True):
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
