"""The traffic policy of an onboard planner: who goes first, with no coordinator.

Each vehicle publishes a timed route and a bid. Where two routes clash, the lower bid plans again.
Where they only cross, the published times give the order, and both read the same times. Where that
leads nowhere, one vehicle plans for a group; see `membership.py`.
"""

import math
from collections.abc import Sequence

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.guidance.traffic.active_routes import ActiveRoutes
from ssqcqp_ros.guidance.traffic.policy import RoutingJob, Ticket
from ssqcqp_ros.guidance.traffic.precedence import NO_PRECEDENCES
from ssqcqp_ros.knowledge.peers.commitment import name_key
from ssqcqp_ros.knowledge.peers.intent import Intent
from ssqcqp_ros.mpc.track import YAW, V
from ssqcqp_ros.onboard.advising import advise, advised_leg
from ssqcqp_ros.onboard.bidding import Bidding, Stalemate
from ssqcqp_ros.onboard.crossings import crossings_of
from ssqcqp_ros.onboard.membership import Membership
from ssqcqp_ros.onboard.neighbours import Neighbour
from ssqcqp_ros.onboard.standstill import Standstill
from ssqcqp_ros.vehicles.renumbering import Renumbering
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import Vehicle

_RETRY_PERIOD = 0.25  # seconds between two attempts to give way


