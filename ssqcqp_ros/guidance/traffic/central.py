"""Who goes first, where one planner commands the whole fleet: as its timetable has it."""

import math
from collections.abc import Generator

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.traffic.active_routes import ActiveRoutes
from ssqcqp_ros.guidance.traffic.precedence import PRECEDENCE_PAD
from ssqcqp_ros.guidance.traffic.prioritised_planning import PrioritisedPlanning
from ssqcqp_ros.guidance.traffic.router import Router, Work
from ssqcqp_ros.guidance.traffic.schedules import Schedules
from ssqcqp_ros.mpc.track import V
from ssqcqp_ros.world.scenario import Scenario

# The leg past a goal that is driven through is booked when that goal is these seconds away.
_LEAD = 4.0
_MOST_LEGS = 3
_RETRY = 1.5  # seconds until a leg that was not found is asked for again
_RETIMING = 0.25  # seconds for which the timetable's times are good enough
# Where many set off at once, the last get their routes late: so many vehicles, and seconds.
_QUEUEING = (64, 192), (0.0, 7.0)
_HELD_PER_SLICE = 16


class CentralTraffic:
    """A `TrafficPolicy` whose gates change only when routes are booked."""

    def __init__(self) -> None:
        self._schedules: Schedules | None = None
        self._retimed, self._news = -math.inf, False
        self._retries: dict[int, float] = {}  # when each may ask again for a leg that was not found

    def due(self, router: Router, routing: RoutingInput) -> dict[int, bool]:
        """The way on from a station is booked at once, and that from any other goal when near."""
        active = router.active
        if (
            self._schedules
            and not router.is_reserving
            and self._schedules.release(~routing.has_goal)
        ):
            self._settle(self._schedules, routing)
        if not routing.fleet.motion.can_stand:
            return {}
        near = ~routing.oriented & (active.reserved_ahead < _LEAD * routing.fleet.upper[:, V])
        wanted = dict.fromkeys(np.flatnonzero(near).tolist(), _MOST_LEGS)
        wanted |= {vehicle: 2 for vehicle in active.legs if routing.errands[vehicle].dwell}
        return {
            vehicle: False
            for vehicle, most in wanted.items()
            if len(legs := active.legs[vehicle]) < most
            and not legs[-1].is_last
            and routing.time >= self._retries.get(vehicle, -math.inf)
        }

    def reserve(self, router: Router, routing: RoutingInput, vehicle: int, afresh: bool) -> Work:
        schedules = self._schedules = self._schedules or Schedules(routing)
        yield from self._catch_up(schedules, router.active, routing)
        planning = PrioritisedPlanning(routing, schedules, router.reachability, router.rounds)
        if afresh:
            yield from planning.afresh(vehicle)
        elif not (yield from planning.onward(vehicle)):
            self._retries[vehicle] = routing.time + _RETRY
        self._settle(schedules, routing)
        return planning.legs

    def cancelled(self) -> list[int]:
        return (
            [v for v, gone in self._schedules.unsettled.items() if gone] if self._schedules else []
        )

    def precedences(self, router: Router, routing: RoutingInput) -> Floats | None:
        if not (self._schedules and self._news):
            return None
        self._news = False
        return self._schedules.table.precedences(router.active.mileages, routing.fleet.radii / 2)

    def awaited(self, router: Router, vehicle: int, scenario: Scenario) -> str:
        return scenario.vehicles[router.active.waits_for[vehicle]].name

    def renumber(self, sources: Indices) -> set[int]:
        self._retries, self._retimed, self._news = {}, -math.inf, True
        return self._schedules.renumber(sources) if self._schedules else set()

    def _catch_up(
        self, schedules: Schedules, active: ActiveRoutes, routing: RoutingInput
    ) -> Generator[None, None, None]:
        """Bring the timetable into line with where the vehicles are."""
        schedules.release(~routing.has_goal)
        unrouted = schedules.out_of_step(routing, active.routed)
        queueing = float(np.interp(len(unrouted), *_QUEUEING))
        for count, vehicle in enumerate(unrouted, 1):
            schedules.cancel(routing, vehicle, routing.leaving_time(vehicle) + queueing)
            if count % _HELD_PER_SLICE == 0:
                yield
        self._settle(schedules, routing)
        if routing.time >= self._retimed + _RETIMING:
            schedules.table.retime(active.mileages, routing.rested, routing.fleet.radii / 2)
            schedules.table.count_flows(routing.grid)
            self._retimed = routing.time
            yield

    def _settle(self, schedules: Schedules, routing: RoutingInput) -> None:
        """To wait where it cannot stand, a vehicle must turn and turn back. So it gets no gates."""
        pads = PRECEDENCE_PAD * routing.half_widths + routing.margin
        schedules.settle(pads if routing.fleet.motion.can_stand else None)
        self._news = True
