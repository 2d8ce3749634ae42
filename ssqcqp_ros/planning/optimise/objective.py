"""What the solver is asked for, for a whole fleet. Each group takes its part of that."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.following.directives import Directives
from ssqcqp_ros.mpc.costs.pins import Pins
from ssqcqp_ros.mpc.costs.progress import Progress
from ssqcqp_ros.mpc.costs.smoothness import Smoothness
from ssqcqp_ros.mpc.costs.tracking import Tracking
from ssqcqp_ros.mpc.track import CONTROLS
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.optimise.risk import Risk, Weights
from ssqcqp_ros.planning.optimise.stopping_rows import StoppingRows, no_stopping_rows


class Terms(NamedTuple):
    """The costs, and what is to be kept to besides the limits and the gaps.

    Every problem has them all, so that one compiled turn serves. What does not apply is empty.
    """

    tracking: Tracking
    pins: Pins  # in order of vehicle
    progress: Progress
    smoothness: Smoothness
    risk: Risk
    keeps_headway: bool
    headings: Floats  # that each is to end near; NaN for any
    stopping: StoppingRows
    speeds: Floats  # (vehicles, steps): the most, or infinity
    lines: Floats  # (vehicles, samples, 3): to stay behind; see `behind_lines`

    @classmethod
    def of(cls, initial: InitialConditions, tracking: Tracking, pins: Pins) -> "Terms":
        """Return terms with nothing but these two."""
        count, encounters = len(tracking.weights), initial.encounters
        none, ones = np.empty((count, 0, 3)), np.ones(count)
        nobody = encounters._replace(starts=np.zeros_like(encounters.starts))
        return cls(
            tracking=tracking,
            pins=pins,
            progress=Progress(none, none, none),
            smoothness=Smoothness(np.zeros((count, CONTROLS))),
            risk=Risk(nobody, Weights(*[0.0] * 6), 0.0, ones, np.arange(count), ones),
            keeps_headway=False,
            headings=np.full(count, np.nan),
            stopping=no_stopping_rows(encounters.outlines),
            speeds=np.empty((count, 0)),
            lines=none,
        )


class Objective(Protocol):
    """It is drawn round a fleet's tracks. Costs are in square metres."""

    @property
    def prices(self) -> Floats:
        """For each of those tracks, seconds: of two candidates, the one with fewer is better."""

    @property
    def exchange(self) -> Floats:
        """For each vehicle, the cost that a second of its price is worth."""

    @property
    def terms(self) -> Terms: ...


ObjectiveOf: TypeAlias = Callable[[InitialConditions, Directives, Floats], Objective]


def pricing(
    objective: ObjectiveOf, initial: InitialConditions, directives: Directives
) -> Callable[[Floats], Floats]:
    """Return the function that gives the `prices` of a fleet's tracks."""
    return lambda tracks: objective(initial, directives, tracks).prices