class RightOfWay:
    """The `TrafficPolicy` of one vehicle, whose constraints come from its neighbours' routes."""

    def __init__(self, name: str) -> None:
        self.others: list[Neighbour] = []
        self._roster: Sequence[Vehicle] = ()
        self._noise: Floats = np.zeros(2)
        self.rank, self.settled = (0.0, name), False
        self.goal: tuple[float, float] | None = None
        # What to publish: the rest of its route, as `Commitment` and `Intent` hold it.
        self.route, self.progress, self.schedule = np.zeros((0, 4)), 0.0, 0.0
        self.intent, self.standstill = Intent(), Standstill(name)
        self._membership = Membership(name)
        self._failures, self._outranked, self._awaited, self._turns = 0, False, "", 0
        self._jammed, self._busy, self._reserved = False, False, -math.inf

    def update(self, others: list[Neighbour], roster: Sequence[Vehicle], noise: Floats) -> None:
        """Take in a tick's neighbours, and the noise of this vehicle's position and heading."""
        self.others, self._roster, self._noise = others, roster, noise

    def due(self, routing: RoutingInput, active: ActiveRoutes) -> dict[int, bool]:
        now, membership = routing.time, self._membership
        self._note_goal(routing)
        if self.goal is None:
            membership.leave()
        elif (bid := membership.listen(self.others, now)) is not None:
            self.rank = bid, self.rank[1]
        waits = active.waiting[0] and not membership.holding_for(self.others, now)
        self.standstill.observe(routing, self._noise, self.others, self._awaited if waits else "")
        if self._busy or self.goal is None:
            return {}
        if membership.pending:
            is_gathered = membership.is_gathered(self.others, self.standstill.stood, now)
            return {0: True} if membership.received or is_gathered else {}
        outranked, self._outranked = self._outranked, False
        self._jammed = self.standstill.is_jammed(now, self._turns)
        gives_way = outranked and now >= self._reserved + _RETRY_PERIOD
        return {0: True} if self._jammed or gives_way else {}

    def reserve(
        self, routing: RoutingInput, active: ActiveRoutes, ticket: Ticket, searches: Reachability
    ) -> RoutingJob:
        self._turns, self._busy, membership = ticket.number, True, self._membership
        if membership.pending:
            leg = yield from self._as_member(routing, active)
        elif self._makes_room(active):
            leg = None
        else:
            leg = yield from self._alone(routing, searches)
        self._busy = False
        if leg:
            self._reserved = -math.inf  # until the tick that publishes it
        return {0: [leg]} if leg else {}

    def cancelled(self) -> list[int]:
        return []

    def precedences(self, routing: RoutingInput, active: ActiveRoutes) -> Floats:
        if self._reserved == -math.inf:
            self._reserved = routing.time
            self.standstill.restart(routing.time)
        route, progress, stop = active.routes.get(0), float(active.progress[0]), math.inf
        rest = (route or routing.staying(0).delayed(routing.time)).rest_from(
            progress if route else 0.0
        )
        stay = math.inf if 0 in active.blockages else routing.stay(0)
        self.settled, group = False, self._membership.number
        if route:
            stop, self._awaited, clashing = crossings_of(
                routing, rest, progress, stay, self.others, group
            )
            self.settled = not clashing
            self._outranked |= not self._busy and any(map(self._yields_to, clashing))
        if name := self._membership.holding_for(self.others, routing.time):
            stop, self._awaited = progress, name
        self._publish(routing, active, rest, stop <= progress)
        # It waits for itself to pass infinity, and so until the next tick lifts the constraint.
        constraint = [0, max(stop, progress), 0, math.inf]
        return np.array([constraint]) if stop < math.inf else NO_PRECEDENCES

    def name_of(self, awaited: int, scenario: Scenario) -> str:
        return self._awaited

    def renumber(self, change: Renumbering) -> set[int]:
        self._busy = False
        return set()

    def _alone(self, routing: RoutingInput, searches: Reachability) -> Sliced[Leg | None]:
        """Bid for a route. In a stalemate, lead a group."""
        jammed, self._jammed, number = self._jammed, False, self._membership.number
        bidding = Bidding(routing, self.others, self.rank, self._failures, jammed)
        outcome = yield from bidding.run(searches)
        if self._membership.number != number and self._membership.pending:
            return None
        self.rank, self._failures = bidding.rank, bidding.failures
        if isinstance(outcome, Stalemate):
            number = name_key(f"{self.rank[1]} {routing.time}") | 1
            self._membership.lead(number, self.rank[0], outcome.names, routing.time)
            return None
        self._membership.leave()
        return outcome

    def _as_member(self, routing: RoutingInput, active: ActiveRoutes) -> Sliced[Leg | None]:
        """Plan for the group if it is time to, and take any route that has come."""
        membership, number = self._membership, self._membership.number
        if membership.is_gathered(self.others, self.standstill.stood, routing.time):
            members = [one for one in membership.members(self.others) if len(one.route)]
            outsiders = [
                one for one in self.others if len(one.route) and one.intent.group != number
            ]
            own, *theirs = yield from advise(routing, members, outsiders, self._roster, self._turns)
            if membership.number == number:
                names = [one.name for one in members]
                membership.publish(own, dict(zip(names, theirs, strict=True)), routing.time)
        if (advice := membership.take(routing.time)) is None:
            return None
        stalled = None if membership.leads else active.stalled.get(0)
        if leg := advised_leg(routing, advice, membership.mates, stalled):
            self._failures = 0
            return leg._replace(group=membership.number)
        membership.leave()
        return None

    def _makes_room(self, active: ActiveRoutes) -> bool:
        """Whether it stands aside for its group, of which some are still on their way."""
        has_parked = 0 in active.blockages and active.legs[0][0].group and not active.groups()
        mates = self._membership.members(self.others)
        return bool(has_parked and not self._jammed and any(one.follows_group for one in mates))

    def _yields_to(self, other: Neighbour) -> bool:
        """One that follows a joint plan goes before one that does not, whatever their bids."""
        follows = bool(self._membership.number) and len(self.route) > 2
        return (other.follows_group, other.rank) > (follows, self.rank)

    def _note_goal(self, routing: RoutingInput) -> None:
        x, y, _ = routing.goals[0].tolist()
        if routing.has_goal[0] and (x, y) != self.goal:
            # As with a central planner, short trips come first.
            seconds = math.dist((x, y), routing.positions[0]) / routing.fleet.upper[0, V]
            self.rank, self._failures = (-seconds, self.rank[1]), 0
        self.goal = (x, y) if routing.has_goal[0] else None

    def _publish(
        self, routing: RoutingInput, active: ActiveRoutes, rest: Route, waits: bool
    ) -> None:
        has_goal, membership = self.goal is not None, self._membership
        self.schedule = float(rest.times[0, 0]) if has_goal else 0.0
        self.progress = float(active.progress[0]) if has_goal and 0 in active.routes else 0.0
        self.route = np.hstack([rest.points, rest.times - self.schedule])[: None if has_goal else 0]
        self.intent = Intent(
            yaw=float(routing.origins[0, YAW]),
            goal_yaw=float(routing.goals[0, 2]),
            body=tuple(routing.bounding[0].tolist()),
            lever=rest.orientation.lever if rest.orientation else 0.0,
            stay=routing.stay(0),
            stood=self.standstill.stood,
            group=membership.number,
            awaited=name_key(self._awaited) if waits else 0,
            pending=membership.pending,
            blocked=0 in active.blockages,
            stalled=0 in active.stalled,
            gives_way=bool(routing.giving_way[0]),
            yaws=rest.orientation.yaws if rest.orientation and has_goal else np.zeros(0),
            advice=membership.advice,
        )
