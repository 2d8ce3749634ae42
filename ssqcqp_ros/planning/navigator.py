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
from ssqcqp_ros.planning.plan import DRIVING, Progress, Report, Status
from ssqcqp_ros.planning.tour import PASSED, Tour
from ssqcqp_ros.vehicles.drives.steering import REVERSING_RANGE
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.stops import at_rest

# Within this angle of the heading at which it can rest, a vehicle is on station.
_ON_STATION = 0.1
# Guidance has this share of the budget; but all of it while more than so many have no route.
_GUIDANCE_SHARE, _BACKLOG = 0.5, 16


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
        self._survey, self._goals = Survey(), np.full((vehicles, 3), np.nan)

    def route(self, situation: Situation, fleet: Fleet, effort: Effort) -> Orders:
        """Take in a new situation, and say where each vehicle is to go."""
        self._update_missions(situation, fleet)
        self._note_stranded(situation)
        brief = self._brief(situation, fleet)
        following = self.guide.following
        # Until there is a route, the solver has nothing to do with its share of the budget.
        urgent = len(following.routes) <= len(following.faults)
        urgent |= (brief.has_goal & ~following.routed).sum() > _BACKLOG
        share = 1.0 if urgent else _GUIDANCE_SHARE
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

    def reports(self, situation: Situation) -> list[Report]:
        """Say what each vehicle is doing, if nothing forces it to brake."""
        following, reports = self.guide.following, [DRIVING] * len(self.missions)
        waiting = (following.waits_for >= 0) & (following.progress >= following.stops)
        notable = waiting | ~following.routed | ~np.isnan(self._detours[:, 0]) | self._lookout.busy
        notable |= [mission.arrived or mission.borrowed for mission in self.missions]
        for vehicle in {*np.flatnonzero(notable).tolist(), *following.faults}:
            reports[vehicle] = self._report(situation, vehicle, waiting[vehicle])
        return reports

    def progress(self, situation: Situation) -> tuple[Progress, ...]:
        following = self.guide.following
        straight = np.hypot(*(self._goals[:, :2] - situation.origins[:, POSITION]).T)
        to_go = np.fmax(straight, following.lengths - following.progress).tolist()
        rows = zip(self._tours, self.missions, to_go, strict=True)
        return tuple([tour.progress(mission.arrived, metres) for tour, mission, metres in rows])

    def _report(self, situation: Situation, vehicle: int, waiting: bool) -> Report:
        following, mission = self.guide.following, self.missions[vehicle]
        if not math.isnan(self._detours[vehicle, 0]):
            return Report(Status.DRIVING, "giving way to a moving obstacle")
        if mission.goal is None or (
            mission.borrowed and (mission.arrived or vehicle in following.faults)
        ):
            return Report(Status.IDLE, "it has no goal")
        if mission.arrived and vehicle in self._unholdable:
            return Report(Status.BLOCKED, "its goal's heading cannot be held against the drift")
        if mission.arrived and not (tour := self._tours[vehicle]).is_last:
            return Report(Status.WAITING, f"at goal {tour.done + 1}, until its dwell is over")
        if mission.arrived:
            return Report(Status.ARRIVED)
        if following.faults.get(vehicle) is SEARCHING:
            return Report(Status.WAITING, SEARCHING)
        if vehicle in following.faults:
            advice = self._lookout.advice(vehicle, situation)
            return Report(Status.BLOCKED, following.faults[vehicle] + advice)
        if not math.isnan(self._lookout.moves[vehicle, 2]):
            return Report(Status.DRIVING, "turning to look where it is to go")
        if vehicle not in following.routes:
            return Report(Status.WAITING, "for a route")
        if waiting:
            return Report(
                Status.WAITING, f"for {self.guide.awaited(vehicle, situation.scenario)} to pass"
            )
        if mission.borrowed and situation.scenario.vehicles[vehicle].gives_way:
            return Report(Status.DRIVING, "giving way to another vehicle")
        return DRIVING

    def _orders(self, situation: Situation, brief: Brief) -> Orders:
        following, fleet, settings = self.guide.following, brief.fleet, situation.scenario.planner
        headings, moves = brief.goals[:, 2].copy(), self._lookout.moves
        headings[[*following.faults, *following.passing]] = np.nan
        lower, upper = fleet.lower.copy(), fleet.upper.copy()
        forward_only = self._forward_only & ~brief.posed
        lower[forward_only, V] = 0.0
        lower[forward_only, LATERAL] = upper[forward_only, LATERAL] = 0.0
        margins = np.full(len(headings), np.inf)
        for vehicle in np.flatnonzero(brief.posed & following.routed).tolist():
            route, here = following.routes[vehicle], following.progress[vehicle]
            margins[vehicle] = route.margin_at(here, 2 * fleet.radii[vehicle])
        return Orders(
            course=following.course,
            progress=following.progress,
            fleet=fleet._replace(lower=lower, upper=upper),
            driving=self._driving(situation, brief),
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

    def _driving(self, situation: Situation, brief: Brief) -> Mask:
        """Return which vehicles have somewhere to go. The others stop, or stay stopped."""
        following = self.guide.following
        # A disc finds its own last few centimetres to a goal. The others need a route for them.
        final = brief.posed.copy()
        final[list(following.passing)], final[list(following.faults)] = False, True
        done = final & (following.progress >= following.lengths)
        done |= [mission.arrived for mission in self.missions]
        driving = (following.routed & ~done) | ~np.isnan(self._detours[:, 0]) | self._lookout.busy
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
                self._tours[vehicle] = Tour(goals, situation.scenario.vehicles[vehicle])
            elif not tour.is_last and situation.holds[vehicle] is None:
                resting = self.missions[vehicle].arrived and (standing[vehicle] or not can_stand)
                tour.update(poses[vehicle], resting, settling[vehicle], settings)
        self._aim_missions(fleet, settings.yaw_tolerance)

        following, can_stay = self.guide.following, _can_stay(fleet, origins).tolist()
        ending = following.ending(settings.goal_tolerance) | ~following.routed
        ending = (ending & np.isnan(self._detours[:, 0])).tolist()
        for vehicle, mission in enumerate(self.missions):
            if situation.holds[vehicle] is not None:
                mission.finish_errand(at_once=situation.scenario.vehicles[vehicle].gives_way)
                continue
            may_arrive = ending[vehicle] and (mission.arrived or can_stay[vehicle])
            mission.update(poses[vehicle], standing[vehicle], may_arrive, settings)
            if situation.scenario.vehicles[vehicle].gives_way:
                mission.keep_place(
                    poses[vehicle], standing[vehicle] and situation.measured[vehicle]
                )
            elif mission.arrived:
                mission.finish_errand()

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
        for mission, goal in zip(self.missions, goals, strict=True):
            mission.aim(goal)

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
        self._goals = np.array([mission.pose for mission in self.missions])
        goals = self._goals.copy()
        goals[[v for v, hold in enumerate(situation.holds) if hold is not None]] = np.nan
        goals[list(self._stranded)] = np.nan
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
            mission.step_aside(situation.origins[vehicle, POSE].tolist())


def _can_stay(fleet: Fleet, origins: Floats) -> Mask:
    """Return which vehicles could be at rest after one step."""
    rests = at_rest(fleet, origins[:, YAW].copy())
    slow = (np.abs(rests[:, TWIST] - origins[:, TWIST]) <= fleet.change[:, TWIST]).all(axis=1)
    return np.asarray(slow & (np.abs(rests[:, YAW] - origins[:, YAW]) < _ON_STATION))
