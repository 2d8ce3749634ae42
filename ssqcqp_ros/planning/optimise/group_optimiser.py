"""Improving tracks with SS-QCQP-AS, one group of neighbours at a time."""

import math
import time
from itertools import pairwise

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.load import cohort_size
from ssqcqp_ros.mpc.problem import MpcProblem
from ssqcqp_ros.mpc.track import POSITION
from ssqcqp_ros.planning.budget import Budget, Limits
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.optimise.objective import Objective, ObjectiveOf, RowsOf, formulate
from ssqcqp_ros.planning.plan import SolverReport, Source
from ssqcqp_ros.solver.directions.conic import ClarabelSolver
from ssqcqp_ros.solver.directions.dual import DualSolver
from ssqcqp_ros.solver.directions.subproblem import DirectionSolver
from ssqcqp_ros.solver.loop import Result, solve
from ssqcqp_ros.solver.method import Method
from ssqcqp_ros.solver.metrics import GaussNewton
from ssqcqp_ros.solver.state import State
from ssqcqp_ros.solver.status import SolverStatus
from ssqcqp_ros.vehicles.bodies.body import CONTACT, ROUND_OFF
from ssqcqp_ros.vehicles.drives import DRIVES
from ssqcqp_ros.vehicles.renumbering import Renumbering
from ssqcqp_ros.world.geometry.plane import length

# The line search checks every step, so a rough direction costs no safety.
ROUGH_CLARABEL = ClarabelSolver(tolerance=1e-3, refine=False)
# A larger group is split, and each part solved with the others' tracks fixed, so it stays feasible.
# Clarabel takes a good part of a budget for one iteration on one vehicle, and a pair takes over
# twice that. An iteration that the deadline cuts off is lost whole, so it gets them one by one.
_LARGEST_GROUP = {"dual": 6, "clarabel": 1}
# After this many ticks with no iteration at all, vehicles are solved alone, which is quicker still.
_PATIENCE = 2
# A vehicle that a neighbour or a wall holds back gets its turn this many times sooner.
_HELD_BACK = 3.0
_REFINEMENTS = 3  # iterations for a rival seed: enough to tell whether it is the better

# These end a solve with an iteration that ran its course, and found no step to take.
_NO_STEP = (SolverStatus.CONVERGED, SolverStatus.STALLED)

# A warm start that lies on a row's boundary is given this much room, in metres, to move along it.
_SLACK = 2e-4
# The cost of a square metre inside a wanted gap, in the units of an `Objective`.
_INTRUSION_PENALTY = 400.0
# Damping grows with the distance from the look-ahead points, which is the root of the cost.
_DAMPING = 0.02


