"""A run's pictures. They take as long as a short run, so other processes get ready meanwhile."""

import io
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TypeAlias

from ssqcqp_ros.compiled.system import usable_cores
from ssqcqp_ros.errors import RunError
from ssqcqp_ros.plots.status_rows import StatusRows
from ssqcqp_ros.simulation.trace import Trace
from ssqcqp_ros.world.scenario import Scenario

PLOT, ANIMATION, WAITS = "run.png", "run.gif", "waits.png"

Draw: TypeAlias = Callable[[Trace, StatusRows], None]


def _draw_here(scenario: Scenario, name: str, folder: Path, trace: Trace, rows: StatusRows) -> None:
    _stills(scenario, name, folder, trace, rows)
    _animation(scenario, folder, trace, rows)


@contextmanager
def drawing(scenario: Scenario, name: str, folder: Path, wanted: bool) -> Iterator[Draw | None]:
    """If pictures are wanted, give a function that draws them. It may be called once."""
    # A copy of a process is only sound if that has one thread.
    if not wanted or usable_cores() == 1 or threading.active_count() > 1:
        yield partial(_draw_here, scenario, name, folder) if wanted else None
        return
    pipes: list[Connection] = []

    def send(trace: Trace, rows: StatusRows) -> None:
        for pipe in pipes:
            with suppress(ConnectionError):
                pipe.send((trace, rows))
        for error in filter(None, [_outcome(pipe) for pipe in pipes]):
            raise error

    with ExitStack() as stack:
        for part in partial(_stills, scenario, name, folder), partial(_animation, scenario, folder):
            pipes.append(stack.enter_context(_copy_for(part, pipes)))
        yield send


def _outcome(pipe: Connection) -> Exception | None:
    try:
        return pipe.recv()
    except (EOFError, ConnectionError):
        return RunError("the process that draws the pictures has died; try --no-plots")


@contextmanager
def _copy_for(part: Draw, others: list[Connection]) -> Iterator[Connection]:
    ours, theirs = multiprocessing.Pipe()
    arguments = part, theirs, [ours, *others]
    process = multiprocessing.get_context("fork").Process(target=_serve, args=arguments)
    process.start()
    theirs.close()
    try:
        yield ours
    finally:
        process.kill()
        process.join()
        ours.close()


def _serve(part: Draw, pipe: Connection, inherited: list[Connection]) -> None:
    """With the parent's ends closed here, the pipe ends when the parent does."""
    for end in inherited:
        end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(5)
    _load_matplotlib()
    with suppress(EOFError, ConnectionError):
        run = pipe.recv()
        try:
            part(*run)
        except OSError as error:
            pipe.send(error)
        else:
            pipe.send(None)


def _load_matplotlib() -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(2, 2))
    figure.subplots()
    figure.savefig(io.BytesIO())


def _stills(scenario: Scenario, name: str, folder: Path, trace: Trace, rows: StatusRows) -> None:
    from ssqcqp_ros.plots.run_plot import plot_run
    from ssqcqp_ros.plots.waits import plot_waits

    plot_run(scenario, trace, name, folder / PLOT, rows)
    plot_waits(scenario, trace, folder / WAITS)


def _animation(scenario: Scenario, folder: Path, trace: Trace, _: StatusRows) -> None:
    from ssqcqp_ros.plots.animation import animate_run

    animate_run(scenario, trace, folder / ANIMATION)
