"""The fleet's routes over time: following them, and noticing when they need to be redone."""

import math
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.course import Course, follow
from ssqcqp_ros.guidance.finders import finder_for
from ssqcqp_ros.guidance.route import OTHER, Route
from ssqcqp_ros.guidance.scout import Scout
from ssqcqp_ros.guidance.trips import SEARCHING
from ssqcqp_ros.mpc.track import STEER, YAW
from ssqcqp_ros.world.scenario import Scenario

# Ticks between looks at whether the routes are still open and followed.
_REVIEW_TICKS = 4
# A vehicle that has neither advanced nor turned for this long, and is not waiting, is stuck.
_STALL_TIME = 2.5
# Seconds until a goal that could not be reached is tried again. It doubles up to the second.
_FIRST_RETRY, _LONGEST_RETRY = 1.0, 4.0


class Round(Protocol):
    """One round of booking. `Timetable` describes the fields."""

    brief: Brief
    routes: dict[int, Route]
    gates: dict[int, Floats]
    asked: set[int]
    faults: dict[int, str]

    def run(self, vehicles: list[int]) -> Iterator[None]:
        """Book for some vehicles, and yield after each slice of work."""


class Precedence(Protocol):
    """The rule of who goes first."""

    def due(self, guide: "Guide", brief: Brief) -> list[int]:
        """Return the vehicles that must book again, though their routes still serve them."""

    def new_round(self, guide: "Guide", brief: Brief) -> Round:
        """Begin a round of booking."""

    def fresh_gates(self, guide: "Guide", brief: Brief) -> dict[int, Floats]:
        """Return those vehicles' gates that do not come from a round. Called once in each tick."""

    def awaited(self, guide: "Guide", vehicle: int, scenario: Scenario) -> str:
        """Name the one for whom a vehicle waits at its next stop."""


