"""The solver loop: Algorithms 1 and 2 of the paper, with the parts that a `Method` names.

Python runs it for any problem. A kernel can run the very same text, if the problem and the method's
parts are records whose methods compile, as the planner's are.
"""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import certain, clock, compilable
from ssqcqp_ros.solver.directions.subproblem import Direction, Subproblem
from ssqcqp_ros.solver.line_search import backtrack
from ssqcqp_ros.solver.method import Method
from ssqcqp_ros.solver.problem import Model, Point, Problem, is_feasible
from ssqcqp_ros.solver.state import State, Step, no_step
from ssqcqp_ros.solver.status import SolverStatus


class Limits(Protocol):
    """When a run must stop."""

    @property
    def iterations(self) -> int: ...

    @property
    def deadline(self) -> float:
        """A reading of `time.perf_counter`, at which whatever is under way is dropped."""

    def interrupts(self, state: State) -> bool | None:
        """See the start and each iterate, and stop the run by returning true."""


class Result(NamedTuple):
    """The last iterate, and why it is the last."""

    point: Point
    status: SolverStatus
    iterations: int
    direction: Direction | None  # the last one found; its multipliers estimate the problem's


@compilable
def step(problem: Problem, state: State, method: Method, deadline: float) -> State:
    """Take one feasible, descending step, or else say why there is none."""
    point, last = state.point, state.last
    model = problem.linearize(point)
    metric = state.metric.updated(last, model) if state.iteration else state.metric
    rows = method.rows.choose(point, last)
    room = np.maximum(-method.alpha * point.constraints - method.backoff, 0.0)
    subproblem = Subproblem(
        basis=metric.basis(model),
        gradient=model.gradient,
        jacobian=model.jacobian,
        weights=method.weights.choose(model, problem.curved, last),
        limits=rows.limits(room),
        chosen=rows.chosen,
    )

    found = method.directions.solve(subproblem, last.direction, deadline)
    if found is None:
        return _stopped(state, last, _unless_late(SolverStatus.NO_DIRECTION, deadline))
    direction, slopes = certain(found), Model(point, model.gradient, model.jacobian, None)
    if direction.squared_length <= method.tolerance**2:
        record = Step(slopes, subproblem, direction, point, 0.0)
        return _stopped(state, record, SolverStatus.CONVERGED)

    search = backtrack(problem, point, direction, method.gamma, deadline, method.clip)
    record = Step(slopes, subproblem, direction, search.full, search.length)
    if not search.length:
        return _stopped(state, record, _unless_late(SolverStatus.STALLED, deadline))
    return State(search.accepted, metric, state.iteration + 1, record, SolverStatus.RUNNING)


@compilable
def iterate(problem: Problem, start: Point, method: Method, limits: Limits) -> State:
    """Improve a feasible start until it converges or a limit is reached.

    An iteration that the deadline cuts short leaves no trace, so a run repeats exactly when it is
    given the number of iterations that it reported.
    """
    state, quickest = State(start, method.metric, 0, no_step(start), SolverStatus.RUNNING), 0.0
    if not is_feasible(float(start.cost), start.constraints):
        return _stopped(state, state.last, SolverStatus.INFEASIBLE_START)
    while state.status == SolverStatus.RUNNING:
        if limits.interrupts(state):
            return _stopped(state, state.last, SolverStatus.INTERRUPTED)
        if state.iteration >= limits.iterations:
            return _stopped(state, state.last, SolverStatus.ITERATION_LIMIT)
        began = clock()
        if began + quickest >= limits.deadline:
            return _stopped(state, state.last, SolverStatus.TIME_LIMIT)
        state = step(problem, state, method, limits.deadline)
        quickest = min(quickest or math.inf, clock() - began)
    return state


def solve(
    problem: Problem,
    start: Floats,
    method: Method,
    *,
    iterations: int | None = None,
    deadline: float = math.inf,
    callback: Callable[[State], bool | None] = lambda _: False,
) -> Result:
    """Run `iterate` from Python, with the `Limits` that these arguments make."""
    limits = _Limits(sys.maxsize if iterations is None else iterations, deadline, callback)
    state = iterate(problem, problem.evaluate(start), method, limits)
    direction = state.last.direction if len(state.last.direction.step) else None
    return Result(state.point, state.status, state.iteration, direction)


class _Limits(NamedTuple):
    iterations: int
    deadline: float
    callback: Callable[[State], bool | None]

    def interrupts(self, state: State) -> bool | None:
        return self.callback(state)


@compilable
def _stopped(state: State, last: Step, status: SolverStatus) -> State:
    return State(state.point, state.metric, state.iteration, last, status)


@compilable
def _unless_late(status: SolverStatus, deadline: float) -> SolverStatus:
    return SolverStatus.TIME_LIMIT if clock() >= deadline else status
