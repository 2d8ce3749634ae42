"""A bar that shows the compiling, and then a run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ssqcqp_ros.cli.summary import console
from ssqcqp_ros.simulation.rehearsals import Needs
from ssqcqp_ros.simulation.warm_up import describe_compiling, warm_up_for


@contextmanager
def progress(total: float | None, needs: Needs) -> Iterator[Callable[[float, str], None]]:
    """Warm up, and then give a function of how much of a `total` is done, and a caption."""
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    terminal = console(stderr=True)
    with Progress(
        *columns,
        console=terminal,
        transient=True,
        refresh_per_second=4,
        disable=not terminal.is_terminal,
    ) as bar:
        task = bar.add_task("warming up", total=None)

        def compiling(done: int, most: int) -> None:
            bar.update(task, completed=done, total=most, description=describe_compiling(done, most))

        warm_up_for(needs, compiling)
        bar.remove_task(task)
        run = bar.add_task("", total=total)
        yield lambda done, caption: bar.update(run, completed=done, description=caption)
