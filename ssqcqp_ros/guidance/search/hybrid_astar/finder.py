"""Which searches among poses to run for one vehicle, and in what order."""

import math
from collections.abc import Generator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.hybrid_astar.distance_field import DistanceField, fast_marching
from ssqcqp_ros.guidance.search.hybrid_astar.motion_primitives import SearchModel, gaps_along
from ssqcqp_ros.guidance.search.hybrid_astar.route_builder import to_route
from ssqcqp_ros.guidance.search.hybrid_astar.search import HybridProblem, HybridResult, search
from ssqcqp_ros.guidance.search.hybrid_astar.tail import with_tail
from ssqcqp_ros.guidance.search.hybrid_astar.tree import (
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
from ssqcqp_ros.guidance.search.hybrid_astar.vehicle_model import model_of, stepping
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.search.single_agent import SoloPath, find_solo_path, search_box, solo_query
from ssqcqp_ros.guidance.search.sipp.search import Failure, Found
from ssqcqp_ros.mpc.track import POSE, TWIST
from ssqcqp_ros.world.geometry.hash_grid import clearance
from ssqcqp_ros.world.geometry.shapes import to_world


class _Attempt(NamedTuple):
    """At a lone way."""

    step: float  # as a share of the usual
    fineness: int  # as in `HybridProblem`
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

    def __init__(self, routing: RoutingInput, vehicle: int) -> None:
        self._routing, self._vehicle = routing, vehicle
        self._inscribed = routing.hulls.inscribed[vehicle]
        self._lone: HybridProblem | None = None
        self._attempt = _ATTEMPTS[0]
        self._tight_goal: bool | None = None  # or a tight start, once an attempt has shown it

    @cached_property
    def _model(self) -> SearchModel:
        return model_of(self._routing, self._vehicle)

    def query(self, goal: Floats) -> Query:
        return solo_query(self._routing, self._vehicle, goal, float(self._inscribed[2]))

    def at_once(self, query: Query) -> Generator[None, None, Route | Failure]:
        yield from ()
        return Failure.GAVE_UP

    def solo(self, query: Query) -> Generator[None, None, SoloPath | Failure]:
        rough = yield from find_solo_path(self._for_inscribed(query))
        if not isinstance(rough, Found):
            return rough
        ends = np.array([query.start, query.goal])[:, :2]
        reach = _ROOM_TO_TURN * (self._model.bend + self._routing.fleet.radii[self._vehicle])
        for tries, self._attempt in enumerate(_ATTEMPTS):
            box = search_box(self._routing, np.vstack([rough.points, ends]), reach * 2**tries)
            problem, outcome = yield from self._from_both_ends(query._replace(box=box))
            if not outcome.failure:
                self._lone = problem
                return SoloPath(outcome.path[:, PX : PYAW + 1], outcome.nodes)
        return outcome.failure or Failure.GAVE_UP

    def route(self, query: Query, room: int) -> Generator[None, None, Route | None]:
        lone = self._lone
        if lone and (lone.query.start, lone.query.goal[:2]) == (query.start, query.goal[:2]):
            if query.is_alone:
                return to_route(self._routing, self._vehicle, lone.model, lone.known)
            problem = lone._replace(
                query=query._replace(box=lone.query.box, goal_yaw=lone.query.goal_yaw)
            )
        else:
            problem = yield from self._problem(query)
        room = min(room // _NODE_COST, _MOST_IN_TRAFFIC)
        outcome = yield from search(problem, room)
        if outcome.failure is Failure.CLOSED_IN and 1 < outcome.nodes < room // 4:
            finer = problem._replace(model=stepping(problem.model, problem.model.step / 2))
            outcome = yield from search(finer, room)
        if outcome.failure:
            return None
        return to_route(self._routing, self._vehicle, problem.model, outcome.path)

    def clearances(self, poses: Floats) -> tuple[Floats, float]:
        needed = self._routing.margin
        return gaps_along(self._model, self._routing.obstacles, poses[1:].copy(), needed), needed

    def with_tail(self, routes: list[Route]) -> Route:
        return with_tail(self._routing, self._vehicle, self._model, routes[0])

    def _from_both_ends(
        self, query: Query
    ) -> Generator[None, None, tuple[HybridProblem, HybridResult]]:
        """Return the task with the path that was found as its known one, or else a failure."""
        problem, room = (yield from self._problem(query)), self._attempt.room
        searches, outcomes, slices = {False: search(problem, room)}, dict[bool, HybridResult](), 0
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
                        return _with_known(problem, outcome, backward)
                    if outcome.failure is Failure.CLOSED_IN:
                        self._tight_goal = backward
                        return problem, outcome
            slices += 1
            if slices == _HEAD_START and not math.isnan(query.goal_yaw):
                searches[True] = search((yield from self._reversed_problem(problem)), room)
        back = outcomes[True].path if True in outcomes else _NO_PATH
        if (
            len(back)
            and math.dist(back[0, :2], back[-1, :2]) > problem.model.arm + problem.model.pad
        ):
            # Both ends are tight. The search from the goal has at least found the way out of that.
            known = _reversed(problem.model, back)
            outcome = yield from search(problem._replace(known=known, gateway=0), room)
            if not outcome.failure:
                return _with_known(problem, outcome, backward=False)
        return problem, outcomes[False]

    def _problem(self, query: Query) -> Generator[None, None, HybridProblem]:
        routing, vehicle, settings = self._routing, self._vehicle, self._routing.scenario.planner
        share, fineness, _, pad, squeezes = self._attempt
        ends = np.array([query.start, query.goal])
        model = stepping(self._model, share * self._model.step)
        model = model._replace(
            needed=model.needed + pad * float(routing.hulls.bounding[vehicle, 4])
        )
        gaps = gaps_along(
            model, routing.obstacles, np.nan_to_num(ends), model.needed + model.comfort
        )
        # From beside a wall, no turn is possible without some corner first coming nearer to it.
        tight = squeezes & (gaps > 0) & (_SQUEEZE * gaps < model.needed)
        start, goal = (np.where(tight, _SQUEEZE * gaps, gaps) - _ROUND_OFF).tolist()
        model = model._replace(end_rooms=(start, math.inf if math.isnan(query.goal_yaw) else goal))
        v, omega, lateral = routing.origins[vehicle, TWIST].tolist()
        speed, is_here = math.hypot(v, lateral), (ends[0] == routing.origins[vehicle, POSE]).all()
        seconds = model.step / speed if is_here and speed > _UNDER_WAY * model.speeds[0] else 0.0
        last, field = (
            (v * seconds, omega * seconds, lateral * seconds),
            (yield from self._field(query)),
        )
        tolerances = settings.goal_tolerance, settings.yaw_tolerance
        return HybridProblem(model, query, field, last, tolerances, fineness, _NO_PATH, 0)

    def _reversed_problem(self, problem: HybridProblem) -> Generator[None, None, HybridProblem]:
        (ax, ay, first), (bx, by, last) = problem.query.start, problem.query.goal
        query = problem.query._replace(
            start_x=bx, start_y=by, start_yaw=last, goal_x=ax, goal_y=ay, goal_yaw=first
        )
        field = yield from self._field(query)
        return problem._replace(
            model=problem.model.backward(),
            query=query,
            field=field,
            last=(0.0, 0.0, 0.0),
            tolerances=(1e-9, 1e-9),
        )

    def _field(self, query: Query) -> Generator[None, None, DistanceField]:
        spread = math.hypot(*self._inscribed[:2]) * math.isnan(query.goal_yaw)
        return (yield from fast_marching(self._for_inscribed(query), spread))

    def _for_inscribed(self, query: Query) -> Query:
        """Return the trip of the largest disc inside the body."""
        ends = []
        for x, y, yaw in (query.start, query.goal):
            if not math.isnan(yaw):
                ((x, y),) = to_world((x, y, yaw), self._inscribed[None, :2]).tolist()
            ends.append((x, y, clearance(query.obstacles, x, y, x, y, 2 * query.needed)))
        (ax, ay, first), (bx, by, last), offset = *ends, math.hypot(*self._inscribed[:2])
        return query._replace(
            start_x=ax, start_y=ay, start_yaw=math.nan, start_room=first,
            goal_x=bx, goal_y=by, goal_room=last, box=query.box + [[-offset], [offset]],
        )  # fmt: skip


def _with_known(
    problem: HybridProblem, outcome: HybridResult, backward: bool
) -> tuple[HybridProblem, HybridResult]:
    """Later shots join a path before its last tight stretch, if it ends in one."""
    model = problem.model
    path = _reversed(model, outcome.path) if backward else outcome.path
    path[0, PX : PYAW + 1] = problem.query.start
    near = np.hypot(*(path[:, [PX, PY]] - path[-1, [PX, PY]]).T) < 2 * (model.arm + model.pad)
    tight = np.flatnonzero(near & (path[:, ROOM] < model.needed + model.comfort / 2))
    gateway = max(int(tight[0]) - 1, 0) if len(tight) and backward else len(path) - 1
    return problem._replace(known=path, gateway=gateway), outcome._replace(path=path)


def _reversed(model: SearchModel, back: Floats) -> Floats:
    """Return as a path in the order of driving one that was found from the goal."""
    path = back[::-1].copy()
    path[1:, AHEAD : LEFT + 1] = -path[:-1, AHEAD : LEFT + 1].copy()
    path[:, [COST, ARRIVAL]] = back[-1, [COST, ARRIVAL]] - path[:, [COST, ARRIVAL]]
    path[1:, DEPARTURE] = path[:-1, ARRIVAL]
    return path
