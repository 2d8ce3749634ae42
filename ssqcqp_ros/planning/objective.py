"""What the solver is asked for, and the problem that this makes for one group of vehicles."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.mpc.constraints.states import position_bounds
from ssqcqp_ros.mpc.problem import MpcProblem
from ssqcqp_ros.mpc.terms import Constraints, Cost
from ssqcqp_ros.planning.draft import Draft
from ssqcqp_ros.vehicles.bodies import BODIES


class Objective(Protocol):
    """It is drawn round a fleet's tracks. Costs are in square metres."""

    @property
    def prices(self) -> Floats:
        """For each of those tracks, seconds: of two candidates, the one with fewer is better."""

    def costs(self, group: Indices) -> Sequence[Cost]:
        """Return the terms of a group's cost."""

    def rows(self, draft: Draft, group: Indices) -> Sequence[Constraints]:
        """Return what a group must keep to, besides its limits and its gaps."""


def formulate(draft: Draft, objective: Objective, group: Indices) -> MpcProblem:
    """Build the MPC of some vehicles that are alike, with every other track held fixed."""
    around, fleet, tracks = draft.scene.around, draft.outset.fleet, draft.tracks
    rows = [*BODIES[fleet.bodies[group[0]]].rows(around, tracks, group)]
    if np.isfinite(corners := around.wanted_bounds[group]).any():
        rows.append(position_bounds(corners[:, 0], corners[:, 1], tracks.shape[1] - 1))
    rows += objective.rows(draft, group)
    limits = draft.outset.limits.of(group)
    return MpcProblem(fleet.motion, tracks[group, 0], limits, objective.costs(group), rows)
