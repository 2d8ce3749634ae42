"""Why the solver stopped."""

from enum import IntEnum


class SolverStatus(IntEnum):
    """With all but INFEASIBLE_START, the result is feasible. SciPy's result has these numbers."""

    CONVERGED = 0
    ITERATION_LIMIT = 1
    TIME_LIMIT = 2
    INTERRUPTED = 3
    STALLED = 4
    NO_DIRECTION = 5
    INFEASIBLE_START = 6
    RUNNING = 7

    @property
    def sentence(self) -> str:
        return _SENTENCES[self]


_SENTENCES = {
    SolverStatus.CONVERGED: "The direction is shorter than the tolerance.",
    SolverStatus.ITERATION_LIMIT: "The iteration limit was reached.",
    SolverStatus.TIME_LIMIT: "The time limit was reached.",
    SolverStatus.INTERRUPTED: "The callback asked to stop.",
    SolverStatus.STALLED: "No step along the direction was both feasible and lower in cost.",
    SolverStatus.NO_DIRECTION: "The direction subproblem could not be solved.",
    SolverStatus.INFEASIBLE_START: "The start breaks a constraint, or its cost is not finite.",
    SolverStatus.RUNNING: "It has not stopped.",
}