class GroupOptimiser:
    """Holds the direction solvers, whose work space lasts from tick to tick."""

    def __init__(self, vehicles: int) -> None:
        self._dual = DualSolver()
        self.directions = dict[str, DirectionSolver](dual=self._dual, clarabel=ROUGH_CLARABEL)
        self._passed_over = np.zeros(vehicles)  # ticks since each was last given an iteration
        self._served = vehicles  # how many were given one in the last tick
        self._starving = 0  # ticks since any was

    def renumber(self, change: Renumbering) -> None:
        self._passed_over = change.rows(self._passed_over, 0.0)

    def improve(
        self, draft: Draft, cost: ObjectiveOf, rows: RowsOf, budget: Budget
    ) -> SolverReport:
        """Improve the driving vehicles' tracks in place. No track that was clear stops being so."""
        report, waiting = SolverReport(), int(draft.driving.sum())
        solver = draft.initial.situation.scenario.planner.direction_solver
        groups = self._groups(draft, _LARGEST_GROUP[solver] if self._starving <= _PATIENCE else 1)
        self._passed_over = np.where(draft.driving, self._passed_over + 1, 0)
        objective: Objective | None = None
        for group in groups:
            allowed = budget.limits(len(group) / waiting)
            waiting -= len(group)
            if allowed.iterations == 0:
                budget.count(0)
                continue
            objective = objective or cost(draft.initial, draft.directives, draft.tracks)
            problem = formulate(draft, objective, rows, group)
            result = self._solve(draft, problem, group, self.directions[solver], allowed)
            iterations = _counted(result)
            budget.count(iterations)
            if iterations:
                self._passed_over[group] = 0
            _add_to(report, result, group)
        served = any(budget.work.iterations) or report.failures or budget.went_on_routes
        report.starved = budget.timed and bool(groups) and not served
        self._served = int((draft.driving & (self._passed_over == 0)).sum()) or len(draft.driving)
        self._starving = 0 if any(budget.work.iterations) or not groups else self._starving + 1
        report.handovers = self._dual.handovers
        return report

    def refine(
        self, cost: ObjectiveOf, rows: RowsOf, budget: Budget, draft: Draft, vehicles: Indices
    ) -> None:
        """Give some vehicles' tracks a few iterations each, with what is left of the budget."""
        directions = self.directions[draft.initial.situation.scenario.planner.direction_solver]
        objective: Objective | None = None
        for done, one in enumerate(vehicles[:, None]):
            allowed, iterations = budget.limits(1 / (len(vehicles) - done)), 0
            if allowed.iterations:
                allowed = allowed._replace(iterations=min(allowed.iterations, _REFINEMENTS))
                objective = objective or cost(draft.initial, draft.directives, draft.tracks)
                problem = formulate(draft, objective, rows, one)
                iterations = _counted(self._solve(draft, problem, one, directions, allowed))
            budget.count(iterations)

    def _solve(
        self,
        draft: Draft,
        problem: MpcProblem,
        group: Indices,
        directions: DirectionSolver,
        allowed: Limits,
    ) -> Result:
        scene, tracks = draft.scene, draft.tracks
        before, contact = tracks[group], scene.judge(tracks, group)[:, CONTACT]
        start = before[:, 1:].take(problem.plant.inputs, 2).ravel()
        # Restoration: a track in contact may have to go deeper at one step to get out at all.
        problem.relax(start, _SLACK + 2 * contact.max(), _INTRUSION_PENALTY)
        damping = _DAMPING * (1 + math.sqrt(problem.evaluate(start).cost / len(group)) / 2)
        method = Method(metric=GaussNewton(damping), directions=directions, tolerance=3e-3)

        def yields(state: State) -> bool:
            return state.iteration > 0 and time.perf_counter() > allowed.turn_ends

        most, deadline = allowed.iterations, allowed.deadline
        result = solve(problem, start, method, iterations=most, deadline=deadline, callback=yields)
        if result.iterations:
            tracks[group] = problem.track(result.point.x)
            if not (scene.judge(tracks, group)[:, CONTACT] <= np.maximum(contact, ROUND_OFF)).all():
                tracks[group] = before
                return result
        if result.iterations or result.status is SolverStatus.CONVERGED:
            draft.credit(group, Source.SOLVER)
        return result

    def _groups(self, draft: Draft, size: int) -> list[Indices]:
        """Group each with the nearest of its drive: first those in contact, then by need."""
        tracks, needs = draft.tracks, (1 + self._passed_over) * (1 + _HELD_BACK * draft.held_back)
        clear = draft.scene.judge(tracks)[:, CONTACT] <= ROUND_OFF
        order = np.lexsort((-needs, clear))
        order = order[draft.driving[order]]
        # Where the budget reaches only some, the neediest make groups among themselves.
        cohorts = np.arange(len(order)) // cohort_size(self._served + size)
        kinds = draft.initial.fleet.drives[order] + len(DRIVES) * cohorts
        leaders = _leaders(tracks[order, tracks.shape[1] // 2, POSITION].copy(), kinds, size)
        members, ends = order[np.lexsort((order, leaders))], np.bincount(leaders).cumsum()
        bounds = np.unique(np.append(ends, 0)).tolist()
        return [members[begin:end] for begin, end in pairwise(bounds)]


@kernel
def _leaders(positions: Floats, kinds: Indices, size: int) -> Indices:
    """In order, each with no group begins one with the nearest of its drive. Return who did."""
    leaders = np.full(len(kinds), -1)
    for first in range(len(kinds)):
        for _ in range(size if leaders[first] < 0 else 0):
            nearest, least = first, np.inf
            for other in range(first, len(kinds)):
                if leaders[other] < 0 and kinds[other] == kinds[first]:
                    there, here = positions[other], positions[first]
                    away = length(there[0] - here[0], there[1] - here[1])
                    nearest, least = (other, away) if away < least else (nearest, least)
            leaders[nearest] = first
    return leaders


def _counted(result: Result) -> int:
    """Were an iteration with no step not counted, its group would stay first in line for good."""
    return result.iterations + (result.status in _NO_STEP)


def _add_to(report: SolverReport, result: Result, group: Indices) -> None:
    largest = result.point.max_constraint
    status = SolverStatus.TIME_LIMIT if result.status is SolverStatus.INTERRUPTED else result.status
    report.status, report.cost = status.value, report.cost + result.point.cost
    before = report.max_constraint
    report.max_constraint = largest if before is None else max(largest, before)
    if result.status in (SolverStatus.NO_DIRECTION, SolverStatus.INFEASIBLE_START):
        report.failures |= dict.fromkeys(group.tolist(), result.status.value)
