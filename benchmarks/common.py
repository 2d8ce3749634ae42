"""What the benchmarks share: where results go, tables, and judging a run."""

import argparse
import csv
import os
import platform
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from rich import box
from rich.table import Table
from threadpoolctl import threadpool_limits

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.cli.output import output_folder
from ssqcqp_ros.cli.summary import console
from ssqcqp_ros.planning.optimise import group_optimiser, turn
from ssqcqp_ros.planning.workers import Workers
from ssqcqp_ros.simulation.run import Outcome
from ssqcqp_ros.world.geometry.twist import per_axis
from ssqcqp_ros.world.scenario import Scenario

FLOORS, RIGS = (Path(__file__).resolve().with_name(name) for name in ("floors", "rigs"))
ROUND_OFF = 1e-6  # m/s and rad/s by which a command may pass a limit


def public_data(name: str) -> Path:
    """Return a file or folder of the public data, or exit if it is not there."""
    folder = os.environ.get("SSQCQP_DATA")
    if not (folder and Path(folder, name).exists()):
        sys.exit(f"set SSQCQP_DATA to a folder that holds {name}; see docs/performance.md")
    return Path(folder, name).resolve()


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--out", type=Path, help="default: a new folder in runs/")
    return result


def results_folder(out: Path | None, name: str) -> Path:
    """Also holds BLAS to one thread, for every side of a comparison."""
    threadpool_limits(1)
    folder = output_folder(out, name, [f"{name}.csv"], force=False)
    names = [
        line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line
    ]
    processor = names[0].partition(": ")[2] if names else platform.machine()
    console().print(f"{processor}, Python {platform.python_version()}; writing to {folder}")
    return folder


def report(path: Path, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a table, and save it as CSV."""
    table, terminal = Table(*columns, box=box.MARKDOWN), console()
    for row in rows:
        table.add_row(*(f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row))
    terminal.width = max(terminal.width, 200)
    terminal.print(table)
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([columns, *rows])


@contextmanager
def directions_from(solver: Any) -> Iterator[None]:
    """Have every planner ask this solver, on one thread. Compiled turns call it as Clarabel."""
    with (
        patch.object(turn, "ROUGH_CLARABEL", solver),
        patch.object(group_optimiser, "Directions", lambda dual, _: turn.Directions(dual, True)),
        patch.object(Workers, "allow"),
    ):
        yield


def in_own_process(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def megabytes() -> float:
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def peak_megabytes() -> float:
    """Return this process's peak memory. `getrusage` would count its parent's too."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def panels(count: int) -> tuple[Figure, list[Axes]]:
    """Return a figure with a row of plots."""
    figure = Figure(figsize=(1 + 4.2 * count, 3.6), layout="constrained")
    axes = list(figure.subplots(1, count, squeeze=False)[0])
    for one in axes:
        one.grid(alpha=0.3)
    return figure, axes


def milliseconds(seconds: Sequence[float], *percentiles: float) -> list[float]:
    return (1e3 * np.percentile(seconds, percentiles)).tolist()


def breaks_a_limit(scenario: Scenario, twists: Floats, standing: Mask) -> bool:
    """Whether commands (ticks, vehicles, 3) exceed a limit on a twist, or on its change.

    A command may step over a stated deadband. And where a base that ignores commands is `standing`
    (ticks, vehicles), the change counts from rest.
    """
    bodies, faults = scenario.vehicles, scenario.simulation.faults
    limits = [
        (b.min_speed or b.backing_speed, b.max_speed, b.lateral_speed, b.max_yaw_rate)
        for b in bodies
    ]
    back, ahead, aside, turn = np.abs(limits).T + ROUND_OFF
    v, omega, lateral = np.moveaxis(twists, -1, 0)
    in_ellipse = np.hypot(v / np.where(v > 0, ahead, back), lateral / aside) <= 1
    deaf = {fault.vehicle for fault in faults if fault.type in ("stall", "deadband")}
    change = per_axis([body.accelerations for body in bodies]) * scenario.planner.period
    change += [per_axis(body.deadband) for body in bodies]
    steps = np.abs(np.diff(twists, axis=0, prepend=0))
    from_rest = (standing & [body.name in deaf for body in bodies])[..., None]
    steps = np.where(from_rest, np.minimum(steps, np.abs(twists)), steps)
    return not (
        in_ellipse.all() and (np.abs(omega) <= turn).all() and (steps <= change + ROUND_OFF).all()
    )


def stretch(scenario: Scenario, outcome: Outcome) -> float:
    """Return the arrival times over the straight-line times, summed over those who arrived."""
    taken = least = 0.0
    for body in scenario.vehicles:
        if body.start and body.goal and (time := outcome.arrivals[body.name]) is not None:
            taken += time
            least += np.hypot(*np.subtract(body.goal[:2], body.start[:2])) / body.max_speed
    return float(taken / least) if least else np.nan
