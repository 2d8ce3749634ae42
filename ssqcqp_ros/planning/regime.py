"""The seeds, the objective and the checks of a tick. They depend on whether vehicles can stand."""

from collections.abc import Callable
from typing import NamedTuple

from ssqcqp_ros.arrays import Indices
from ssqcqp_ros.planning.drafting.draft import Check, Draft
from ssqcqp_ros.planning.optimise.contouring import Contouring
from ssqcqp_ros.planning.optimise.objective import ObjectiveOf, Terms
from ssqcqp_ros.planning.optimise.rivals import RivalsOf
from ssqcqp_ros.planning.optimise.seeds import (
    BRAKING,
    HARDEST_STOP,
    LAST_PLAN,
    PATH_FOLLOWER,
    SETTING_OFF,
    Seed,
)
from ssqcqp_ros.planning.optimise.station_keeping import StationKeeping
from ssqcqp_ros.planning.safety.collision_checks import brake_if_risky, stop_if_unclear
from ssqcqp_ros.planning.safety.passive_safety import command_whole_tracks, keep_stopping_room


class Regime(NamedTuple):
    seeds: tuple[Seed, ...]  # in the order of trying; the last is a stop
    objective: ObjectiveOf
    checks: tuple[Check, ...]  # in the order of running; each sees what the last has left
    restricted: Callable[[Terms, Draft, Indices], Terms] = lambda terms, draft, vehicles: terms
    rivals: RivalsOf = lambda draft, take_slice: ()

    def terms(self, draft: Draft, vehicles: Indices) -> Terms:
        """Return what some vehicles' tracks are to be improved by."""
        objective = self.objective(draft.initial, draft.directives, draft.tracks)
        return self.restricted(objective.terms, draft, vehicles)


STANDING = Regime(
    seeds=(LAST_PLAN, PATH_FOLLOWER, SETTING_OFF, BRAKING),
    objective=Contouring,
    checks=(brake_if_risky, stop_if_unclear, keep_stopping_room),
)
# Under a drift. What cannot stand cannot stop dead either, so no room is kept for that.
HOLDING_STATION = Regime(
    seeds=(LAST_PLAN, HARDEST_STOP),
    objective=StationKeeping,
    checks=(brake_if_risky, stop_if_unclear, command_whole_tracks),
)
