"""The parts of a tick that depend on what rest is: standing still, or holding station."""

from collections.abc import Callable
from typing import NamedTuple

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.following.directives import Directives
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.optimise.contouring import Contouring
from ssqcqp_ros.planning.optimise.objective import Objective
from ssqcqp_ros.planning.optimise.seeds import Braking, HardestStop, LastPlan, Pilot, Seed, seeded
from ssqcqp_ros.planning.optimise.station_keeping import StationKeeping
from ssqcqp_ros.planning.safety.passive_safety import Guarded, keep_stopping_room, unguarded
from ssqcqp_ros.vehicles.motion import Motion


class Regime(NamedTuple):
    seeds: tuple[Seed, ...]
    objective: Callable[[InitialConditions, Directives, Floats], Objective]
    guard: Callable[[Draft], Guarded]

    @staticmethod
    def of(motion: Motion) -> "Regime":
        return _STANDING if motion.can_stand else _HOLDING_STATION

    def seed(self, initial: InitialConditions, directives: Directives) -> Draft:
        return seeded(
            initial,
            directives,
            self.seeds,
            lambda tracks: self.objective(initial, directives, tracks).prices,
        )


_STANDING = Regime((LastPlan(), Pilot(), Braking()), Contouring, keep_stopping_room)
# What cannot stand cannot stop dead either, so no room is kept for that.
_HOLDING_STATION = Regime((LastPlan(), HardestStop()), StationKeeping, unguarded)