class Guide:
    """Keeps a route for every vehicle that has a goal."""

    def __init__(self, vehicles: int, precedence: Precedence) -> None:
        self._precedence = precedence
        self.routes: dict[int, Route] = {}
        self.faults: dict[int, str] = {}  # why a goal cannot be reached
        self.progress = np.zeros(vehicles)  # along each route
        self.stops: Floats = np.zeros(vehicles)  # how far along it each vehicle may go for now
        self.waits_for = np.full(vehicles, -1)  # who must pass before it may go further
        self.course = Course.of(vehicles, {}, {})
        self.gates: dict[int, Floats] = {}
        self._carried: dict[int, tuple[Floats, Route]] = {}  # a route's points, and it with a tail
        self._goals = np.full((vehicles, 3), np.nan)  # those that the routes were asked for
        self._marks = np.zeros((vehicles, 3))  # time, progress and yaw when it last got anywhere
        self._retries: dict[int, tuple[float, float]] = {}  # when, and after how long a pause
        self._round: tuple[Round, Iterator[None]] | None = None
        self.rounds, self.scout = 0, Scout()
        self._awaiting: set[int] = set()  # those who wait for the scout
        self._next_review = -math.inf

    def update(self, brief: Brief, more: Callable[[], bool]) -> None:
        """Follow the vehicles, and work on new routes for as long as `more` grants slices."""
        if self._drop_outdated(brief) | self._drop_tails(brief):
            self._lay_course(brief)
        self._follow(brief)
        if self._round is None and (vehicles := self._in_need(brief)):
            timetable = self._precedence.new_round(self, brief)
            self._round, self.rounds = (timetable, timetable.run(vehicles)), self.rounds + 1
        while self._round is not None and more():
            timetable, work = self._round
            if next(work, True):
                self._adopt(timetable, brief)
        while self._round is None and self.scout.searching() and more():
            self.scout.work(brief.time)
        if gates := self._precedence.fresh_gates(self, brief):
            self.gates |= gates
            self.course = self._course()
            self._follow(brief)

    def renumber(self, sources: Indices) -> None:
        """Keep the routes as vehicles join and leave. `sources` is each one's old place, or -1."""
        places = {old: new for new, old in enumerate(sources.tolist()) if old >= 0}
        moves = np.array([places.get(old, -1) for old in range(len(self.progress))])
        for table in (self.routes, self.faults, self.gates, self._retries, self._carried):
            _renumber(table, places)
        for vehicle, gates in self.gates.items():
            gates = gates.copy()
            gates[:, OTHER] = moves[gates[:, OTHER].astype(int)]
            self.gates[vehicle] = gates[gates[:, OTHER] >= 0]
        # A newcomer has no route, so nothing reads the rows that it is given here.
        self.progress, self.stops = self.progress[sources], self.stops[sources]
        self._goals, self._marks = self._goals[sources], self._marks[sources]
        self.waits_for, self._round = np.where(self.waits_for[sources] < 0, -1, 0), None
        self.scout, self._awaiting, self.course = Scout(), set(), self._course()

    @property
    def is_booking(self) -> bool:
        return self._round is not None

    @property
    def passing(self) -> list[int]:
        """The vehicles whose routes go on past their goals."""
        return [v for v, (points, carried) in self._carried.items() if carried.points is not points]

    def ending(self, tolerance: float) -> Mask:
        """Return which vehicles have nothing left of their routes but the last approach."""
        routed = self.course.spans[:, 0] < self.course.spans[:, 1]
        routed[self.passing] = False
        lengths = np.append(self.course.distances, 0.0)[self.course.spans[:, 1] - 1]
        return routed & (self.waits_for < 0) & (lengths - self.progress <= 2 * tolerance)

    def aim(self, vehicle: int) -> Floats:
        """Return the point of its route for which a vehicle steers."""
        route, here = self.routes[vehicle], self.progress[vehicle]
        ahead = np.interp(here, route.distances, route.pace[:, 0])
        return np.asarray(route.points_at(np.array([min(here + ahead, self.stops[vehicle])]))[0])

    def awaited(self, vehicle: int, scenario: Scenario) -> str:
        """Name the one for whom a vehicle waits at its next stop."""
        return self._precedence.awaited(self, vehicle, scenario)

    def _drop_outdated(self, brief: Brief) -> bool:
        """Drop the routes to goals that have changed. Return whether there were any."""
        changed = ~(self._goals == brief.targets).all(axis=1)
        outdated = [vehicle for vehicle in self.routes if changed[vehicle]]
        for vehicle in outdated:
            del self.routes[vehicle], self.gates[vehicle]
            for table in (self.faults, self._retries, self._carried):
                table.pop(vehicle, None)
        if outdated:
            self.scout.keep_only(set(self.faults))
        return bool(outdated)

    def _drop_tails(self, brief: Brief) -> bool:
        """One that is to stop after all, or has gone by its goal and missed it, makes for it."""
        dropped, tolerance = False, brief.scenario.planner.goal_tolerance
        for vehicle in self.passing:
            route, end = self.routes[vehicle], self._carried[vehicle][1].length
            missed = self.progress[vehicle] >= min(route.length + 2 * tolerance, end)
            if missed or vehicle not in brief.onward:
                self._carried[vehicle], dropped = (route.points, route), True
        return dropped

    def _lay_course(self, brief: Brief) -> None:
        for vehicle, route in self.routes.items():
            if vehicle in self._carried and self._carried[vehicle][0] is not route.points:
                del self._carried[vehicle]
            if vehicle in brief.onward and not (vehicle in self._carried or vehicle in self.faults):
                self._carried[vehicle] = route.points, finder_for(brief, vehicle).carried_on(route)
        self.course = self._course()

    def _course(self) -> Course:
        carried = {vehicle: route for vehicle, (_, route) in self._carried.items()}
        return Course.of(len(self.progress), self.routes | carried, self.gates)

    def _follow(self, brief: Brief) -> None:
        # One that has arrived a little short of its route's end must not keep others waiting.
        for vehicle in np.flatnonzero(brief.placed & brief.posed).tolist():
            if (
                vehicle in self.routes
                and self.routes[vehicle].length - self.progress[vehicle] < brief.girths[vehicle]
            ):
                self.progress[vehicle] = self.routes[vehicle].length
        self.stops, self.waits_for = follow(self.course, brief.fleet, brief.origins, self.progress)

    def _in_need(self, brief: Brief) -> list[int]:
        """Return the vehicles that have no route, or one that no longer serves."""
        needy = set(np.flatnonzero(brief.has_goal).tolist()) - set(self.routes)
        needy.update(
            self._precedence.due(self, brief),
            (self._awaiting & self.routes.keys()) - self.scout.searching(),
        )
        if brief.time >= self._next_review:
            self._next_review = brief.time + (_REVIEW_TICKS - 0.5) * brief.fleet.motion.period
            needy |= {vehicle for vehicle, (when, _) in self._retries.items() if brief.time >= when}
            for vehicle in self.routes:
                if self._is_stuck(brief, vehicle):
                    distances = np.hypot(*(brief.positions - brief.positions[vehicle]).T)
                    close = distances < 2 * (brief.radii + brief.radii[vehicle]) + brief.margin
                    needy.update(np.flatnonzero(close & brief.has_goal).tolist())
                elif self._has_strayed(brief, vehicle) or self._is_obstructed(brief, vehicle):
                    needy.add(vehicle)
        return sorted(needy)

    def _is_stuck(self, brief: Brief, vehicle: int) -> bool:
        since, progress, yaw = self._marks[vehicle]
        here, body, fleet = self.progress[vehicle], brief.scenario.vehicles[vehicle], brief.fleet
        waiting = self.waits_for[vehicle] >= 0 and here >= self.stops[vehicle]
        advanced = here - progress > min(0.25 * brief.girths[vehicle], 0.1 * body.max_speed)
        advanced |= any(progress < cusp <= here for cusp in self.routes[vehicle].cusps)
        turned = abs(math.remainder(brief.origins[vehicle, YAW] - yaw, math.tau)) > 0.5
        settled = brief.placed[vehicle] or (vehicle in self.faults and here >= self.stops[vehicle])
        if waiting or advanced or settled:
            self._marks[vehicle] = brief.time, here, brief.origins[vehicle, YAW]
        patience = _STALL_TIME + math.sqrt(body.radius / body.accelerations[0])
        patience += turned * math.pi / body.max_yaw_rate
        patience += (
            4 * fleet.upper[vehicle, STEER] / fleet.change[vehicle, STEER] * fleet.motion.period
        )
        return not (waiting or advanced or settled) and brief.time - since > patience

    def _has_strayed(self, brief: Brief, vehicle: int) -> bool:
        route, settings = self.routes[vehicle], brief.scenario.planner
        point = route.points_at(self.progress[vehicle : vehicle + 1])[0]
        allowed = 2 * brief.girths[vehicle] + brief.fleet.strides[vehicle]
        # At the end of a posed route nothing leads any further.
        ended = self.progress[vehicle] >= route.length and vehicle not in self.passing
        if route.posing and ended and vehicle not in self.faults:
            allowed = settings.goal_tolerance
        return not brief.placed[vehicle] and math.dist(point, brief.positions[vehicle]) > allowed

    def _is_obstructed(self, brief: Brief, vehicle: int) -> bool:
        route = self.routes[vehicle]
        if brief.placed[vehicle]:
            return False
        first = route.leg_at(self.progress[vehicle])
        now, needed = finder_for(brief, vehicle).clearances(route.poses[first:])
        then = np.minimum(route.clearances[first:], needed)
        return bool((now < then - brief.margin / 2 - 0.01).any())

    def _adopt(self, timetable: Round, brief: Brief) -> None:
        for vehicle, route in timetable.routes.items():
            if vehicle in timetable.asked:
                self.progress[vehicle] = 0.0
                self._marks[vehicle] = brief.time, 0.0, brief.origins[vehicle, YAW]
                self._goals[vehicle] = timetable.brief.targets[vehicle]
                self._note_fault(vehicle, timetable.faults.get(vehicle), brief.time)
                self.routes[vehicle] = route
            elif vehicle in self.routes and route.points is self.routes[vehicle].points:
                self.routes[vehicle] = route
        self.gates = {vehicle: timetable.gates[vehicle] for vehicle in self.routes}
        self._round = None
        self.scout.keep_only(set(self.faults))
        self._drop_outdated(brief)
        self._lay_course(brief)
        self._follow(brief)

    def _note_fault(self, vehicle: int, fault: str | None, now: float) -> None:
        """While a goal is being tried again, the reason why it failed stands."""
        before = self.faults.pop(vehicle, None)
        _, pause = self._retries.pop(vehicle, (now, _FIRST_RETRY / 2))
        self._awaiting.discard(vehicle)
        if fault is SEARCHING:
            self._awaiting.add(vehicle)
            fault, pause = before or fault, _LONGEST_RETRY
        if fault is not None:
            pause = min(2 * pause, _LONGEST_RETRY)
            self.faults[vehicle], self._retries[vehicle] = fault, (now + pause, pause)


def _renumber(table: dict[int, Any], places: dict[int, int]) -> None:
    items = [(places[old], value) for old, value in table.items() if old in places]
    table.clear()
    table.update(items)
