"""From goals to orders: missions, routes, dodging and looking, in that order."""

import math
from collections.abc import Callable

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.guidance.following.directives import Directives
from ssqcqp_ros.guidance.routing_input import RoutingInput, needs_poses
from ssqcqp_ros.guidance.search.single_agent import SEARCHING
from ssqcqp_ros.guidance.static_cache import StaticCache
from ssqcqp_ros.guidance.traffic.router import Router, TrafficPolicy
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import LATERAL, POSE, POSITION, TWIST, YAW, V
from ssqcqp_ros.navigation.behaviours.dodging import detour
from ssqcqp_ros.navigation.behaviours.looking import Looking
from ssqcqp_ros.navigation.goal_checker import CAPTURE, GoalChecker
from ssqcqp_ros.navigation.waypoint_follower import PASSED, WaypointFollower
from ssqcqp_ros.planning.budget import Budget
from ssqcqp_ros.planning.plan import DRIVING, GoalProgress, Report, Status
from ssqcqp_ros.vehicles.drives.steering import REVERSING_RANGE
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.stops import at_rest

# Within this angle of the heading at which it can rest, a vehicle is on station.
_ON_STATION = 0.1
# Guidance has this share of the budget; but all of it while more than so many have no route.
_GUIDANCE_SHARE, _BACKLOG = 0.5, 16


