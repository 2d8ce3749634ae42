"""The numbers of every figure, as CSV."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.paper.measures import PAIRS, Summary, pair_distances, summarise
from ssqcqp_ros.paper.problem import INPUTS
from ssqcqp_ros.paper.runs import Iterate, SolverRun

RUN_FILES = "summary.csv", "history.csv", "trajectories.csv", "pair_distances.csv"
BALL_FILES = "directions.csv", "flows.csv"


def write_runs(runs: Sequence[SolverRun], folder: Path) -> None:
    """Write the RUN_FILES."""
    summary, history, trajectories, distances = (folder / file for file in RUN_FILES)
    _write(summary, Summary._fields, map(summarise, runs))
    _write(
        history,
        ("method", "iteration", *Iterate._fields),
        ((run.method, index, *line) for run in runs for index, line in enumerate(run.history)),
    )
    _write(
        trajectories,
        ("method", "car", "step", "x", "y", "yaw", "v", "omega"),
        (line for run in runs for line in _samples(run)),
    )
    _write(
        distances,
        ("method", "step", *(f"cars_{one + 1}_{other + 1}" for one, other in PAIRS)),
        (
            (run.method, step, *line)
            for run in runs
            for step, line in enumerate(pair_distances(run).T)
        ),
    )


def write_ball(directions: dict[str, Floats], paths: dict[str, Floats], folder: Path) -> None:
    """Write the BALL_FILES."""
    headers = ("subproblem", "x1", "x2", "u1", "u2"), ("method", "x1", "x2")
    for file, header, named in zip(BALL_FILES, headers, (directions, paths), strict=True):
        _write(folder / file, header, ((name, *line) for name in named for line in named[name]))


def _samples(run: SolverRun) -> Iterator[Sequence[object]]:
    """Each pose, with the input that is held from it; the last has none."""
    for car, samples in enumerate(run.track, 1):
        twists = [*samples[1:, INPUTS], (None, None)]
        for step, (sample, twist) in enumerate(zip(samples, twists, strict=True)):
            yield run.method, car, step, *sample[POSE], *twist


def _write(path: Path, header: Sequence[str], lines: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *lines])
