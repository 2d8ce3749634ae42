"""The safeguarded backtracking search."""

from typing import NamedTuple

from ssqcqp_ros.compiled import clock, compilable
from ssqcqp_ros.solver.directions.subproblem import Direction
from ssqcqp_ros.solver.problem import Point, Problem, is_feasible

# Past this many halvings a step is lost in the round-off of x.
MAX_HALVINGS = 50


class Search(NamedTuple):
    accepted: Point
    length: float  # zero if no step would do
    full: Point  # the first trial, at length one


@compilable
def backtrack(
    problem: Problem, start: Point, direction: Direction, gamma: float, deadline: float, clip: bool
) -> Search:
    """Halve the step until it is feasible and passes Armijo's test."""
    length, full = 1.0, start
    for _ in range(MAX_HALVINGS):
        x = start.x + length * direction.step
        trial = problem.evaluate(problem.clip(x) if clip else x)
        full = trial if length == 1 else full
        falls = start.cost > trial.cost <= start.cost + gamma * length * direction.slope
        if falls and is_feasible(float(trial.cost), trial.constraints):
            return Search(trial, length, full)
        if clock() > deadline:
            break
        length /= 2
    return Search(start, 0.0, full)
