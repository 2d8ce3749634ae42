"""From goals to reference tracks: missions, routes, dodging and the pilot, in that order."""

import math
from collections.abc import Callable

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.dodging import detour
from ssqcqp_ros.guidance.guide import Guide
from ssqcqp_ros.guidance.pilot import Orders, drive, glide
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import POSE, POSITION, TWIST, YAW, V
from ssqcqp_ros.planning.effort import Effort
from ssqcqp_ros.planning.fallbacks import station
from ssqcqp_ros.planning.lookout import Lookout
from ssqcqp_ros.planning.mission import CAPTURE, Mission
from ssqcqp_ros.planning.plan import Progress, Report, Status
from ssqcqp_ros.planning.tour import Tour
from ssqcqp_ros.vehicles.drives.steering import REVERSING_RANGE
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.limits import InputLimits
from ssqcqp_ros.world.settings import PlannerSettings


class Navigator:
    """Decides where every vehicle should head. Nothing here bears on safety."""

    def __init__(self, vehicles: int, new_guide: Callable[[int], Guide]) -> None:
        self.missions = [Mission() for _ in range(vehicles)]
        self._tours = [Tour() for _ in range(vehicles)]
        self.guide, self._new_guide = new_guide(vehicles), new_guide
        self._detours = np.full((vehicles, 2), np.nan)
        self._stranded: dict[int, Floats] = {}  # the point that each creeps toward
        self._lookout = Lookout(vehicles)
        self._forward_only = np.zeros(vehicles, bool)
        self._unholdable: set[int] = set()

    def update(self, situation: Situation, fleet: Fleet, effort: Effort) -> Brief:
        """Take in a new situation, and return what guidance was told of it."""
        self._update_missions(situation, fleet)
        self._note_stranded(situation)
        brief = self._brief(situation, fleet)
        # Until there is a route, the solver has nothing to do with its half of the budget.
        share = 0.5 if self.guide.routes else 1.0
        self.guide.update(brief, lambda: effort.take_slice(share))
        self._dodge(situation, brief)
        self._look(situation, fleet)
        return brief

    def forget_routes(self) -> None:
        """Start guidance afresh, as after a jump of the clock."""
        count = len(self.missions)
        self.guide, self._lookout = self._new_guide(count), Lookout(count)

    def renumber(self, sources: Indices) -> None:
        """Carry on as vehicles join and leave. `sources` is each one's old place, or -1."""
        self.missions = [self.missions[old] if old >= 0 else Mission() for old in sources]
        self._tours = [self._tours[old] if old >= 0 else Tour() for old in sources]
        self._detours, self._stranded = np.full((len(sources), 2), np.nan), {}
        self._lookout, self._forward_only = Lookout(len(sources)), np.zeros(len(sources), bool)
        self.guide.renumber(sources)

    def driving(self, situation: Situation) -> Mask:
        """Return which vehicles follow a reference. The others stop, or stay stopped."""
        guide, driving = self.guide, ~np.isnan(self._detours[:, 0]) | self._lookout.busy
        for vehicle in guide.routes:
            settled = (
                vehicle in guide.faults and guide.progress[vehicle] >= guide.routes[vehicle].length
            )
            driving[vehicle] |= not (self.missions[vehicle].arrived or settled)
        return driving & np.array([hold is None for hold in situation.holds])

    def references(self, brief: Brief, limits: InputLimits, last_yaws: Floats) -> Floats:
        """Return a reference track for every vehicle. `last_yaws` is how the last plan ended."""
        guide, fleet = self.guide, brief.fleet
        headings = brief.goals[:, 2].copy()
        headings[list(guide.faults)] = np.nan
        capture = 0.75 * CAPTURE * brief.scenario.planner.goal_tolerance
        placed = np.array([mission.placed for mission in self.missions])
        moves = self._lookout.moves
        detours = np.where(np.isnan(self._detours), moves[:, :2], self._detours)
        orders = Orders(
            headings, placed, capture, detours, moves[:, 2].copy(), self._rolling(brief)
        )
        if not fleet.drifts:
            lower = fleet.lower.copy()
            lower[self._forward_only, V] = 0.0
            fleet = fleet._replace(lower=lower)
            return drive(guide.course, fleet, limits, brief.origins, guide.progress, orders)
        rests = brief.origins.copy()
        rests[:, TWIST] = 0.0
        turns = np.nan_to_num((headings - last_yaws + math.pi) % math.tau - math.pi)
        for vehicle, yaw in enumerate((last_yaws + turns).tolist()):
            rests[vehicle, [V, YAW]] = station(fleet, vehicle, yaw)
        return glide(
            guide.course, fleet, brief.scenario.steps, brief.origins, guide.progress, orders, rests
        )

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
        if vehicle in guide.faults:
            advice = self._lookout.advice(vehicle, situation)
            return Report(Status.BLOCKED, guide.faults[vehicle] + advice)
        if not math.isnan(self._lookout.moves[vehicle, 2]):
            return Report(Status.DRIVING, "turning to look where it is to go")
        if vehicle not in guide.routes:
            return Report(Status.WAITING, "for a route")
        if guide.waits_for[vehicle] >= 0 and guide.progress[vehicle] >= guide.stops[vehicle]:
            return Report(
                Status.WAITING, f"for {guide.awaited(vehicle, situation.scenario)} to pass"
            )
        return Report(Status.DRIVING)

    def progress(self, situation: Situation, vehicle: int) -> Progress:
        tour, guide = self._tours[vehicle], self.guide
        to_go = math.dist(tour.goal[:2], situation.origins[vehicle, POSITION]) if tour.goal else 0.0
        if vehicle in guide.routes:
            to_go = max(to_go, guide.routes[vehicle].length - guide.progress[vehicle])
        return tour.progress(self.missions[vehicle].arrived, to_go)

    def routes_ahead(self) -> dict[int, Floats]:
        """Return what is left of each route."""
        progress = self.guide.progress
        return {
            vehicle: route.points[route.leg_at(progress[vehicle]) + 1 :]
            for vehicle, route in self.guide.routes.items()
        }

    def _update_missions(self, situation: Situation, fleet: Fleet) -> None:
        settings = situation.scenario.planner
        ending = self.guide.ending(settings.goal_tolerance)
        for vehicle, mission in enumerate(self.missions):
            origin, held = situation.origins[vehicle], situation.holds[vehicle] is not None
            standing = not fleet.drifts and not origin[TWIST].any()
            if (tour := self._tours[vehicle]).itinerary is not situation.goals[vehicle]:
                tour = self._tours[vehicle] = Tour(situation.goals[vehicle])
            elif not held:
                resting = mission.arrived and (standing or fleet.drifts)
                tour.update(origin[POSE], resting, 2 * situation.trail_times[vehicle], settings)
            mission.aim(self._holdable(fleet, vehicle, tour.goal, settings.yaw_tolerance))
            if held:
                continue
            routed = vehicle in self.guide.routes
            may_arrive = (ending[vehicle] or not routed) and math.isnan(self._detours[vehicle, 0])
            if fleet.drifts and not mission.arrived:
                # It has not arrived until it can stay: on station in heading and in speed.
                speed, heading = station(fleet, vehicle, origin[YAW])
                may_arrive &= abs(heading - origin[YAW]) < 0.1
                may_arrive &= abs(speed - origin[V]) <= fleet.change[vehicle, V]
            mission.update(origin[POSE], standing, may_arrive, settings)
            mission.finish_errand()

    def _note_stranded(self, situation: Situation) -> None:
        """One that has long stood still is routed round. It keeps trying, to notice a release."""
        for vehicle, condition in enumerate(situation.conditions):
            if not condition.stranded:
                self._stranded.pop(vehicle, None)
            elif vehicle in self.guide.routes and vehicle not in self._stranded:
                aim, body = self.guide.aim(vehicle), situation.scenario.vehicles[vehicle]
                if math.dist(aim, situation.origins[vehicle, POSITION]) > body.radius / 4:
                    self._stranded[vehicle] = aim

    def _holdable(
        self, fleet: Fleet, vehicle: int, goal: tuple[float, ...] | None, tolerance: float
    ) -> tuple[float, ...] | None:
        """Under a drift, replace a goal's heading by the nearest one that holds station."""
        self._unholdable.discard(vehicle)
        if not fleet.drifts or goal is None or len(goal) == 2:
            return goal
        heading = station(fleet, vehicle, goal[2])[1]
        if abs(heading - goal[2]) > tolerance:
            self._unholdable.add(vehicle)
        return (*goal[:2], heading)

    def _brief(self, situation: Situation, fleet: Fleet) -> Brief:
        goals = np.full((len(self.missions), 3), np.nan)
        for vehicle, mission in enumerate(self.missions):
            stays = situation.holds[vehicle] is not None or vehicle in self._stranded
            if mission.goal is not None and not stays:
                goals[vehicle, : len(mission.goal)] = mission.goal
        seen = situation.points[~situation.view.on_walls]
        return Brief(
            time=situation.time,
            scenario=situation.scenario,
            fleet=fleet,
            origins=situation.origins,
            radii=fleet.radii + situation.doubts,
            goals=goals,
            placed=np.array([mission.placed for mission in self.missions]),
            floor=situation.floor,
            points=np.concatenate([seen, self._lookout.shunned(situation.time)]),
            standing=situation.standing,
            onward=self._onward(situation.scenario.planner) if not fleet.drifts else {},
        )

    def _rolling(self, brief: Brief) -> Floats:
        """At a goal that it drives through, a vehicle turns on a small circle, not on the spot."""
        tolerance, speeds = brief.scenario.planner.goal_tolerance, np.zeros(len(self._tours))
        for vehicle, tour in enumerate(self._tours):
            if tour.is_passing(
                brief.positions[vehicle], 2 * tolerance + brief.fleet.radii[vehicle]
            ):
                top, turn_rate = brief.fleet.upper[vehicle].tolist()
                speeds[vehicle] = min(tolerance * turn_rate / 2, top / 4)
        return speeds

    def _onward(self, settings: PlannerSettings) -> dict[int, Floats]:
        """Return the places after each goal that is to be driven through."""
        tours = ((vehicle, tour) for vehicle, tour in enumerate(self._tours) if not tour.is_last)
        return {vehicle: places for vehicle, tour in tours if len(places := tour.onward(settings))}

    def _look(self, situation: Situation, fleet: Fleet) -> None:
        if fleet.drifts or not situation.view.outlooks:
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
            route = guide.routes.get(vehicle) or Route.staying(situation.origins[vehicle, POSITION])
            point = detour(
                brief,
                vehicle,
                route,
                guide.progress[vehicle],
                guide.stops[vehicle],
                situation.movers,
            )
            if point is None or (
                (mission.goal is None or mission.arrived)
                and (point == brief.positions[vehicle]).all()
            ):
                continue
            self._detours[vehicle] = point
            mission.step_aside(situation.origins[vehicle, POSE])
