"""Which Hybrid A* searches to run for one vehicle, and in what order."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.cost_to_go import CostToGo, backward_search
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.hybrid_astar.distance_field import DistanceField, fast_marching
from ssqcqp_ros.guidance.search.hybrid_astar.motion_primitives import (
    SQUEEZE,
    SearchModel,
    gaps_along,
)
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
from ssqcqp_ros.guidance.search.single_agent import (
    SMALL_SEARCH,
    SoloPath,
    find_solo_path,
    search_box,
    solo_query,
)
from ssqcqp_ros.guidance.search.sipp.search import Failure, Found
from ssqcqp_ros.guidance.search.sipp.search import search as sipp
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.mpc.track import POSE, TWIST
from ssqcqp_ros.world.environment.floor import point_capsules
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, clearance
from ssqcqp_ros.world.geometry.shapes import to_world
from ssqcqp_ros.world.geometry.twist import STILL


class _Attempt(NamedTuple):
    """The settings of one try at a solo path. Each is finer and dearer than the last."""

    step: float  # as a share of the usual
    fineness: int  # as in `HybridProblem`
    max_nodes: int  # nodes, from each end
    pad: float  # the share of the half width to keep on top of the margin, for errors in following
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
_ROOM_TO_TURN = 3.0  # turning radii and body radii, round the path of the inscribed disc
_LONG_WAIT = 10.0  # seconds that are lost to traffic
_UNDER_WAY = 0.2  # of the top speed
_ROUND_OFF = 1e-6  # metres
# A node here costs as much as this many of SIPP's.
_NODE_COST, _MOST_IN_TRAFFIC = 10, 20_000
_NODES_PER_STEP = 20  # of the inscribed disc's path
_NO_PATH = np.zeros((0, NODE))


class HybridFinder:
    """A `Finder`. Searches in traffic build on the solo path, which solved the tight places."""

    def __init__(self, routing: RoutingInput, vehicle: int) -> None:
        self._routing, self._vehicle = routing, vehicle
        self._inscribed = routing.hulls.inscribed[vehicle]
        self._alone: HybridProblem | None = None
        self._attempt = _ATTEMPTS[0]
        self._way_nodes = 0  # what a search needs for the mere length of the way
        self._tight_goal: bool | None = None  # or else a tight start, once an attempt has shown it

    @cached_property
    def _model(self) -> SearchModel:
        return model_of(self._routing, self._vehicle)

    @property
    def _reach(self) -> float:
        return _ROOM_TO_TURN * (self._model.bend + float(self._routing.fleet.radii[self._vehicle]))

    def query(self, goal: Floats) -> Query:
        return solo_query(self._routing, self._vehicle, goal, float(self._inscribed[2]))

    def quick_route(self, query: Query) -> Sliced[Route | Failure]:
        yield from ()
        return Failure.GAVE_UP

    def solo(self, query: Query) -> Sliced[SoloPath | Failure]:
        disc = self._for_inscribed(query)
        rough = yield from find_solo_path(disc, (yield from self._cost_to_go(disc)))
        if not isinstance(rough, Found):
            return rough
        self._way_nodes = _NODES_PER_STEP * len(rough.points)
        ends = np.array([query.start, query.goal])[:, :2]
        for tries, self._attempt in enumerate(_ATTEMPTS):
            box = search_box(self._routing, np.vstack([rough.points, ends]), self._reach * 2**tries)
            problem, outcome = yield from self._from_both_ends(query._replace(box=box))
            if not outcome.failure:
                self._alone = problem
                return SoloPath(outcome.path[:, PX : PYAW + 1], outcome.nodes)
        return outcome.failure or Failure.GAVE_UP

    def route(self, query: Query, max_nodes: int) -> Sliced[Route | None]:
        alone = self._alone
        if alone and (alone.query.start, alone.query.goal[:2]) == (query.start, query.goal[:2]):
            if query.is_alone:
                return to_route(self._routing, self._vehicle, alone.model, alone.known)
            query = query._replace(box=alone.query.box, goal=alone.query.goal)
            problem = alone._replace(query=query)
        else:
            problem = yield from self._problem(query)
        max_nodes = min(max_nodes // _NODE_COST, _MOST_IN_TRAFFIC) + self._way_nodes
        outcome = yield from search(problem, max_nodes)
        if outcome.failure is Failure.CLOSED_IN and 1 < outcome.nodes < max_nodes // 4:
            finer = problem._replace(model=stepping(problem.model, problem.model.step / 2))
            outcome = yield from search(finer, max_nodes)
        if outcome.failure:
            return None
        path = outcome.path
        if len(problem.known) and path[-1, ARRIVAL] > problem.known[-1, ARRIVAL] + _LONG_WAIT:
            path = yield from self._or_sooner(problem, path, max_nodes)
        return to_route(self._routing, self._vehicle, problem.model, path)

    def clearances(self, poses: Floats) -> tuple[Floats, float]:
        needed = self._routing.margin
        return gaps_along(self._model, self._routing.obstacles, poses[1:].copy(), needed), needed

    def with_tail(self, routes: list[Route], onward: Floats) -> Route:
        return with_tail(self._routing, self._vehicle, self._model, routes[0], onward)

    def _or_sooner(self, problem: HybridProblem, path: Floats, max_nodes: int) -> Sliced[Floats]:
        """Return a path that arrives sooner than one with a long wait, or else that one.

        SIPP for the inscribed disc looks much further afield, at little cost. If it finds a better
        way, such as by another corridor, the search is repeated near that way alone.
        """
        routing, query = self._routing, problem.query
        ends = np.array([query.start, query.goal])[:, :2]
        disc = self._for_inscribed(query._replace(box=search_box(routing, ends, math.inf)))
        found = yield from sipp(disc, 3 * SMALL_SEARCH, (yield from self._cost_to_go(disc)))
        if not isinstance(found, Found) or found.times[-1, 0] > path[-1, ARRIVAL] - _LONG_WAIT:
            return path
        query = query._replace(
            box=search_box(routing, np.vstack([found.points, ends]), self._reach)
        )
        band = HashGrid.of(point_capsules(found.points), self._reach / 2)
        field = yield from fast_marching(self._for_inscribed(query), self._spread(query), band)
        near = problem._replace(query=query, field=field, known=_NO_PATH, gateway=0)
        outcome = yield from search(near, max_nodes)
        is_sooner = not outcome.failure and outcome.path[-1, ARRIVAL] < path[-1, ARRIVAL]
        return outcome.path if is_sooner else path

    def _from_both_ends(self, query: Query) -> Sliced[tuple[HybridProblem, HybridResult]]:
        """Search from the start and from the goal by turns.

        A path that is found becomes `known`.
        """
        problem, max_nodes = (yield from self._problem(query)), self._attempt.max_nodes
        max_nodes += self._way_nodes
        searches = {False: search(problem, max_nodes)}
        outcomes, slices = dict[bool, HybridResult](), 0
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
            if slices == _HEAD_START and not math.isnan(query.goal[2]):
                searches[True] = search((yield from self._reversed_problem(problem)), max_nodes)
        back = outcomes[True].path if True in outcomes else _NO_PATH
        reach = problem.model.arm + problem.model.pad
        if len(back) and math.dist(back[0, :2], back[-1, :2]) > reach:
            # Both ends are tight. The search from the goal has at least found the way out of that.
            known = _reversed(problem.model, back)
            outcome = yield from search(problem._replace(known=known, gateway=0), max_nodes)
            if not outcome.failure:
                return _with_known(problem, outcome, backward=False)
        return problem, outcomes[False]

    def _problem(self, query: Query) -> Sliced[HybridProblem]:
        routing, vehicle, settings = self._routing, self._vehicle, self._routing.scenario.planner
        share, fineness, _, pad, squeezes = self._attempt
        ends = np.array([query.start, query.goal])
        model = stepping(self._model, share * self._model.step)
        needed = model.needed + pad * float(routing.hulls.half_widths[vehicle])
        model = model._replace(needed=needed)
        gaps = gaps_along(model, routing.obstacles, np.nan_to_num(ends), needed + model.comfort)
        # From beside a wall, no turn is possible without some corner first coming nearer to it.
        tight = squeezes & (gaps > 0) & (SQUEEZE * gaps < model.needed)
        start, goal = (np.where(tight, SQUEEZE * gaps, gaps) - _ROUND_OFF).tolist()
        model = model._replace(end_rooms=(start, math.inf if math.isnan(query.goal[2]) else goal))
        v, omega, lateral = routing.origins[vehicle, TWIST].tolist()
        speed, is_here = math.hypot(v, lateral), (ends[0] == routing.origins[vehicle, POSE]).all()
        seconds = model.step / speed if is_here and speed > _UNDER_WAY * model.speeds[0] else 0.0
        last = (v * seconds, omega * seconds, lateral * seconds)
        heuristics = yield from self._heuristics(query)
        tolerances = settings.goal_tolerance, settings.yaw_tolerance
        return HybridProblem(model, query, *heuristics, last, tolerances, fineness, _NO_PATH, 0)

    def _reversed_problem(self, problem: HybridProblem) -> Sliced[HybridProblem]:
        model, query = problem.model.backward(), problem.query.reversed()
        heuristics = yield from self._heuristics(query)
        exactly, fineness = (1e-9, 1e-9), problem.fineness
        return HybridProblem(model, query, *heuristics, STILL, exactly, fineness, _NO_PATH, 0)

    def _heuristics(self, query: Query) -> Sliced[tuple[DistanceField, CostToGo]]:
        disc = self._for_inscribed(query)
        field = yield from fast_marching(disc, self._spread(query))
        return field, (yield from self._cost_to_go(disc))

    def _spread(self, query: Query) -> float:
        """Return how far from the goal the inscribed disc may end, where any heading will do."""
        return math.hypot(*self._inscribed[:2]) * math.isnan(query.goal[2])

    def _cost_to_go(self, disc: Query) -> Sliced[CostToGo]:
        ends = np.array([disc.start[:2], disc.goal[:2]])
        return backward_search(self._routing.grid, ends, disc.speed, sense=disc.sense)

    def _for_inscribed(self, query: Query) -> Query:
        """Return the query of the largest disc inside the body."""
        ends = []
        for x, y, yaw in (query.start, query.goal):
            if not math.isnan(yaw):
                ((x, y),) = to_world((x, y, yaw), self._inscribed[None, :2]).tolist()
            ends.append((x, y, clearance(query.obstacles, x, y, x, y, 2 * query.needed)))
        (ax, ay, first), (bx, by, last), offset = *ends, math.hypot(*self._inscribed[:2])
        query = query._replace(start=(ax, ay, math.nan), goal=(bx, by, query.goal[2]))
        box = query.box + [[-offset], [offset]]
        return query._replace(start_room=first, goal_room=last, box=box)


def _with_known(
    problem: HybridProblem, outcome: HybridResult, backward: bool
) -> tuple[HybridProblem, HybridResult]:
    """Keep a path as `known`. Later curves join it before its last tight stretch, if it has one."""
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
