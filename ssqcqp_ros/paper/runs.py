"""SS-QCQP on the paper's problem, with a record of every iterate."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import borrowed, by_reference, clock, compilable, kernel
from ssqcqp_ros.mpc.problem import MpcProblem
from ssqcqp_ros.paper.problem import INPUTS, Experiment
from ssqcqp_ros.paper.starts import restored_inputs
from ssqcqp_ros.solver.directions.dual import DualSolver
from ssqcqp_ros.solver.loop import iterate, solve
from ssqcqp_ros.solver.method import Method
from ssqcqp_ros.solver.problem import Point
from ssqcqp_ros.solver.state import State
from ssqcqp_ros.solver.status import SolverStatus
from ssqcqp_ros.solver.variants import SS_QCQP, SS_QCQP_AS

METHODS = {"ss-qcqp": SS_QCQP, "ss-qcqp-as": SS_QCQP_AS, "tuned": Method()}
# The second iteration is the first to use the weight rule and the warm start.
_WARM_UP_ITERATIONS = 3
_MOST_ITERATIONS = 1_000_000  # hours of the printed algorithms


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


class _Log(NamedTuple):
    """The `Limits` of a run. It writes the fields of an `Iterate` for each."""

    rows: Floats
    iterations: int
    deadline: float = math.inf

    @compilable
    def interrupts(self, state: State) -> bool:
        row, point, last = self.rows[state.iteration], state.point, state.last
        row[0], row[1], row[2] = point.cost, point.constraints.max(), clock()
        row[3], row[4] = last.direction.squared_length, last.length
        row[5] = last.subproblem.chosen.sum()
        return False


@kernel
def _solve_compiled(
    problem: MpcProblem, start: Floats, method: Method, log: _Log
) -> tuple[Point, SolverStatus, int]:
    """Python would add half to the time of an iteration, unless that waits for Clarabel."""
    problem_by_reference = by_reference(borrowed(problem))
    state = iterate(problem_by_reference, problem_by_reference.evaluate(start), method, log)
    return state.point, state.status, state.iteration


def warm_up(name: str) -> None:
    """Compile or load whatever a method calls."""
    run_method(name, Experiment(), _WARM_UP_ITERATIONS)


def run_method(
    name: str,
    experiment: Experiment,
    iterations: int | None = None,
    progress: Callable[[], None] = lambda: None,
) -> SolverRun:
    """Solve with one of `METHODS`. The clock counts building the problem and restoration too."""
    method, most = (
        METHODS[name],
        min(math.inf if iterations is None else iterations, _MOST_ITERATIONS),
    )
    log = _Log(np.empty((int(most) + 1, len(Iterate._fields))), int(most))
    began = time.perf_counter()
    problem, start = experiment.problem(), experiment.guess
    if not problem.evaluate(start).feasible:
        start = restored_inputs(problem, start)
    if isinstance(method.directions, DualSolver):
        point, status, count = _solve_compiled(problem, start, method, log)
    else:

        def note(state: State) -> None:
            log.interrupts(state)
            if state.iteration:
                progress()

        point, status, count, _ = solve(
            problem, start, method, iterations=log.iterations, callback=note
        )
    log.rows[: count + 1, Iterate._fields.index("seconds")] -= began
    first, *rest = log.rows[: count + 1].tolist()
    history = [Iterate(*first[:3]), *(Iterate._make([*row[:5], int(row[5])]) for row in rest)]
    return SolverRun(name, status.sentence, problem.track(point.x), history)