class Navigator:
    """Decides where every vehicle should head. Nothing here bears on safety."""

    def __init__(self, vehicles: int, traffic_policy: Callable[[], TrafficPolicy]) -> None:
        self.checkers = [GoalChecker() for _ in range(vehicles)]
        self._tours = [WaypointFollower() for _ in range(vehicles)]
        self.router, self._traffic_policy = Router(vehicles, traffic_policy()), traffic_policy
        self._detours = np.full((vehicles, 2), np.nan)
        self._immobile: dict[int, Floats] = {}  # the point that each creeps toward
        self._lookout = Looking(vehicles)
        self._forward_only = np.zeros(vehicles, bool)
        self._unholdable: set[int] = set()
        self._static_cache, self._goals = StaticCache(), np.full((vehicles, 3), np.nan)

    def route(self, situation: Situation, fleet: Fleet, budget: Budget) -> Directives:
        """Take in a new situation, and say where each vehicle is to go."""
        self._update_missions(situation, fleet)
        self._note_stranded(situation)
        routing = self._routing(situation, fleet)
        active = self.router.active
        # Until there is a route, the solver has nothing to do with its share of the budget.
        urgent = len(active.routes) <= len(active.faults)
        urgent |= (routing.has_goal & ~active.routed).sum() > _BACKLOG
        share = 1.0 if urgent else _GUIDANCE_SHARE
        self.router.update(routing, lambda: budget.take_slice(share))
        self._dodge(situation, routing)
        self._look(situation, fleet)
        return self._directives(situation, routing)

    def forget_routes(self) -> None:
        """Start guidance afresh, as after a jump of the clock."""
        count = len(self.checkers)
        self.router, self._lookout = Router(count, self._traffic_policy()), Looking(count)

    def renumber(self, sources: Indices) -> None:
        """Carry on as vehicles join and leave. `sources` is each one's old place, or -1."""
        self.checkers = [self.checkers[old] if old >= 0 else GoalChecker() for old in sources]
        self._tours = [self._tours[old] if old >= 0 else WaypointFollower() for old in sources]
        self._detours, self._immobile = np.full((len(sources), 2), np.nan), {}
        self._lookout, self._forward_only = Looking(len(sources)), np.zeros(len(sources), bool)
        self.router.renumber(sources)

    def reports(self, situation: Situation) -> list[Report]:
        """Say what each vehicle is doing, if nothing forces it to brake."""
        active, reports = self.router.active, [DRIVING] * len(self.checkers)
        waiting = (active.waits_for >= 0) & (active.progress >= active.stops)
        notable = waiting | ~active.routed | ~np.isnan(self._detours[:, 0]) | self._lookout.busy
        notable |= [checker.arrived or checker.borrowed for checker in self.checkers]
        for vehicle in {*np.flatnonzero(notable).tolist(), *active.faults}:
            reports[vehicle] = self._report(situation, vehicle, waiting[vehicle])
        return reports

    def progress(self, situation: Situation) -> tuple[GoalProgress, ...]:
        active = self.router.active
        straight = np.hypot(*(self._goals[:, :2] - situation.origins[:, POSITION]).T)
        to_go = np.fmax(straight, active.lengths - active.progress).tolist()
        rows = zip(self._tours, self.checkers, to_go, strict=True)
        return tuple([tour.progress(checker.arrived, metres) for tour, checker, metres in rows])

    def _report(self, situation: Situation, vehicle: int, waiting: bool) -> Report:
        active, checker = self.router.active, self.checkers[vehicle]
        if not math.isnan(self._detours[vehicle, 0]):
            return Report(Status.DRIVING, "giving way to a moving obstacle")
        if checker.goal is None or (
            checker.borrowed and (checker.arrived or vehicle in active.faults)
        ):
            return Report(Status.IDLE, "it has no goal")
        if checker.arrived and vehicle in self._unholdable:
            return Report(Status.BLOCKED, "its goal's heading cannot be held against the drift")
        if checker.arrived and not (tour := self._tours[vehicle]).is_last:
            return Report(Status.WAITING, f"at goal {tour.done + 1}, until its dwell is over")
        if checker.arrived:
            return Report(Status.ARRIVED)
        if active.faults.get(vehicle) is SEARCHING:
            return Report(Status.WAITING, SEARCHING)
        if vehicle in active.faults:
            advice = self._lookout.advice(vehicle, situation)
            return Report(Status.BLOCKED, active.faults[vehicle] + advice)
        if not math.isnan(self._lookout.moves[vehicle, 2]):
            return Report(Status.DRIVING, "turning to look where it is to go")
        if vehicle not in active.routes:
            return Report(Status.WAITING, "for a route")
        if waiting:
            return Report(
                Status.WAITING, f"for {self.router.awaited(vehicle, situation.scenario)} to pass"
            )
        if checker.borrowed and situation.scenario.vehicles[vehicle].gives_way:
            return Report(Status.DRIVING, "giving way to another vehicle")
        return DRIVING

    def _directives(self, situation: Situation, routing: RoutingInput) -> Directives:
        active, fleet, settings = self.router.active, routing.fleet, situation.scenario.planner
        headings, moves = routing.goals[:, 2].copy(), self._lookout.moves
        headings[[*active.faults, *active.passing]] = np.nan
        lower, upper = fleet.lower.copy(), fleet.upper.copy()
        forward_only = self._forward_only & ~routing.oriented
        lower[forward_only, V] = 0.0
        lower[forward_only, LATERAL] = upper[forward_only, LATERAL] = 0.0
        margins = np.full(len(headings), np.inf)
        for vehicle in np.flatnonzero(routing.oriented & active.routed).tolist():
            route, here = active.routes[vehicle], active.progress[vehicle]
            margins[vehicle] = route.margin_at(here, 2 * fleet.radii[vehicle])
        return Directives(
            routes=active.packed,
            progress=active.progress,
            fleet=fleet._replace(lower=lower, upper=upper),
            driving=self._driving(situation, routing),
            ends=np.where(routing.has_goal[:, None], routing.goals, routing.origins[:, POSE]),
            margins=margins,
            headings=headings,
            placed=np.array([checker.placed for checker in self.checkers]),
            capture=CAPTURE * settings.goal_tolerance,
            aligned=CAPTURE * settings.yaw_tolerance,
            passing=PASSED * settings.goal_tolerance,
            detours=np.where(np.isnan(self._detours), moves[:, :2], self._detours),
            looks=moves[:, 2].copy(),
        )

    def _driving(self, situation: Situation, routing: RoutingInput) -> Mask:
        """Return which vehicles have somewhere to go. The others stop, or stay stopped."""
        active = self.router.active
        # A disc finds its own last few centimetres to a goal. The others need a route for them.
        final = routing.oriented.copy()
        final[list(active.passing)], final[list(active.faults)] = False, True
        done = final & (active.progress >= active.lengths)
        done |= [checker.arrived for checker in self.checkers]
        driving = (active.routed & ~done) | ~np.isnan(self._detours[:, 0]) | self._lookout.busy
        return np.asarray(driving & [hold is None for hold in situation.holds])

    def _update_missions(self, situation: Situation, fleet: Fleet) -> None:
        settings, origins, can_stand = (
            situation.scenario.planner,
            situation.origins,
            fleet.motion.can_stand,
        )
        standing = (np.all(origins[:, TWIST] == 0, axis=1) & can_stand).tolist()
        poses, settling = origins[:, POSE].tolist(), (2 * situation.trail_times).tolist()
        for vehicle, (tour, goals) in enumerate(zip(self._tours, situation.goals, strict=True)):
            if tour.itinerary is not goals:
                self._tours[vehicle] = WaypointFollower(goals, situation.scenario.vehicles[vehicle])
            elif not tour.is_last and situation.holds[vehicle] is None:
                resting = self.checkers[vehicle].arrived and (standing[vehicle] or not can_stand)
                tour.update(poses[vehicle], resting, settling[vehicle], settings)
        self._aim_missions(fleet, settings.yaw_tolerance)

        active, can_stay = self.router.active, _can_stay(fleet, origins).tolist()
        ending = active.ending(settings.goal_tolerance) | ~active.routed
        ending = (ending & np.isnan(self._detours[:, 0])).tolist()
        for vehicle, checker in enumerate(self.checkers):
            if situation.holds[vehicle] is not None:
                checker.finish_errand(at_once=situation.scenario.vehicles[vehicle].gives_way)
                continue
            may_arrive = ending[vehicle] and (checker.arrived or can_stay[vehicle])
            checker.update(poses[vehicle], standing[vehicle], may_arrive, settings)
            if situation.scenario.vehicles[vehicle].gives_way:
                checker.keep_place(
                    poses[vehicle], standing[vehicle] and situation.measured[vehicle]
                )
            elif checker.arrived:
                checker.finish_errand()

    def _aim_missions(self, fleet: Fleet, tolerance: float) -> None:
        """A goal's heading is replaced by the nearest with which the vehicle can rest."""
        goals = [tour.goal for tour in self._tours]
        self._unholdable.clear()
        if not fleet.motion.can_stand:
            asked = np.array([goal[2] if goal and len(goal) == 3 else 0.0 for goal in goals])
            for vehicle, heading in enumerate(at_rest(fleet, asked)[:, YAW].tolist()):
                if (goal := goals[vehicle]) and len(goal) == 3:
                    goals[vehicle] = (*goal[:2], heading)
                    if abs(heading - goal[2]) > tolerance:
                        self._unholdable.add(vehicle)
        for checker, goal in zip(self.checkers, goals, strict=True):
            checker.aim(goal)

    def _note_stranded(self, situation: Situation) -> None:
        """One that has long stood still is routed round. It keeps trying, to notice a release."""
        for vehicle, condition in enumerate(situation.conditions):
            if not condition.immobile:
                self._immobile.pop(vehicle, None)
            elif vehicle in self.router.active.routes and vehicle not in self._immobile:
                aim, body = self.router.active.aim(vehicle), situation.scenario.vehicles[vehicle]
                if math.dist(aim, situation.origins[vehicle, POSITION]) > body.radius / 4:
                    self._immobile[vehicle] = aim

    def _routing(self, situation: Situation, fleet: Fleet) -> RoutingInput:
        self._goals = np.array([checker.pose for checker in self.checkers])
        goals = self._goals.copy()
        goals[[v for v, hold in enumerate(situation.holds) if hold is not None]] = np.nan
        goals[list(self._immobile)] = np.nan
        # One on a posed route is not done with that until it has its heading too.
        needing = needs_poses(fleet, situation.hulls)
        oriented = zip(self.checkers, needing.tolist(), strict=True)
        blind = np.zeros(len(goals), bool)
        blind[
            [v for v, visibility in situation.view.visibilities.items() if not visibility.all_round]
        ] = True
        seen = situation.points[~situation.view.on_walls]
        return RoutingInput(
            time=situation.time,
            scenario=situation.scenario,
            fleet=fleet,
            hulls=situation.hulls,
            origins=situation.origins,
            radii=fleet.radii + situation.uncertainties,
            goals=goals,
            placed=np.array([one.arrived if late else one.placed for one, late in oriented]),
            blind=blind,
            floor=situation.floor,
            points=np.concatenate([seen, self._lookout.shunned(situation.time)]),
            standing=situation.standing,
            errands=[tour.errand(situation.scenario.planner) for tour in self._tours],
            rested=np.array([tour.rested for tour in self._tours]),
            giving_way=np.array([checker.borrowed for checker in self.checkers]),
            oriented=needing,
            static_cache=self._static_cache,
        )

    def _look(self, situation: Situation, fleet: Fleet) -> None:
        if not (situation.view.visibilities and fleet.motion.can_stand):
            return
        free = np.isnan(self._detours[:, 0]) & [
            hold is None and not checker.placed
            for hold, checker in zip(situation.holds, self.checkers, strict=True)
        ]
        self._lookout.update(situation, self.router, free)
        for vehicle, visibility in situation.view.visibilities.items():
            # One that turned its back to a goal would lose sight of the way, and turn again.
            sees = (
                visibility.all_round and visibility.behind > REVERSING_RANGE * fleet.radii[vehicle]
            )
            self._forward_only[vehicle] = not sees

    def _dodge(self, situation: Situation, routing: RoutingInput) -> None:
        self._detours[:] = np.nan
        for vehicle, aim in self._immobile.items():
            self._detours[vehicle] = aim
        if not len(situation.movers.discs):
            return
        router = self.router
        for vehicle, checker in enumerate(self.checkers):
            if situation.holds[vehicle] is not None or vehicle in self._immobile:
                continue
            route = router.active.routes.get(vehicle) or routing.staying(vehicle)
            point = detour(
                routing,
                vehicle,
                route,
                router.active.progress[vehicle],
                router.active.stops[vehicle],
                situation.movers,
            )
            if point is None or (
                (checker.goal is None or checker.arrived)
                and (point == routing.positions[vehicle]).all()
            ):
                continue
            self._detours[vehicle] = point
            checker.step_aside(situation.origins[vehicle, POSE].tolist())


def _can_stay(fleet: Fleet, origins: Floats) -> Mask:
    """Return which vehicles could be at rest after one step."""
    rests = at_rest(fleet, origins[:, YAW].copy())
    slow = (np.abs(rests[:, TWIST] - origins[:, TWIST]) <= fleet.change[:, TWIST]).all(axis=1)
    return np.asarray(slow & (np.abs(rests[:, YAW] - origins[:, YAW]) < _ON_STATION))
