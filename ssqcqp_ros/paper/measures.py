"""The numbers behind the paper's claims, read off a run."""

import itertools
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.mpc.track import POSITION
from ssqcqp_ros.paper.problem import GOALS
from ssqcqp_ros.paper.runs import SolverRun

PAIRS = list(itertools.combinations(range(len(GOALS)), 2))
# A run has nearly finished once its cost stays within this share of its last.
NEARLY = 1e-3


class Summary(NamedTuple):
    """One run in a line. The last three are for SS-QCQP alone."""

    method: str
    status: str
    iterations: int
    cost: float
    max_constraint: float  # at the end
    infeasible_iterates: int
    worst_constraint: float  # over all iterates
    cost_rises: int
    seconds: float
    seconds_to_nearly: float
    most_rows: int | None
    shortest_step: float | None
    rate_constant: float | None  # the least C with min |u|^2 <= C / k for every k


def summarise(run: SolverRun) -> Summary:
    costs, constraints, seconds = np.array([iterate[:3] for iterate in run.history]).T
    far = np.flatnonzero(np.abs(costs - costs[-1]) > NEARLY * costs[-1])
    least = least_directions(run)
    return Summary(
        method=run.method,
        status=run.status,
        iterations=len(costs) - 1,
        cost=costs[-1],
        max_constraint=constraints[-1],
        infeasible_iterates=int((constraints > 0).sum()),
        worst_constraint=constraints.max(),
        cost_rises=int((np.diff(costs) > 0).sum()),
        seconds=seconds[-1],
        seconds_to_nearly=seconds[far.max(initial=-1) + 1],
        most_rows=max((one.rows for one in run.history if one.rows is not None), default=None),
        shortest_step=min(
            (one.step_length for one in run.history if one.step_length), default=None
        ),
        rate_constant=max(least * np.arange(1, len(least) + 1), default=None),
    )


def least_directions(run: SolverRun) -> Floats:
    """Return the least squared length among the first 1, 2, ... directions."""
    return np.minimum.accumulate(
        [one.squared_direction for one in run.history if one.squared_direction]
    )


def pair_distances(run: SolverRun) -> Floats:
    """Return the distance of each of the PAIRS at each sample."""
    positions = run.track[..., POSITION]
    return np.array([np.hypot(*(positions[one] - positions[other]).T) for one, other in PAIRS])
