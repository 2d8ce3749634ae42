"""From goals to directives: it checks goals, updates the routes, and then runs the behaviours."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ssqcqp_ros.guidance.following.directives import FOLLOW, Directives
from ssqcqp_ros.guidance.load import Load
from ssqcqp_ros.guidance.routing_input import RoutingInput, needs_orientation
from ssqcqp_ros.guidance.static_cache import StaticCache
from ssqcqp_ros.guidance.traffic.policy import TrafficPolicy
from ssqcqp_ros.guidance.traffic.router import Router
from ssqcqp_ros.guidance.traffic.snapshot import RouteSnapshot
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import LATERAL, POSE, TWIST, V
from ssqcqp_ros.navigation.behaviours.behaviour import Behaviour, Context, Manoeuvre
from ssqcqp_ros.navigation.behaviours.creeping import Creeping
from ssqcqp_ros.navigation.behaviours.looking import Looking
from ssqcqp_ros.navigation.behaviours.making_way import making_way
from ssqcqp_ros.navigation.exits import Exits
from ssqcqp_ros.navigation.fleet_goals import FleetGoals
from ssqcqp_ros.navigation.goal_checker import CAPTURE
from ssqcqp_ros.navigation.waypoint_progress import PASSED
from ssqcqp_ros.reasons import DRIVING, Cause, Report, Status
from ssqcqp_ros.vehicles.drives.steering import REVERSING_RANGE
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.renumbering import Renumbering


class Navigator:
    """Decides where every vehicle should head. Nothing here bears on safety."""

    def __init__(self, vehicles: int, new_policy: Callable[[], TrafficPolicy]) -> None:
        self.goals, self._new_policy, self._cache = FleetGoals(vehicles), new_policy, StaticCache()
        self._creeping, self._manoeuvres = Creeping(), dict[int, Manoeuvre]()
        self._load = Load()
        self.forget_routes()

    @property
    def routes(self) -> RouteSnapshot:
        return self.router.snapshot

    def direct(
        self,
        situation: Situation,
        fleet: Fleet,
        take_slice: Callable[[float], bool],
        goes_on: bool = False,
    ) -> tuple[Directives, RoutingInput]:
        """Say where each vehicle is to go. `take_slice` grants work, given routing's share.

        That is smaller if routing `goes_on` beside the solver, with the input that is returned.
        """
        ending = self.routes.ending(situation.scenario.planner.goal_tolerance)
        ending[[vehicle for vehicle, one in self._manoeuvres.items() if one.urgent]] = False
        ending[list(situation.intrusions)] = False
        self.goals.update(situation, fleet, ending)
        self._creeping.prepare(situation, self.routes)
        held = [vehicle for vehicle, hold in enumerate(situation.holds) if hold]
        held += self._creeping.manoeuvres
        routing = self._routing_input(situation, fleet, held)
        more = partial(take_slice, routing.load.routing_share(goes_on))
        routing = self._exits.redirect(routing, self.routes, held, more)
        self.router.update(routing, more, routing.load.routes_first(goes_on))

        context = Context(situation, routing, self.routes, self.goals.checkers)
        self._manoeuvres = {}
        behaviours: tuple[Behaviour, ...] = self._creeping, making_way, self._looking
        for behaviour in behaviours:  # the first wins
            self._manoeuvres |= behaviour(context, self._manoeuvres)
        return self._directives(context), routing

    def forget_routes(self) -> None:
        """Start guidance afresh, as after a jump of the clock."""
        self.router, self._looking = Router(len(self.goals.lists), self._new_policy()), Looking()
        self._exits = Exits()

    def renumber(self, change: Renumbering) -> None:
        """Carry on as vehicles join and leave."""
        self._creeping, self._looking, self._manoeuvres = Creeping(), Looking(), {}
        self._exits = Exits()
        self.goals.renumber(change)
        self.router.renumber(change)

    def reports(self, situation: Situation) -> list[Report]:
        """Say what each vehicle is doing, if nothing forces it to brake."""
        routes, checkers = self.routes, self.goals.checkers
        plain = routes.routed & [not (one.arrived or one.borrowed) for one in checkers]
        plain[[*routes.awaited, *routes.blockages, *self._manoeuvres]] = False
        drives = enumerate(plain.tolist())
        reports = [DRIVING if on else self._report(situation, vehicle) for vehicle, on in drives]
        for vehicle, report in self._exits.reports(routes).items():
            reports[vehicle] = report
        return reports

    def _report(self, situation: Situation, vehicle: int) -> Report:
        checker, waypoints = self.goals.checkers[vehicle], self.goals.lists[vehicle].waypoints
        move, blockage = self._manoeuvres.get(vehicle), self.routes.blockages.get(vehicle)
        if move and move.cause and move.urgent:
            return Report(Status.DRIVING, move.cause())
        if blockage and blockage.cause is Cause.YIELDING:
            if self.routes.progress[vehicle] < self.routes.stops[vehicle]:
                return Report(Status.DRIVING, Cause.GIVING_WAY())
            if not checker.borrowed:
                return Report(Status.WAITING, blockage)
        if checker.goal is None or (checker.borrowed and (checker.arrived or blockage)):
            return Report(Status.IDLE, Cause.NO_GOAL())
        if checker.arrived and vehicle in self.goals.unholdable:
            return Report(Status.BLOCKED, Cause.UNHOLDABLE_HEADING())
        if checker.arrived and not waypoints.is_last:
            return Report(Status.WAITING, Cause.DWELLING(waypoints.current + 1))
        if checker.arrived:
            coasts = situation.lags[vehicle] and situation.origins[vehicle, TWIST].any()
            return DRIVING if coasts else Report(Status.ARRIVED)
        if blockage and blockage.cause is Cause.SEARCHING:
            return Report(Status.WAITING, blockage)
        if blockage:
            advice = self._looking.advice(vehicle, situation) or blockage.advice
            return Report(Status.BLOCKED, replace(blockage, advice=advice))
        if move and move.cause:
            return Report(Status.DRIVING, move.cause())
        if vehicle not in self.routes.routes:
            return Report(Status.WAITING, Cause.ROUTING())
        if vehicle in self.routes.awaited:
            return Report(Status.WAITING, Cause.YIELDING(self.routes.awaited[vehicle]))
        giving_way = checker.borrowed and situation.scenario.vehicles[vehicle].gives_way
        return Report(Status.DRIVING, Cause.GIVING_WAY()) if giving_way else DRIVING

    def _routing_input(self, situation: Situation, fleet: Fleet, held: list[int]) -> RoutingInput:
        goals, checkers, routes = self.goals.poses.copy(), self.goals.checkers, self.routes
        goals[held] = np.nan
        has_goal, oriented = ~np.isnan(goals[:, 0]), needs_orientation(fleet, situation.hulls)
        # A vehicle is not done with an oriented route until it has its heading too.
        pairs = zip(checkers, oriented.tolist(), strict=True)
        blind, view = np.zeros(len(goals), bool), situation.view
        blind[[v for v, visibility in view.visibilities.items() if not visibility.all_round]] = True
        unrouted, under_way = has_goal & ~routes.routed, len(routes.routes) - len(routes.blockages)
        self._load = self._load.followed_by(int(unrouted.sum()), under_way, fleet.motion.period)
        return RoutingInput(
            time=situation.time,
            scenario=situation.scenario,
            fleet=fleet,
            hulls=situation.hulls,
            origins=situation.origins,
            radii=fleet.radii + situation.uncertainties,
            waypoints=[own.waypoints for own in self.goals.lists],
            goals=goals,
            placed=np.array([one.arrived if late else one.placed for one, late in pairs]),
            rested=np.array([own.rested for own in self.goals.lists]),
            giving_way=np.array([checker.borrowed for checker in checkers]),
            oriented=oriented,
            blind=blind,
            floor=situation.restricted,
            points=np.concatenate([view.points[~view.on_walls], self._looking.unseen()[:, :2]]),
            standing=situation.standing,
            load=self._load,
            cache=self._cache,
            bystanders=situation.bystanders,
            departures=situation.departures,
            intrusions=situation.intrusions,
        )

    def _directives(self, context: Context) -> Directives:
        situation, routing, routes, checkers = context
        settings, count = situation.scenario.planner, len(checkers)
        modes, targets = np.full(count, FOLLOW), np.zeros((count, 3))
        for vehicle, manoeuvre in self._manoeuvres.items():
            modes[vehicle], targets[vehicle] = manoeuvre.mode, manoeuvre.target
        headings, margins = routing.goals[:, 2].copy(), np.full(count, np.inf)
        headings[[*routes.blockages, *routes.passing]] = np.nan
        for vehicle in np.flatnonzero(routing.oriented & routes.routed).tolist():
            reach = 2 * routing.fleet.radii[vehicle]
            margins[vehicle] = routes.routes[vehicle].margin_at(routes.progress[vehicle], reach)
        # A disc finds its own last few centimetres to a goal. The others need a route for them.
        final = routing.oriented.copy()
        final[routes.passing], final[list(routes.blockages)] = False, True
        done = final & (routes.progress >= routes.lengths) | [one.arrived for one in checkers]
        driving = (routes.routed & ~done) | (modes != FOLLOW)
        return Directives(
            routes=routes.packed,
            progress=routes.progress,
            fleet=_facing_forward(situation, routing),
            driving=driving & [hold is None for hold in situation.holds],
            ends=np.where(routing.has_goal[:, None], routing.goals, routing.origins[:, POSE]),
            margins=margins,
            headings=headings,
            placed=np.array([checker.placed for checker in checkers]),
            capture=CAPTURE * settings.goal_tolerance,
            aligned=CAPTURE * settings.yaw_tolerance,
            passing=PASSED * settings.goal_tolerance,
            modes=modes,
            targets=targets,
            unseen=self._looking.unseen(),
        )


def _facing_forward(situation: Situation, routing: RoutingInput) -> Fleet:
    """Return the limits, with no reversing or sliding for a disc that cannot see behind it.

    One that turned its back to a goal would lose sight of the way there, and turn again.
    """
    fleet, lower, upper = routing.fleet, routing.fleet.lower.copy(), routing.fleet.upper.copy()
    for vehicle, seen in situation.view.visibilities.items() if fleet.motion.can_stand else ():
        sees_behind = seen.all_round and seen.behind > REVERSING_RANGE * fleet.radii[vehicle]
        if not (sees_behind or routing.oriented[vehicle]):
            lower[vehicle, V] = lower[vehicle, LATERAL] = upper[vehicle, LATERAL] = 0.0
    return fleet._replace(lower=lower, upper=upper)
