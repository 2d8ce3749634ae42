"""The traffic policy of one planner for the whole fleet: one reservation table, and one queue."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.load import queueing_time
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.guidance.traffic.active_routes import ActiveRoutes
from ssqcqp_ros.guidance.traffic.grouping import Grouping, never_bumped
from ssqcqp_ros.guidance.traffic.joint_planning import JointPlanning
from ssqcqp_ros.guidance.traffic.long_waits import LongWaits
from ssqcqp_ros.guidance.traffic.policy import RoutingJob, Ticket
from ssqcqp_ros.guidance.traffic.precedence import precedence_pads
from ssqcqp_ros.guidance.traffic.prioritised_planning import PrioritisedPlanning
from ssqcqp_ros.guidance.traffic.schedules import MAKING_WAY, Schedules
from ssqcqp_ros.mpc.track import V
from ssqcqp_ros.vehicles.renumbering import Renumbering
from ssqcqp_ros.world.scenario import Scenario

# The leg past a goal that is driven through is reserved when that goal is these seconds away.
_LEAD = 4.0
_MOST_LEGS = 3
_RETRY = 1.5  # seconds until a leg that was not found is asked for again
_HELD_PER_SLICE = 16


class CentralTraffic:
    """A `TrafficPolicy` whose precedence constraints change only when routes are reserved."""

    def __init__(self) -> None:
        self._schedules: Schedules | None = None
        self._retimed, self._changed, self._busy = -math.inf, False, False
        self._retries: dict[int, float] = {}  # when each may ask again for a leg that was not found
        self._grouping, self._waits = Grouping(), LongWaits()

    def due(self, routing: RoutingInput, active: ActiveRoutes) -> dict[int, bool]:
        """The leg after a dwell is reserved at once, and that after any other goal when near it."""
        if self._schedules and not self._busy and self._schedules.release(~routing.has_goal):
            self._settle(self._schedules, routing)
        # One that is blocked or at its goal keeps its route when its schedule is cancelled.
        bumped = {} if self._busy else dict.fromkeys(active.routes.keys() & self.cancelled(), True)
        if not routing.fleet.motion.can_stand:
            return bumped
        near = ~routing.oriented & (active.reserved_ahead < _LEAD * routing.fleet.upper[:, V])
        wanted = dict.fromkeys(np.flatnonzero(near).tolist(), _MOST_LEGS)
        wanted |= {vehicle: 2 for vehicle in active.legs if routing.waypoints[vehicle].dwell}
        onward = {
            vehicle: False
            for vehicle, most in wanted.items()
            if len(legs := active.legs[vehicle]) < most
            and not legs[-1].is_last
            and routing.time >= self._retries.get(vehicle, -math.inf)
        }
        return onward | dict.fromkeys(self._waits.due(routing, active), False) | bumped

    def reserve(
        self, routing: RoutingInput, active: ActiveRoutes, ticket: Ticket, searches: Reachability
    ) -> RoutingJob:
        schedules = self._schedules = self._schedules or Schedules(routing)
        self._grouping.review(routing, active)
        group = self._grouping.members
        if ticket.vehicle in group and not self._grouping.has_stopped(routing):
            self._stop_group(routing, schedules)
            return {}
        self._busy = True
        yield from self._catch_up(schedules, active, routing)
        if ticket.vehicle in group:
            self._stop_group(routing, schedules)
            stalled = {v: why for v, why in active.stalled.items() if v != group[0]}
            joint = JointPlanning(routing, schedules, searches, ticket.number)
            legs, self._grouping.members = (yield from joint.run(group, stalled)), []
        else:
            legs = yield from self._one_at_a_time(routing, active, schedules, ticket, searches)
        self._settle(schedules, routing)
        self._busy = False
        self._waits.expect(legs, routing.time)
        return legs

    def cancelled(self) -> list[int]:
        if not self._schedules:
            return []
        changed = [vehicle for vehicle, cancelled in self._schedules.unsettled.items() if cancelled]
        return [*changed, *np.flatnonzero(self._schedules.kinds == MAKING_WAY).tolist()]

    def precedences(self, routing: RoutingInput, active: ActiveRoutes) -> Floats | None:
        if not (self._schedules and self._changed):
            return None
        self._changed = False
        return self._schedules.table.precedences(active.mileages, routing.fleet.radii / 2)

    def name_of(self, awaited: int, scenario: Scenario) -> str:
        return scenario.vehicles[awaited].name

    def renumber(self, change: Renumbering) -> set[int]:
        self._retries, self._retimed, self._changed, self._busy = {}, -math.inf, True, False
        self._grouping, self._waits = Grouping(), LongWaits()
        return self._schedules.renumber(change) if self._schedules else set()

    def _one_at_a_time(
        self,
        routing: RoutingInput,
        active: ActiveRoutes,
        schedules: Schedules,
        ticket: Ticket,
        searches: Reachability,
    ) -> RoutingJob:
        """Make a run of prioritised planning. A stalemate forms a group."""
        vehicle, kept = ticket.vehicle, never_bumped(routing, active, ticket.afresh)
        planning = PrioritisedPlanning(routing, schedules, searches, ticket.number, kept)
        if ticket.afresh:
            yield from planning.afresh(vehicle)
        elif self._waits.take(vehicle, routing.time):
            if self._expects_delay(routing, active, schedules, vehicle):
                yield from planning.reconsider(vehicle, active.legs[vehicle][0])
        elif not (yield from planning.onward(vehicle)):
            self._retries[vehicle] = routing.time + _RETRY
        if planning.stalemate:
            self._grouping.take(routing, active, [vehicle, *planning.stalemate])
            self._stop_group(routing, schedules)
        return {v: legs for v, legs in planning.legs.items() if v not in self._grouping.members}

    def _expects_delay(
        self, routing: RoutingInput, active: ActiveRoutes, schedules: Schedules, vehicle: int
    ) -> bool:
        """Whether a vehicle's arrival has slipped. If so, time the table for as much again."""
        if not (vehicle in active.legs and schedules.routed[vehicle]):
            return False
        if slip := self._waits.slip(vehicle, routing.time + schedules.arrival(vehicle)):
            rested = routing.rested.copy()
            rested[active.first_awaited(vehicle)] -= slip
            schedules.table.retime(active.mileages, rested, routing.fleet.radii / 2)
            self._retimed = -math.inf
        return bool(slip)

    def _stop_group(self, routing: RoutingInput, schedules: Schedules) -> None:
        for vehicle in self._grouping.members:
            if schedules.routed[vehicle]:
                schedules.cancel(routing, vehicle, routing.leaving_time(vehicle))

    def _catch_up(
        self, schedules: Schedules, active: ActiveRoutes, routing: RoutingInput
    ) -> Sliced[None]:
        """Bring the reservation table up to date with where the vehicles are."""
        yield from routing.draw_grid()
        schedules.release(~routing.has_goal)
        unrouted = schedules.out_of_step(routing, active.routed)
        queueing = queueing_time(len(unrouted))
        for count, vehicle in enumerate(unrouted, 1):
            schedules.cancel(routing, vehicle, routing.leaving_time(vehicle) + queueing)
            if count % _HELD_PER_SLICE == 0:
                yield
        self._settle(schedules, routing)
        if routing.time >= self._retimed + routing.load.retiming_interval:
            schedules.table.retime(active.mileages, routing.rested, routing.fleet.radii / 2)
            schedules.table.count_flows(routing.grid)
            self._retimed = routing.time
            yield

    def _settle(self, schedules: Schedules, routing: RoutingInput) -> None:
        # Under a drift a vehicle would have to turn and turn back to wait, so none is made to.
        schedules.settle(precedence_pads(routing) if routing.fleet.motion.can_stand else None)
        self._changed = True
