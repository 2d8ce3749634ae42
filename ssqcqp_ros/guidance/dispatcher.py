"""Who goes first, where one planner commands the whole fleet: as its timetable has it."""

from collections.abc import Generator

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.errand import Leg
from ssqcqp_ros.guidance.following import Following
from ssqcqp_ros.guidance.gates import GATE_PAD, NO_GATES
from ssqcqp_ros.guidance.guide import Guide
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
        self._retimed, self._news = -np.inf, False
        self._asked: dict[int, float] = {}  # when each may next ask for a further leg

    def due(self, guide: Guide, brief: Brief) -> dict[int, bool]:
        following, due = (
            guide.following,
            dict.fromkeys(self._ledger.unsettled if self._ledger else (), True),
        )
        if self._ledger and not guide.is_booking:
            self._release(self._ledger, brief)
        near = following.booked_ahead < _LEAD * brief.fleet.upper[:, V]
        for vehicle in (
            np.flatnonzero(near & ~brief.posed).tolist() if brief.fleet.motion.can_stand else ()
        ):
            if len(following.legs[vehicle]) < _MOST_LEGS and self._wants_more(
                following, brief, vehicle
            ):
                due[vehicle] = False
        dwelling = (v for v, errand in enumerate(brief.errands) if errand.dwell)
        for vehicle in dwelling if brief.fleet.motion.can_stand else ():
            if len(following.legs.get(vehicle, ())) == 1 and self._wants_more(
                following, brief, vehicle
            ):
                due[vehicle] = False
        return due if not guide.is_booking else {v: a for v, a in due.items() if not a}

    def book(
        self, guide: Guide, brief: Brief, vehicle: int, afresh: bool
    ) -> Generator[None, None, dict[int, list[Leg]]]:
        following = guide.following
        ledger = self._ledger = self._ledger or Ledger(brief)
        self._release(ledger, brief)
        for count, other in enumerate(ledger.out_of_step(brief, following.routed), 1):
            ledger.cancel(brief, other)
            if count % _HELD_PER_SLICE == 0:
                yield
        ledger.table.settle(_pads(brief))
        if not 0 <= brief.time - self._retimed < _RETIMING:
            ledger.table.retime(following.mileages(brief), brief.rested, brief.girths / 2)
            ledger.table.draw_flows(brief.chart)
            self._retimed = brief.time
            yield
        round_ = Round(brief, ledger, guide.scout, guide.rounds)
        if afresh:
            yield from round_.afresh(vehicle)
        elif vehicle in following.legs:
            self._asked[vehicle] = brief.time + _RETRY
            if (yield from round_.onward(vehicle)):
                del self._asked[vehicle]
        ledger.table.settle(_pads(brief))
        ledger.unsettled.clear()
        self._news = True
        return round_.legs

    def gates(self, guide: Guide, brief: Brief) -> Floats | None:
        if not (self._ledger and self._news):
            return None if self._ledger else NO_GATES
        self._news = False
        return self._ledger.table.gates(guide.following.mileages(brief), brief.girths / 2)

    def awaited(self, guide: Guide, vehicle: int, scenario: Scenario) -> str:
        return scenario.vehicles[guide.following.waits_for[vehicle]].name

    def renumber(self, sources: Indices) -> None:
        self._asked, self._retimed, self._news = {}, -np.inf, True
        if self._ledger:
            self._ledger.renumber(sources)

    def _wants_more(self, following: Following, brief: Brief, vehicle: int) -> bool:
        last = following.legs[vehicle][-1]
        return not last.is_last and brief.time >= self._asked.get(vehicle, -np.inf)

    def _release(self, ledger: Ledger, brief: Brief) -> None:
        if ledger.release(~brief.has_goal):
            ledger.table.settle(_pads(brief))
            self._news = True


def _pads(brief: Brief) -> Floats:
    """To wait where it cannot stand, a vehicle must turn and turn back. So it gets no gates."""
    pads = GATE_PAD * brief.girths + brief.margin
    return pads if brief.fleet.motion.can_stand else -2 * brief.radii.max() + 0 * pads
