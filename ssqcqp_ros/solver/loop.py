"""The solver loop: Algorithms 1 and 2 of the paper, with the parts that a `Method` names."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.solver.directions.subproblem import Direction, Subproblem
from ssqcqp_ros.solver.line_search import backtrack
from ssqcqp_ros.solver.method import Method
from ssqcqp_ros.solver.problem import Model, Point, Problem
from ssqcqp_ros.solver.state import State, Step
from ssqcqp_ros.solver.status import SolverStatus


@dataclass(frozen=True)
class Result:
    """The last iterate, and why it is the last."""

    point: Point
    status: SolverStatus
    iterations: int
    direction: Direction | None  # the last one found; its multipliers estimate the problem's


@dataclass(frozen=True)
class Stop:
    """An iteration that took no step."""

    status: SolverStatus
    direction: Direction | None = None


def pose(problem: Problem, model: Model, state: State, method: Method, room: Floats) -> Subproblem:
    """Choose the rows and their weights. Each row may rise by its `room`."""
    rows = method.rows.choose(state.point, state.last)
    return Subproblem(
        basis=state.metric.basis(model),
        gradient=model.gradient,
        jacobian=model.jacobian,
        weights=method.weights.choose(model, problem.curved, state.last),
        limits=np.where(rows.watched, room, np.inf),
        chosen=rows.chosen,
    )


def step(problem: Problem, state: State, method: Method, deadline: float) -> State | Stop:
    """Take one feasible, descending step."""
    point, last = state.point, state.last
    model = problem.linearize(point)
    metric = state.metric.updated(last, model) if last else state.metric
    room = np.maximum(-method.alpha * point.constraints - method.backoff, 0.0)
    subproblem = pose(problem, model, State(point, metric, state.iteration, last), method, room)

    direction = method.directions.solve(subproblem, last.direction if last else None, deadline)
    if direction is None:
        return Stop(_unless_late(SolverStatus.NO_DIRECTION, deadline))
    if direction.squared_length <= method.tolerance**2:
        return Stop(SolverStatus.CONVERGED, direction)

    search = backtrack(problem, point, direction, method.gamma, deadline, method.clip)
    if search is None:
        return Stop(_unless_late(SolverStatus.STALLED, deadline), direction)
    record = Step(model, subproblem, direction, search.full, search.length)
    return State(search.accepted, metric, state.iteration + 1, record)


def solve(
    problem: Problem,
    start: Floats,
    method: Method,
    *,
    iterations: int | None = None,
    deadline: float = math.inf,
    callback: Callable[[State], bool | None] | None = None,
) -> Result:
    """Improve a feasible start until it converges or a limit is reached.

    `deadline` is a reading of `time.perf_counter`. `callback` sees the start and each iterate, and
    stops the run by returning true. An iteration that the deadline cuts short leaves no trace, so
    a run repeats exactly when it is given the number of iterations that it reported.
    """
    state = State(problem.evaluate(start), method.metric)
    outcome: State | Stop = state if state.point.feasible else Stop(SolverStatus.INFEASIBLE_START)
    quickest = math.inf
    while isinstance(outcome, State):
        state = outcome
        interrupted = callback is not None and callback(state)
        began = time.perf_counter()
        if interrupted:
            outcome = Stop(SolverStatus.INTERRUPTED)
        elif iterations is not None and state.iteration >= iterations:
            outcome = Stop(SolverStatus.ITERATION_LIMIT)
        elif began + (quickest if state.last else 0.0) >= deadline:
            outcome = Stop(SolverStatus.TIME_LIMIT)
        else:
            outcome = step(problem, state, method, deadline)
            quickest = min(quickest, time.perf_counter() - began)
    direction = outcome.direction or (state.last.direction if state.last else None)
    return Result(state.point, outcome.status, state.iteration, direction)


def _unless_late(status: SolverStatus, deadline: float) -> SolverStatus:
    return SolverStatus.TIME_LIMIT if time.perf_counter() >= deadline else status
