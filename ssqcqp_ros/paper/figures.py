"""The paper's figures, and cost and feasibility against wall time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.mpc.track import POSITION
from ssqcqp_ros.paper.measures import PAIRS, least_directions, pair_distances
from ssqcqp_ros.paper.problem import GOALS, MOTION, OBSTACLES, PAIR_DISTANCE, STATE_BOUND
from ssqcqp_ros.paper.runs import SolverRun

RUN_FILES = "trajectories.png", "pair_distances.png", "iterations.png", "wall_time.png"
COMPARISON_FILES = "directions.png", "active_constraints.png"

_NAMES = {
    "ss-qcqp": "SS-QCQP",
    "ss-qcqp-as": "SS-QCQP-AS",
    "tuned": "tuned",
    "ipopt": "IPOPT",
    "sqp": "SQP",
}
_COLORS = {method: f"C{index}" for index, method in enumerate(_NAMES)}
# Constraint values span many decades on both sides of zero. Nearer than this, the axis is linear.
_LINEAR_RANGE = 1e-8


def draw_runs(runs: Sequence[SolverRun], folder: Path) -> None:
    """Draw the RUN_FILES. The pair distances are those of the first run."""
    figures = _trajectories(runs), _distances(runs[0]), _by_iteration(runs), _by_time(runs)
    for file, figure in zip(RUN_FILES, figures, strict=True):
        figure.savefig(folder / file)


def draw_comparison(
    directions: dict[str, Floats],
    paths: dict[str, Floats],
    active: SolverRun,
    rows: int,
    folder: Path,
) -> None:
    """Draw the COMPARISON_FILES: the unit ball, and how many of all `rows` a run chose."""
    figures = _unit_ball(directions, paths), _active_count(active, rows)
    for file, figure in zip(COMPARISON_FILES, figures, strict=True):
        figure.savefig(folder / file)


def _panels(count: int, width: float = 4.2) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(count * width, 3.5), dpi=100, layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def _trajectories(runs: Sequence[SolverRun]) -> Figure:
    figure, panels = _panels(len(runs), 3.2)
    edge = (-STATE_BOUND[0], STATE_BOUND[0])
    for axes, run in zip(panels, runs, strict=True):
        for x, y, radius in OBSTACLES:
            axes.add_patch(Circle((x, y), radius, color="0.75", linewidth=0))
        for car, positions in enumerate(run.track[..., POSITION]):
            axes.plot(*positions.T, ".:", color=f"C{car}", markersize=4)
            axes.plot(*positions[0], "*", color=f"C{car}", markersize=11)
            axes.plot(*GOALS[car, :2], "^", color=f"C{car}", markersize=8)
        title = f"{_NAMES[run.method]}: cost {run.history[-1].cost:.1f}"
        axes.set(xlim=edge, ylim=edge, aspect="equal", title=title, xlabel="x (m)")
    panels[0].set_ylabel("y (m)")
    return figure


def _distances(run: SolverRun) -> Figure:
    figure, (axes,) = _panels(1, 6.0)
    for (one, other), distances in zip(PAIRS, pair_distances(run), strict=True):
        times = MOTION.period * np.arange(len(distances))
        axes.plot(times, distances, label=f"cars {one + 1} and {other + 1}")
    _guide(axes, PAIR_DISTANCE, "least allowed")
    axes.set(xlabel="time (s)", ylabel="distance (m)", title=_NAMES[run.method], ylim=(0, None))
    figure.legend(loc="outside right center")
    return figure


def _by_iteration(runs: Sequence[SolverRun]) -> Figure:
    figure, (cost, constraint, direction) = _panels(3)
    for run in runs:
        _progress(cost, constraint, run, np.arange(len(run.history), dtype=float))
        if len(least := least_directions(run)):
            direction.loglog(np.arange(1, len(least) + 1), least, color=_COLORS[run.method])
    _label_progress(cost, constraint, "iteration")
    for axes in (cost, constraint):
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.set_xlim(left=0)
    if len(least := least_directions(runs[0])):
        counts = np.arange(1, len(least) + 1)
        direction.plot(counts, (least * counts).max() / counts, "k--", linewidth=0.8, label="C / k")
        direction.legend()
    direction.set(xlabel="iteration k", ylabel="least squared direction so far")
    return figure


def _by_time(runs: Sequence[SolverRun]) -> Figure:
    figure, (cost, constraint) = _panels(2)
    for run in runs:
        _progress(cost, constraint, run, np.array([one.seconds for one in run.history]))
    _label_progress(cost, constraint, "wall time (s)")
    cost.set_xscale("log")
    constraint.set_xscale("log")
    return figure


def _progress(cost: Axes, constraint: Axes, run: SolverRun, along: Floats) -> None:
    color, name = _COLORS[run.method], _NAMES[run.method]
    cost.plot(along, [one.cost for one in run.history], color=color, label=name)
    constraint.plot(along, [one.max_constraint for one in run.history], color=color, linewidth=1)


def _label_progress(cost: Axes, constraint: Axes, along: str) -> None:
    cost.set(xlabel=along, ylabel="cost")
    cost.legend()
    constraint.set_yscale("symlog", linthresh=_LINEAR_RANGE)
    constraint.set(xlabel=along, ylabel="largest constraint (above 0: infeasible)")
    constraint.set_yticks([-1, -1e-3, -1e-6, 0, 1e-6, 1e-3, 1])
    _guide(constraint, 0.0)


def _active_count(run: SolverRun, rows: int) -> Figure:
    figure, (axes,) = _panels(1, 5.0)
    axes.plot([one.rows or 0 for one in run.history[1:]], color=_COLORS[run.method])
    _guide(axes, rows / 10, f"10% of all {rows}")
    axes.set(xlabel="iteration", ylabel="constraints in the subproblem", title=_NAMES[run.method])
    axes.set_ylim(bottom=0)
    axes.legend(loc="lower right")
    return figure


def _unit_ball(directions: dict[str, Floats], paths: dict[str, Floats]) -> Figure:
    figure, (field, flows) = _panels(2, 5.2)
    for axes in (field, flows):
        axes.add_patch(Circle((0, 0), 1, color="0.9", linewidth=0, zorder=0))
        axes.set(
            xlim=(-1.25, 1.25), ylim=(-1.25, 1.25), aspect="equal", xlabel="$x_1$", ylabel="$x_2$"
        )
    # As in the paper, the two are scaled differently so that they do not hide each other.
    for (name, arrows), color, scale in zip(
        directions.items(), ("C1", "C0"), (2.5, 3.5), strict=True
    ):
        field.quiver(*arrows.T, color=color, label=name, angles="xy", scale_units="xy", scale=scale)
    for name, path in paths.items():
        flows.plot(*path.T, ".-", markersize=3, linewidth=1, label=name)
    for axes, title in (
        (field, "Directions for minimising $x_2$"),
        (flows, "Paths from one start"),
    ):
        axes.set_title(title)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _guide(axes: Axes, level: float, label: str | None = None) -> None:
    axes.axhline(level, color="black", linestyle="--", linewidth=0.8, label=label)
