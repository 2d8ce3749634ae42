"""Which searches among poses to run for one vehicle, and in what order."""

import math
from collections.abc import Generator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.poses.field import Field, flood
from ssqcqp_ros.guidance.poses.onward import carried_on
from ssqcqp_ros.guidance.poses.rig import Rig, gaps_along
from ssqcqp_ros.guidance.poses.rigging import rig_of, stepping
from ssqcqp_ros.guidance.poses.search import Outcome, Task, search
from ssqcqp_ros.guidance.poses.shaping import shape
from ssqcqp_ros.guidance.poses.tree import (
    AHEAD,
    ARRIVAL,
    COST,
    DEPARTURE,
    LEFT,
    NODE,
    PX,
    PY,
    PYAW,
    ROOM,
)
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.search import Failure, Found
from ssqcqp_ros.guidance.terrain import Trip
from ssqcqp_ros.guidance.trips import Way, find_way, lone_trip, search_box
from ssqcqp_ros.mpc.track import POSE, TWIST
from ssqcqp_ros.world.buckets import clearance
from ssqcqp_ros.world.shapes import to_world


class _Attempt(NamedTuple):
    """At a lone way."""

    step: float  # as a share of the usual
    fineness: int  # as in `Task`
    room: int  # nodes, from each end
    pad: float  # the share of the girth to keep on top of the margin, for errors in following
    squeezes: bool = True  # whether it may go nearer than an end that has little room


_ATTEMPTS = (
    _Attempt(1.0, 1, 15_000, 0.04, squeezes=False),
    _Attempt(0.5, 2, 60_000, 0.015),
    _Attempt(1.0, 4, 100_000, 0.004),  # a bay that takes many shuffles
    _Attempt(0.25, 1, 120_000, 0.0),  # a passage that only just fits
)
# A search from the goal begins after this many slices of one from the start.
_HEAD_START = 10
# Once one end is known to be tight, the search from the other gets one slice in so many.
_NEGLECT = 8
_ROOM_TO_TURN = 3.0  # bends and radii round the way of the core
_UNDER_WAY = 0.2  # of the top speed
_SQUEEZE = 0.6  # of the gap at an end
_ROUND_OFF = 1e-6  # metres
# A node here costs as much as this many of a search among points.
_NODE_COST, _MOST_IN_TRAFFIC = 10, 20_000
_NO_PATH = np.zeros((0, NODE))


