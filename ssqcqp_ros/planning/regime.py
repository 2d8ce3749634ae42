"""The parts of a tick that depend on what rest is: standing still, or holding station."""

from collections.abc import Callable
from typing import NamedTuple

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.orders import Orders
from ssqcqp_ros.planning.contouring import Contouring
from ssqcqp_ros.planning.draft import Draft
from ssqcqp_ros.planning.objective import Objective
from ssqcqp_ros.planning.outset import Outset
from ssqcqp_ros.planning.seeds import Braking, HardestStop, LastPlan, Pilot, Seed, seeded
from ssqcqp_ros.planning.station_keeping import StationKeeping
from ssqcqp_ros.planning.stopping_room import Guarded, keep_stopping_room, unguarded
from ssqcqp_ros.vehicles.motion import Motion


class Regime(NamedTuple):
    seeds: tuple[Seed, ...]
    objective: Callable[[Outset, Orders, Floats], Objective]
    guard: Callable[[Draft], Guarded]

    @staticmethod
    def of(motion: Motion) -> "Regime":
        return _STANDING if motion.can_stand else _HOLDING_STATION

    def seed(self, outset: Outset, orders: Orders) -> Draft:
        return seeded(
            outset, orders, self.seeds, lambda tracks: self.objective(outset, orders, tracks).prices
        )


_STANDING = Regime((LastPlan(), Pilot(), Braking()), Contouring, keep_stopping_room)
# What cannot stand cannot stop dead either, so no room is kept for that.
_HOLDING_STATION = Regime((LastPlan(), HardestStop()), StationKeeping, unguarded)
