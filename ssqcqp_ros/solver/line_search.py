"""The safeguarded backtracking search."""

import time
from typing import NamedTuple

from ssqcqp_ros.solver.directions.subproblem import Direction
from ssqcqp_ros.solver.problem import Point, Problem

# Past this many halvings a step is lost in the round-off of x.
MAX_HALVINGS = 50


class Search(NamedTuple):
    """What a successful search found."""

    accepted: Point
    length: float
    full: Point  # the first trial, at length one


def backtrack(
    problem: Problem,
    start: Point,
    direction: Direction,
    gamma: float,
    deadline: float,
    clip: bool = True,
) -> Search | None:
    """Halve the step until it is feasible and passes Armijo's test; None if it never does."""

    def attempt(length: float) -> Point:
        x = start.x + length * direction.step
        return problem.evaluate(problem.clip(x) if clip else x)

    length = 1.0
    trial = full = attempt(length)
    for _ in range(MAX_HALVINGS):
        wanted = start.cost + gamma * length * direction.slope
        if trial.feasible and trial.cost <= wanted and trial.cost < start.cost:
            return Search(trial, length, full)
        if time.perf_counter() > deadline:
            break
        length /= 2
        trial = attempt(length)
    return None
