"""What the solver is asked for, and the problem that this makes for one group of vehicles."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.guidance.following.directives import Directives
from ssqcqp_ros.mpc.constraints.states import position_bounds
from ssqcqp_ros.mpc.problem import MpcProblem
from ssqcqp_ros.mpc.terms import Constraints, Cost
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions


class Objective(Protocol):
    """It is drawn round a fleet's tracks. Costs are in square metres."""

    @property
    def prices(self) -> Floats:
        """For each of those tracks, seconds: of two candidates, the one with fewer is better."""

    @property
    def exchange(self) -> Floats:
        """For each vehicle, the cost that a second of its price is worth."""

    def costs(self, group: Indices) -> Sequence[Cost]:
        """Return the terms of a group's cost."""

    def rows(self, draft: Draft, group: Indices) -> Sequence[Constraints]:
        """Return what a group must keep to, besides its limits and its gaps."""


ObjectiveOf: TypeAlias = Callable[[InitialConditions, Directives, Floats], Objective]
RowsOf: TypeAlias = Callable[[Draft, Indices], Sequence[Constraints]]  # a group's further rows


def formulate(draft: Draft, objective: Objective, more: RowsOf, group: Indices) -> MpcProblem:
    """Build the MPC of some vehicles with one kind of drive, with every other track held fixed."""
    scene, tracks = draft.scene, draft.tracks
    rows = [row for body, around in scene.by_body for row in body.rows(around, tracks, group)]
    if np.isfinite(corners := scene.around.wanted_bounds[group]).any():
        rows.append(position_bounds(corners[:, 0], corners[:, 1], tracks.shape[1] - 1))
    rows += [*objective.rows(draft, group), *more(draft, group)]
    limits = draft.initial.limits.part(group)
    return MpcProblem(limits, tracks[group, 0], objective.costs(group), rows)
