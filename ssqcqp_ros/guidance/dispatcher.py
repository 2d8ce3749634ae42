"""Who goes first, where one planner commands the whole fleet: as its timetable has it."""

import math
from collections.abc import Generator

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.following import Following
from ssqcqp_ros.guidance.gates import GATE_PAD
from ssqcqp_ros.guidance.guide import Guide, Work
from ssqcqp_ros.guidance.ledger import Ledger
from ssqcqp_ros.guidance.round import Round
from ssqcqp_ros.mpc.track import V
from ssqcqp_ros.world.scenario import Scenario

# The leg past a goal that is driven through is booked when that goal is these seconds away.
_LEAD = 4.0
_MOST_LEGS = 3
_RETRY = 1.5  # seconds until a leg that was not found is asked for again
_RETIMING = 0.25  # seconds for which the timetable's times are good enough
_HELD_PER_SLICE = 16


class Dispatcher:
    """A `Precedence` whose gates change only when routes are booked."""

    def __init__(self) -> None:
        self._ledger: Ledger | None = None
        self._retimed, self._news = -math.inf, False
        self._retries: dict[int, float] = {}  # when each may ask again for a leg that was not found

    def due(self, guide: Guide, brief: Brief) -> dict[int, bool]:
        """The way on from a station is booked at once, and that from any other goal when near."""
        following = guide.following
        if self._ledger and not guide.is_booking and self._ledger.release(~brief.has_goal):
            self._settle(self._ledger, brief)
        if not brief.fleet.motion.can_stand:
            return {}
        near = ~brief.posed & (following.booked_ahead < _LEAD * brief.fleet.upper[:, V])
        wanted = dict.fromkeys(np.flatnonzero(near).tolist(), _MOST_LEGS)
        wanted |= {vehicle: 2 for vehicle in following.legs if brief.errands[vehicle].dwell}
        return {
            vehicle: False
            for vehicle, most in wanted.items()
            if len(legs := following.legs[vehicle]) < most
            and not legs[-1].is_last
            and brief.time >= self._retries.get(vehicle, -math.inf)
        }

    def book(self, guide: Guide, brief: Brief, vehicle: int, afresh: bool) -> Work:
        ledger = self._ledger = self._ledger or Ledger(brief)
        yield from self._catch_up(ledger, guide.following, brief)
        round_ = Round(brief, ledger, guide.scout, guide.rounds)
        if afresh:
            yield from round_.afresh(vehicle)
        elif not (yield from round_.onward(vehicle)):
            self._retries[vehicle] = brief.time + _RETRY
        self._settle(ledger, brief)
        return round_.legs

    def gates(self, guide: Guide, brief: Brief) -> Floats | None:
        if not (self._ledger and self._news):
            return None
        self._news = False
        return self._ledger.table.gates(guide.following.mileages, brief.fleet.radii / 2)

    def awaited(self, guide: Guide, vehicle: int, scenario: Scenario) -> str:
        return scenario.vehicles[guide.following.waits_for[vehicle]].name

    def renumber(self, sources: Indices) -> set[int]:
        self._retries, self._retimed, self._news = {}, -math.inf, True
        return self._ledger.renumber(sources) if self._ledger else set()

    def _catch_up(
        self, ledger: Ledger, following: Following, brief: Brief
    ) -> Generator[None, None, None]:
        """Bring the timetable into line with where the vehicles are."""
        ledger.release(~brief.has_goal)
        for count, vehicle in enumerate(ledger.out_of_step(brief, following.routed), 1):
            ledger.cancel(brief, vehicle)
            if count % _HELD_PER_SLICE == 0:
                yield
        self._settle(ledger, brief)
        if brief.time >= self._retimed + _RETIMING:
            ledger.table.retime(following.mileages, brief.rested, brief.fleet.radii / 2)
            ledger.table.draw_flows(brief.chart)
            self._retimed = brief.time
            yield

    def _settle(self, ledger: Ledger, brief: Brief) -> None:
        """To wait where it cannot stand, a vehicle must turn and turn back. So it gets no gates."""
        pads = GATE_PAD * brief.girths + brief.margin
        ledger.settle(pads if brief.fleet.motion.can_stand else None)
        self._news = True
