"""Why the solver stopped."""

from enum import Enum


class SolverStatus(Enum):
    """Each value is a sentence for the user. With all but the last, the result is feasible."""

    CONVERGED = "The direction is shorter than the tolerance."
    ITERATION_LIMIT = "The iteration limit was reached."
    TIME_LIMIT = "The time limit was reached."
    INTERRUPTED = "The callback asked to stop."
    STALLED = "No step along the direction was both feasible and lower in cost."
    NO_DIRECTION = "The direction subproblem could not be solved."
    INFEASIBLE_START = "The start breaks a constraint, or its cost is not finite."