class PoseFinder:
    """A `Finder`. Searches in traffic build on the lone way, which solved the tight places."""

    def __init__(self, brief: Brief, vehicle: int) -> None:
        self._brief, self._vehicle = brief, vehicle
        self._core = brief.hulls.cores[vehicle]
        self._lone: Task | None = None
        self._attempt = _ATTEMPTS[0]
        self._tight_goal: bool | None = None  # or a tight start, once an attempt has shown it

    @cached_property
    def _rig(self) -> Rig:
        return rig_of(self._brief, self._vehicle)

    def trip(self, goal: Floats) -> Trip:
        return lone_trip(self._brief, self._vehicle, goal, float(self._core[2]))

    def at_once(self, trip: Trip) -> Generator[None, None, Route | Failure]:
        yield from ()
        return Failure.GAVE_UP

    def way(self, trip: Trip) -> Generator[None, None, Way | Failure]:
        rough = yield from find_way(self._for_core(trip))
        if not isinstance(rough, Found):
            return rough
        ends = np.array([trip.start, trip.goal])[:, :2]
        reach = _ROOM_TO_TURN * (self._rig.bend + self._brief.fleet.radii[self._vehicle])
        for tries, self._attempt in enumerate(_ATTEMPTS):
            box = search_box(self._brief, np.vstack([rough.points, ends]), reach * 2**tries)
            task, outcome = yield from self._from_both_ends(trip._replace(box=box))
            if not outcome.failure:
                self._lone = task
                return Way(outcome.path[:, PX : PYAW + 1], outcome.nodes)
        return outcome.failure or Failure.GAVE_UP

    def route(self, trip: Trip, room: int) -> Generator[None, None, Route | None]:
        lone = self._lone
        if lone and (lone.trip.start, lone.trip.goal[:2]) == (trip.start, trip.goal[:2]):
            if trip.is_alone:
                return shape(self._brief, self._vehicle, lone.rig, lone.known)
            task = lone._replace(trip=trip._replace(box=lone.trip.box, goal_yaw=lone.trip.goal_yaw))
        else:
            task = yield from self._task(trip)
        room = min(room // _NODE_COST, _MOST_IN_TRAFFIC)
        outcome = yield from search(task, room)
        if outcome.failure is Failure.CLOSED_IN and 1 < outcome.nodes < room // 4:
            finer = task._replace(rig=stepping(task.rig, task.rig.step / 2))
            outcome = yield from search(finer, room)
        if outcome.failure:
            return None
        return shape(self._brief, self._vehicle, task.rig, outcome.path)

    def clearances(self, poses: Floats) -> tuple[Floats, float]:
        needed = self._brief.margin
        return gaps_along(self._rig, self._brief.obstacles, poses[1:].copy(), needed), needed

    def carried_on(self, routes: list[Route]) -> Route:
        return carried_on(self._brief, self._vehicle, self._rig, routes[0])

    def _from_both_ends(self, trip: Trip) -> Generator[None, None, tuple[Task, Outcome]]:
        """Return the task with the path that was found as its known one, or else a failure."""
        task, room = (yield from self._task(trip)), self._attempt.room
        searches, outcomes, slices = {False: search(task, room)}, dict[bool, Outcome](), 0
        while searches:
            for backward, running in list(searches.items()):
                if slices % _NEGLECT and len(searches) > 1 and self._tight_goal == (not backward):
                    continue
                try:
                    yield next(running)
                except StopIteration as end:
                    outcomes[backward] = outcome = end.value
                    del searches[backward]
                    if not outcome.failure:
                        return _with_known(task, outcome, backward)
                    if outcome.failure is Failure.CLOSED_IN:
                        self._tight_goal = backward
                        return task, outcome
            slices += 1
            if slices == _HEAD_START and not math.isnan(trip.goal_yaw):
                searches[True] = search((yield from self._task_back(task)), room)
        back = outcomes[True].path if True in outcomes else _NO_PATH
        if len(back) and math.dist(back[0, :2], back[-1, :2]) > task.rig.arm + task.rig.pad:
            # Both ends are tight. The search from the goal has at least found the way out of that.
            known = _reversed(task.rig, back)
            outcome = yield from search(task._replace(known=known, gateway=0), room)
            if not outcome.failure:
                return _with_known(task, outcome, backward=False)
        return task, outcomes[False]

    def _task(self, trip: Trip) -> Generator[None, None, Task]:
        brief, vehicle, settings = self._brief, self._vehicle, self._brief.scenario.planner
        share, fineness, _, pad, squeezes = self._attempt
        ends = np.array([trip.start, trip.goal])
        rig = stepping(self._rig, share * self._rig.step)
        rig = rig._replace(needed=rig.needed + pad * float(brief.hulls.spines[vehicle, 4]))
        gaps = gaps_along(rig, brief.obstacles, np.nan_to_num(ends), rig.needed + rig.comfort)
        # From beside a wall, no turn is possible without some corner first coming nearer to it.
        tight = squeezes & (gaps > 0) & (_SQUEEZE * gaps < rig.needed)
        start, goal = (np.where(tight, _SQUEEZE * gaps, gaps) - _ROUND_OFF).tolist()
        rig = rig._replace(end_rooms=(start, math.inf if math.isnan(trip.goal_yaw) else goal))
        v, omega, lateral = brief.origins[vehicle, TWIST].tolist()
        speed, is_here = math.hypot(v, lateral), (ends[0] == brief.origins[vehicle, POSE]).all()
        seconds = rig.step / speed if is_here and speed > _UNDER_WAY * rig.speeds[0] else 0.0
        last, field = (
            (v * seconds, omega * seconds, lateral * seconds),
            (yield from self._field(trip)),
        )
        tolerances = settings.goal_tolerance, settings.yaw_tolerance
        return Task(rig, trip, field, last, tolerances, fineness, _NO_PATH, 0)

    def _task_back(self, task: Task) -> Generator[None, None, Task]:
        (ax, ay, first), (bx, by, last) = task.trip.start, task.trip.goal
        trip = task.trip._replace(
            start_x=bx, start_y=by, start_yaw=last, goal_x=ax, goal_y=ay, goal_yaw=first
        )
        field = yield from self._field(trip)
        return task._replace(
            rig=task.rig.backward(),
            trip=trip,
            field=field,
            last=(0.0, 0.0, 0.0),
            tolerances=(1e-9, 1e-9),
        )

    def _field(self, trip: Trip) -> Generator[None, None, Field]:
        spread = math.hypot(*self._core[:2]) * math.isnan(trip.goal_yaw)
        return (yield from flood(self._for_core(trip), spread))

    def _for_core(self, trip: Trip) -> Trip:
        """Return the trip of the largest disc inside the body."""
        ends = []
        for x, y, yaw in (trip.start, trip.goal):
            if not math.isnan(yaw):
                ((x, y),) = to_world((x, y, yaw), self._core[None, :2]).tolist()
            ends.append((x, y, clearance(trip.obstacles, x, y, x, y, 2 * trip.needed)))
        (ax, ay, first), (bx, by, last), offset = *ends, math.hypot(*self._core[:2])
        return trip._replace(
            start_x=ax, start_y=ay, start_yaw=math.nan, start_room=first,
            goal_x=bx, goal_y=by, goal_room=last, box=trip.box + [[-offset], [offset]],
        )  # fmt: skip


def _with_known(task: Task, outcome: Outcome, backward: bool) -> tuple[Task, Outcome]:
    """Later shots join a path before its last tight stretch, if it ends in one."""
    rig = task.rig
    path = _reversed(rig, outcome.path) if backward else outcome.path
    path[0, PX : PYAW + 1] = task.trip.start
    near = np.hypot(*(path[:, [PX, PY]] - path[-1, [PX, PY]]).T) < 2 * (rig.arm + rig.pad)
    tight = np.flatnonzero(near & (path[:, ROOM] < rig.needed + rig.comfort / 2))
    gateway = max(int(tight[0]) - 1, 0) if len(tight) and backward else len(path) - 1
    return task._replace(known=path, gateway=gateway), outcome._replace(path=path)


def _reversed(rig: Rig, back: Floats) -> Floats:
    """Return as a path in the order of driving one that was found from the goal."""
    path = back[::-1].copy()
    path[1:, AHEAD : LEFT + 1] = -path[:-1, AHEAD : LEFT + 1].copy()
    path[:, [COST, ARRIVAL]] = back[-1, [COST, ARRIVAL]] - path[:, [COST, ARRIVAL]]
    path[1:, DEPARTURE] = path[:-1, ARRIVAL]
    return path
