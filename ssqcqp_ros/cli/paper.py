"""`ssqcqp paper`. Each command imports what it needs when it runs, so help is quick."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.table import Column, Table

from ssqcqp_ros.cli.options import Force, Json, NoPlots, Out
from ssqcqp_ros.cli.output import output_folder

if TYPE_CHECKING:
    from ssqcqp_ros.paper.measures import Summary

app = typer.Typer(
    help="The four-car experiment of Wang and Fazlyab, arXiv 2511.19675.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

# The printed algorithms converge slowly. This many iterations end within 0.1% of their limit.
ITERATIONS = 600


class MethodName(str, Enum):
    TUNED = "tuned"
    FULL = "ss-qcqp"
    ACTIVE_SET = "ss-qcqp-as"


Iterations = Annotated[int, typer.Option(metavar="K", min=0, help="Stop after this many.")]


@app.command()
def solve(
    method: Annotated[
        MethodName, typer.Option(help="The planner's method, or an algorithm as printed.")
    ] = MethodName.TUNED,
    iterations: Iterations = ITERATIONS,
    starts: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="A list of four poses [x, y, yaw].")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write tables and pictures there.")
    ] = None,
    as_json: Json = False,
    no_plots: NoPlots = False,
    force: Force = False,
) -> None:
    """Solve the paper's problem once."""
    from threadpoolctl import threadpool_limits

    from ssqcqp_ros.paper import runs, tables
    from ssqcqp_ros.paper.measures import summarise
    from ssqcqp_ros.paper.problem import Experiment
    from ssqcqp_ros.paper.starts import read_starts

    experiment = Experiment(read_starts(starts)) if starts else Experiment()
    files = [*tables.RUN_FILES] if out else []
    if out and not no_plots:
        from ssqcqp_ros.paper import figures

        files += figures.RUN_FILES
    folder = output_folder(out, "paper", files, force) if out else Path()

    with _progress() as begin, threadpool_limits(1):
        begin("warming up", None)
        runs.warm_up(method.value)
        run = runs.run_method(method.value, experiment, iterations, begin(method.value, iterations))
    if out:
        tables.write_runs([run], folder)
        if not no_plots:
            figures.draw_runs([run], folder)

    summary, paths = summarise(run), [str(folder / file) for file in files]
    if as_json:
        history = [iterate._asdict() for iterate in run.history]
        whole = {"inputs": run.inputs.tolist(), "history": history, "files": paths}
        print(json.dumps(summary._asdict() | whole))
    else:
        _show([summary], out)


@app.command("figures")
def compare(
    out: Out = None,
    iterations: Iterations = ITERATIONS,
    as_json: Json = False,
    no_plots: NoPlots = False,
    force: Force = False,
) -> None:
    """Repeat the paper's experiment against IPOPT and SQP, and draw its figures."""
    from threadpoolctl import threadpool_limits

    from ssqcqp_ros.paper import baselines, figures, runs, tables, unit_ball
    from ssqcqp_ros.paper.measures import summarise
    from ssqcqp_ros.paper.problem import Experiment

    pictures = () if no_plots else (*figures.RUN_FILES, *figures.COMPARISON_FILES)
    files = [*tables.RUN_FILES, *tables.BALL_FILES, *pictures]
    folder, experiment = output_folder(out, "paper", files, force), Experiment()

    done = {}
    with _progress() as begin, threadpool_limits(1):
        for name in runs.METHODS:
            begin("warming up", None)
            runs.warm_up(name)
            done[name] = runs.run_method(name, experiment, iterations, begin(name, iterations))
        for name in baselines.PUBLISHED:
            done[name] = baselines.run_published(
                name, experiment, iterations, begin(name, iterations)
            )
        begin("writing", None)
        ball = unit_ball.directions(), unit_ball.paths()
        tables.write_runs(list(done.values()), folder)
        tables.write_ball(*ball, folder)
        if pictures:
            figures.draw_runs(list(done.values()), folder)
            active, rows = done[MethodName.ACTIVE_SET.value], len(experiment.problem().curved)
            figures.draw_comparison(*ball, active, rows, folder)

    summaries = [summarise(run) for run in done.values()]
    if as_json:
        methods = [summary._asdict() for summary in summaries]
        print(json.dumps({"methods": methods, "files": [str(folder / file) for file in files]}))
    else:
        _show(summaries, folder)


@contextmanager
def _progress() -> Iterator[Callable[[str, int | None], Callable[[], None]]]:
    """Give a function that begins a stage of some length, and returns the one that advances it."""
    console = Console(stderr=True)
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    # Redrawing takes the interpreter from the solver that is being timed, so it is rare.
    bar = Progress(
        *columns,
        console=console,
        transient=True,
        refresh_per_second=2,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )

    def begin(description: str, total: int | None) -> Callable[[], None]:
        for task in bar.task_ids:
            bar.remove_task(task)
        if total is not None and not console.is_terminal:
            console.print(f"running {description}")
        return partial(bar.advance, bar.add_task(description, total=total))

    with bar:
        yield begin


def _show(summaries: Sequence["Summary"], folder: Path | None) -> None:
    headers = "iterations", "cost", "largest g", "infeasible", "cost rises", "seconds"
    table = Table("method", *(Column(header, justify="right") for header in headers), box=None)
    for one in summaries:
        counts = str(one.infeasible_iterates), str(one.cost_rises)
        values = str(one.iterations), f"{one.cost:.2f}", f"{one.max_constraint:.1e}"
        table.add_row(one.method, *values, *counts, f"{one.seconds:.3f}")
    Console().print(table)
    for one in summaries:
        print(f"{one.method}: {one.status}")
    if folder:
        print(f"Wrote {folder}")
