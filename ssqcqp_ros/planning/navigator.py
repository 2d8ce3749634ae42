"""From goals to orders: missions, routes, dodging and looking, in that order."""

import math
from collections.abc import Callable

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.guidance.brief import Brief, needs_poses
from ssqcqp_ros.guidance.dodging import detour
from ssqcqp_ros.guidance.guide import Guide, Precedence
from ssqcqp_ros.guidance.orders import Orders
from ssqcqp_ros.guidance.survey import Survey
from ssqcqp_ros.guidance.trips import SEARCHING
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import LATERAL, POSE, POSITION, TWIST, YAW, V
from ssqcqp_ros.planning.effort import Effort
from ssqcqp_ros.planning.lookout import Lookout
from ssqcqp_ros.planning.mission import CAPTURE, Mission
from ssqcqp_ros.planning.plan import Progress, Report, Status
from ssqcqp_ros.planning.tour import PASSED, Tour
from ssqcqp_ros.vehicles.drives.steering import REVERSING_RANGE
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.stops import at_rest

# Within this angle of the heading at which it can rest, a vehicle is on station.
_ON_STATION = 0.1


class Navigator:
    """Decides where every vehicle should head. Nothing here bears on safety."""

    def __init__(self, vehicles: int, precedence: Callable[[], Precedence]) -> None:
        self.missions = [Mission() for _ in range(vehicles)]
        self._tours = [Tour() for _ in range(vehicles)]
        self.guide, self._precedence = Guide(vehicles, precedence()), precedence
        self._detours = np.full((vehicles, 2), np.nan)
        self._stranded: dict[int, Floats] = {}  # the point that each creeps toward
        self._lookout = Lookout(vehicles)
        self._forward_only = np.zeros(vehicles, bool)
        self._unholdable: set[int] = set()
        self._survey = Survey()

    def route(self, situation: Situation, fleet: Fleet, effort: Effort) -> Orders:
        """Take in a new situation, and say where each vehicle is to go."""
        self._update_missions(situation, fleet)
        self._note_stranded(situation)
        brief = self._brief(situation, fleet)
        # Until there is a route, the solver has nothing to do with its half of the budget.
        share = 0.5 if len(self.guide.following.routes) > len(self.guide.following.faults) else 1.0
        self.guide.update(brief, lambda: effort.take_slice(share))
        self._dodge(situation, brief)
        self._look(situation, fleet)
        return self._orders(situation, brief)

    def forget_routes(self) -> None:
        """Start guidance afresh, as after a jump of the clock."""
        count = len(self.missions)
        self.guide, self._lookout = Guide(count, self._precedence()), Lookout(count)

    def renumber(self, sources: Indices) -> None:
        """Carry on as vehicles join and leave. `sources` is each one's old place, or -1."""
        self.missions = [self.missions[old] if old >= 0 else Mission() for old in sources]
        self._tours = [self._tours[old] if old >= 0 else Tour() for old in sources]
        self._detours, self._stranded = np.full((len(sources), 2), np.nan), {}
        self._lookout, self._forward_only = Lookout(len(sources)), np.zeros(len(sources), bool)
        self.guide.renumber(sources)

    def report(self, situation: Situation, vehicle: int) -> Report:
        """Say what a vehicle is doing, if nothing forces it to brake."""
        guide, mission = self.guide, self.missions[vehicle]
        if not math.isnan(self._detours[vehicle, 0]):
            return Report(Status.DRIVING, "giving way to a moving obstacle")
        if mission.goal is None or (mission.borrowed and mission.arrived):
            return Report(Status.IDLE, "it has no goal")
        if mission.arrived and vehicle in self._unholdable:
            return Report(Status.BLOCKED, "its goal's heading cannot be held against the drift")
        if mission.arrived and not (tour := self._tours[vehicle]).is_last:
            return Report(Status.WAITING, f"at goal {tour.done + 1}, until its dwell is over")
        if mission.arrived:
            return Report(Status.ARRIVED)
        if guide.following.faults.get(vehicle) is SEARCHING:
            return Report(Status.WAITING, SEARCHING)
        if vehicle in guide.following.faults:
            advice = self._lookout.advice(vehicle, situation)
            return Report(Status.BLOCKED, guide.following.faults[vehicle] + advice)
        if not math.isnan(self._lookout.moves[vehicle, 2]):
            return Report(Status.DRIVING, "turning to look where it is to go")
        if vehicle not in guide.following.routes:
            return Report(Status.WAITING, "for a route")
        if (
            guide.following.waits_for[vehicle] >= 0
            and guide.following.progress[vehicle] >= guide.following.stops[vehicle]
        ):
            return Report(
                Status.WAITING, f"for {guide.awaited(vehicle, situation.scenario)} to pass"
            )
        return Report(Status.DRIVING)

    def progress(self, situation: Situation) -> tuple[Progress, ...]:
        guide, result = self.guide, []
        for vehicle, (tour, mission) in enumerate(zip(self._tours, self.missions, strict=True)):
            here = situation.origins[vehicle, POSITION]
            to_go = math.dist(tour.goal[:2], here) if tour.goal else 0.0
            if vehicle in guide.following.routes:
                to_go = max(
                    to_go,
                    guide.following.routes[vehicle].length - guide.following.progress[vehicle],
                )
            result.append(tour.progress(mission.arrived, to_go))
        return tuple(result)

    def routes_ahead(self) -> dict[int, Floats]:
        """Return what is left of each route."""
        progress = self.guide.following.progress
        return {
            vehicle: route.points[route.leg_at(progress[vehicle]) + 1 :]
            for vehicle, route in self.guide.following.routes.items()
        }

    def _orders(self, situation: Situation, brief: Brief) -> Orders:
        guide, fleet, settings = self.guide, brief.fleet, situation.scenario.planner
        headings, moves = brief.goals[:, 2].copy(), self._lookout.moves
        headings[[*guide.following.faults, *guide.following.passing]] = np.nan
        lower, upper = fleet.lower.copy(), fleet.upper.copy()
        forward_only = self._forward_only & ~brief.posed
        lower[forward_only, V] = 0.0
        lower[forward_only, LATERAL] = upper[forward_only, LATERAL] = 0.0
        margins = np.full(len(headings), np.inf)
        for vehicle, route in guide.following.routes.items():
            margins[vehicle] = route.margin_at(
                guide.following.progress[vehicle], 2 * fleet.radii[vehicle]
            )
        return Orders(
            course=guide.following.course,
            progress=guide.following.progress,
            fleet=fleet._replace(lower=lower, upper=upper),
            driving=self._driving(situation),
            ends=np.where(brief.has_goal[:, None], brief.goals, brief.origins[:, POSE]),
            margins=margins,
            headings=headings,
            placed=np.array([mission.placed for mission in self.missions]),
            capture=CAPTURE * settings.goal_tolerance,
            aligned=CAPTURE * settings.yaw_tolerance,
            passing=PASSED * settings.goal_tolerance,
            detours=np.where(np.isnan(self._detours), moves[:, :2], self._detours),
            looks=moves[:, 2].copy(),
        )

    def _driving(self, situation: Situation) -> Mask:
        """Return which vehicles have somewhere to go. The others stop, or stay stopped."""
        guide, driving = self.guide, ~np.isnan(self._detours[:, 0]) | self._lookout.busy
        passing = guide.following.passing
        for vehicle, route in guide.following.routes.items():
            # A disc finds its own last few centimetres to a goal. The others need a route for them.
            final = vehicle in guide.following.faults or (route.posing and vehicle not in passing)
            settled = final and guide.following.progress[vehicle] >= route.length
            driving[vehicle] |= not (self.missions[vehicle].arrived or settled)
        return driving & np.array([hold is None for hold in situation.holds])

    def _update_missions(self, situation: Situation, fleet: Fleet) -> None:
        settings, origins = situation.scenario.planner, situation.origins
        standing = np.all(origins[:, TWIST] == 0, axis=1) * np.array(fleet.motion.can_stand)
        for vehicle, mission in enumerate(self.missions):
            if self._tours[vehicle].itinerary is not situation.goals[vehicle]:
                self._tours[vehicle] = Tour(
                    situation.goals[vehicle], situation.scenario.vehicles[vehicle]
                )
            elif situation.holds[vehicle] is None:
                resting = mission.arrived and (standing[vehicle] or not fleet.motion.can_stand)
                settling = 2 * situation.trail_times[vehicle]
                self._tours[vehicle].update(origins[vehicle, POSE], resting, settling, settings)
        self._aim_missions(fleet, settings.yaw_tolerance)

        ending, can_stay = (
            self.guide.following.ending(settings.goal_tolerance),
            _can_stay(fleet, origins),
        )
        for vehicle, mission in enumerate(self.missions):
            if situation.holds[vehicle] is None:
                may_arrive = ending[vehicle] or vehicle not in self.guide.following.routes
                may_arrive &= math.isnan(self._detours[vehicle, 0])
                may_arrive &= mission.arrived or can_stay[vehicle]
                mission.update(origins[vehicle, POSE], standing[vehicle], may_arrive, settings)
                mission.finish_errand()

    def _aim_missions(self, fleet: Fleet, tolerance: float) -> None:
        """A goal's heading is replaced by the nearest with which the vehicle can rest."""
        goals = [tour.goal or () for tour in self._tours]
        asked = np.array([goal[2] if len(goal) == 3 else 0.0 for goal in goals])
        self._unholdable.clear()
        for vehicle, heading in enumerate(at_rest(fleet, asked)[:, YAW].tolist()):
            goal = goals[vehicle]
            if len(goal) == 3 and abs(heading - goal[2]) > tolerance:
                self._unholdable.add(vehicle)
            self.missions[vehicle].aim((*goal[:2], heading)[: len(goal)] or None)

    def _note_stranded(self, situation: Situation) -> None:
        """One that has long stood still is routed round. It keeps trying, to notice a release."""
        for vehicle, condition in enumerate(situation.conditions):
            if not condition.stranded:
                self._stranded.pop(vehicle, None)
            elif vehicle in self.guide.following.routes and vehicle not in self._stranded:
                aim, body = self.guide.following.aim(vehicle), situation.scenario.vehicles[vehicle]
                if math.dist(aim, situation.origins[vehicle, POSITION]) > body.radius / 4:
                    self._stranded[vehicle] = aim

    def _brief(self, situation: Situation, fleet: Fleet) -> Brief:
        goals = np.full((len(self.missions), 3), np.nan)
        for vehicle, mission in enumerate(self.missions):
            stays = situation.holds[vehicle] is not None or vehicle in self._stranded
            if mission.goal is not None and not stays:
                goals[vehicle, : len(mission.goal)] = mission.goal
        # One on a posed route is not done with that until it has its heading too.
        needing = needs_poses(fleet, situation.hulls)
        posed = zip(self.missions, needing.tolist(), strict=True)
        blind = np.zeros(len(goals), bool)
        blind[[v for v, outlook in situation.view.outlooks.items() if not outlook.all_round]] = True
        seen = situation.points[~situation.view.on_walls]
        return Brief(
            time=situation.time,
            scenario=situation.scenario,
            fleet=fleet,
            hulls=situation.hulls,
            origins=situation.origins,
            radii=fleet.radii + situation.doubts,
            goals=goals,
            placed=np.array([one.arrived if late else one.placed for one, late in posed]),
            blind=blind,
            floor=situation.floor,
            points=np.concatenate([seen, self._lookout.shunned(situation.time)]),
            standing=situation.standing,
            errands=[tour.errand(situation.scenario.planner) for tour in self._tours],
            rested=np.array([tour.rested for tour in self._tours]),
            giving_way=np.array([mission.borrowed for mission in self.missions]),
            posed=needing,
            survey=self._survey,
        )

    def _look(self, situation: Situation, fleet: Fleet) -> None:
        if not (situation.view.outlooks and fleet.motion.can_stand):
            return
        free = np.isnan(self._detours[:, 0]) & [
            hold is None and not mission.placed
            for hold, mission in zip(situation.holds, self.missions, strict=True)
        ]
        self._lookout.update(situation, self.guide, free)
        for vehicle, outlook in situation.view.outlooks.items():
            # One that turned its back to a goal would lose sight of the way, and turn again.
            sees = outlook.all_round and outlook.behind > REVERSING_RANGE * fleet.radii[vehicle]
            self._forward_only[vehicle] = not sees

    def _dodge(self, situation: Situation, brief: Brief) -> None:
        self._detours[:] = np.nan
        for vehicle, aim in self._stranded.items():
            self._detours[vehicle] = aim
        if not len(situation.movers.discs):
            return
        guide = self.guide
        for vehicle, mission in enumerate(self.missions):
            if situation.holds[vehicle] is not None or vehicle in self._stranded:
                continue
            route = guide.following.routes.get(vehicle) or brief.staying(vehicle)
            point = detour(
                brief,
                vehicle,
                route,
                guide.following.progress[vehicle],
                guide.following.stops[vehicle],
                situation.movers,
            )
            if point is None or (
                (mission.goal is None or mission.arrived)
                and (point == brief.positions[vehicle]).all()
            ):
                continue
            self._detours[vehicle] = point
            mission.step_aside(situation.origins[vehicle, POSE])


def _can_stay(fleet: Fleet, origins: Floats) -> Mask:
    """Return which vehicles could be at rest after one step."""
    rests = at_rest(fleet, origins[:, YAW].copy())
    slow = (np.abs(rests[:, TWIST] - origins[:, TWIST]) <= fleet.change[:, TWIST]).all(axis=1)
    return np.asarray(slow & (np.abs(rests[:, YAW] - origins[:, YAW]) < _ON_STATION))
