"""SS-QCQP on the paper's problem, with a record of every iterate."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.paper.problem import INPUTS, Experiment
from ssqcqp_ros.paper.starts import restored_inputs
from ssqcqp_ros.solver.loop import solve
from ssqcqp_ros.solver.method import Method
from ssqcqp_ros.solver.state import State
from ssqcqp_ros.solver.variants import SS_QCQP, SS_QCQP_AS

METHODS = {"ss-qcqp": SS_QCQP, "ss-qcqp-as": SS_QCQP_AS, "tuned": Method()}
# The second iteration is the first to use the weight rule and the warm start.
_WARM_UP_ITERATIONS = 3


class Iterate(NamedTuple):
    """A line of a history. The last three describe the step that led here, if SS-QCQP took it."""

    cost: float
    max_constraint: float
    seconds: float  # wall time since the solver was given the starts
    squared_direction: float | None = None  # u'Mu
    step_length: float | None = None
    rows: int | None = None  # chosen for the subproblem


@dataclass(frozen=True)
class SolverRun:
    """What one solver made of the problem."""

    method: str
    status: str
    track: Floats  # the last iterate, rolled out
    history: list[Iterate]  # the start, then each iterate

    @property
    def inputs(self) -> Floats:
        """The last iterate, as (cars, steps, 2)."""
        return self.track[:, 1:, INPUTS]


def warm_up(name: str) -> None:
    """Compile or load whatever a method calls."""
    experiment = Experiment()
    solve(experiment.problem(), experiment.guess, METHODS[name], iterations=_WARM_UP_ITERATIONS)


def run_method(
    name: str,
    experiment: Experiment,
    iterations: int | None = None,
    progress: Callable[[], None] = lambda: None,
) -> SolverRun:
    """Solve with one of `METHODS`. The clock counts building the problem and restoration too."""
    history: list[Iterate] = []

    def record(state: State) -> None:
        point, last = state.point, state.last
        iterate = Iterate(point.cost, point.max_constraint, time.perf_counter() - began)
        if state.iteration:
            rows = int(np.count_nonzero(last.subproblem.chosen))
            iterate = Iterate(*iterate[:3], last.direction.squared_length, last.length, rows)
            progress()
        history.append(iterate)

    began = time.perf_counter()
    problem, start = experiment.problem(), experiment.guess
    if not problem.evaluate(start).feasible:
        start = restored_inputs(problem, start)
    result = solve(problem, start, METHODS[name], iterations=iterations, callback=record)
    return SolverRun(name, result.status.sentence, problem.track(result.point.x), history)
