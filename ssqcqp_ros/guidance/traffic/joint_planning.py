"""Planning a group jointly, once prioritised planning has failed for it.

The members stop, and the joint search plans for them alone. Any other vehicle whose route clashes
with the result plans again, round them. If it cannot, it joins the group. So a group grows only as
far as it must, and at most to the whole fleet.
"""

from collections.abc import Collection, Mapping

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.joint.goals import Wish, best_effort, head_start, wish_of
from ssqcqp_ros.guidance.joint.group import Member
from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.route import RADIUS, Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.guidance.traffic.leg_request import LegRequest
from ssqcqp_ros.guidance.traffic.precedence import precedence_pads
from ssqcqp_ros.guidance.traffic.schedules import FINAL, Schedules
from ssqcqp_ros.reasons import Reason
from ssqcqp_ros.vehicles.hulls import placed


class JointPlanning:
    """One run, for members that stand and whose schedules are cancelled."""

    def __init__(
        self, routing: RoutingInput, schedules: Schedules, reachability: Reachability, number: int
    ) -> None:
        self._routing, self._schedules, self._reachability = routing, schedules, reachability
        self._number, self._pads = number, precedence_pads(routing)

    def run(
        self, vehicles: Collection[int], stalled: Mapping[int, Reason]
    ) -> Sliced[dict[int, list[Leg]]]:
        """Earlier members give up their goals first. The `stalled` have given up theirs already."""
        routing, schedules, wishes = self._routing, self._schedules, []
        for vehicle in vehicles:
            wishes.append((yield from self._wish(vehicle, stalled.get(vehicle))))
            yield
        others = schedules.kinds == FINAL
        parked = placed(routing.bounding[others], schedules.ends[others])
        gap = float(self._pads[list(vehicles)].max())
        routes, blockages = yield from best_effort(routing, wishes, parked, gap, self._number)

        seconds = head_start(routing)
        for vehicle, route in routes.items() if schedules.routed.any() else ():
            self._bump_along(vehicle, route, seconds)
            yield
        legs = {}
        for vehicle, route in routes.items():
            leg = schedules.reserve(routing, vehicle, route, blockages.get(vehicle))
            legs[vehicle] = [leg._replace(group=self._number)]
            # Also under a drift, since a joint plan is nothing without its order of passing.
            schedules.table.settle(self._pads)
            yield
        return legs

    def _wish(self, vehicle: int, blockage: Reason | None) -> Sliced[Wish]:
        routing = self._routing
        blockage = blockage or LegRequest(routing, self._schedules, vehicle).goal_blockage()
        if blockage is None and (path := self._known_path(vehicle)) is not None:
            return Wish(Member(vehicle, routing.goals[vehicle], path), None)
        return (yield from wish_of(routing, vehicle, blockage, self._reachability))

    def _known_path(self, vehicle: int) -> Floats | None:
        """Return a disc's last route to its goal, which saves a search for a solo path."""
        routing, leg = self._routing, self._schedules.last_legs.get(vehicle)
        serves = leg and leg.serves(routing.waypoints[vehicle], routing.targets[vehicle])
        if (
            not (leg and serves)
            or leg.blockage
            or routing.oriented[vehicle]
            or not routing.is_all_mapped
        ):
            return None
        return np.vstack([routing.poses[vehicle], leg.route.poses])

    def _bump_along(self, vehicle: int, route: Route, seconds: float) -> None:
        schedules = self._schedules
        rows = route.reservations(vehicle, self._routing.bounding[vehicle, RADIUS])
        for other in schedules.table.clashing(rows, self._pads, schedules.routed):
            schedules.cancel(self._routing, other, seconds)
