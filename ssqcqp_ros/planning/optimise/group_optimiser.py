"""Improving tracks with SS-QCQP-AS: who is solved with whom, in what order, on which threads."""

import time
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from ssqcqp_ros.arrays import Indices, Mask
from ssqcqp_ros.mpc.track import POSITION
from ssqcqp_ros.planning.budget import Allowance, Budget, after_setting_up
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.optimise.formulation import FleetProblem
from ssqcqp_ros.planning.optimise.grouping import Groups, grouped
from ssqcqp_ros.planning.optimise.objective import Terms
from ssqcqp_ros.planning.optimise.turn import Directions, planning_method
from ssqcqp_ros.planning.optimise.turn_queue import NOT_TAKEN, TurnQueue
from ssqcqp_ros.planning.plan import SolverReport, Source
from ssqcqp_ros.planning.workers import Workers
from ssqcqp_ros.solver.directions.dual import DualSolver
from ssqcqp_ros.solver.status import SolverStatus
from ssqcqp_ros.vehicles.bodies.body import CONTACT, ROUND_OFF
from ssqcqp_ros.vehicles.renumbering import Renumbering

# A larger group is split, and each part solved with the others' tracks fixed, so it stays feasible.
# Clarabel takes a good part of a budget for one iteration on one vehicle, and a pair takes over
# twice that. An iteration that the deadline cuts off is lost whole, so it gets them one by one.
_LARGEST_GROUP = {"dual": 6, "clarabel": 1}
# After this many ticks with no iteration at all, vehicles are solved alone, which is quicker still.
_PATIENCE = 2
# A vehicle that a neighbour or a wall holds back gets its turn this many times sooner.
_HELD_BACK = 3.0
# One that is held to the spot moves only if the solver moves it. So after this many ticks with no
# iteration at all, it gets some even if the budget is spent.
_LONGEST_STARVING = 4
_REFINEMENTS = 3  # iterations for a rival seed: enough to tell whether it is the better
_WORK_SPACE = 100_000  # numbers for each thread: a first working set, for horizons up to 50 steps
_FAILURES = SolverStatus.NO_DIRECTION, SolverStatus.INFEASIBLE_START

TermsOf: TypeAlias = Callable[[Draft, Indices], Terms]


class GroupOptimiser:
    """Holds each thread's direction solver, whose work space lasts from tick to tick."""

    def __init__(self, vehicles: int, workers: Workers) -> None:
        self._workers, self._solvers = workers, list[DualSolver]()
        self._passed_over = np.zeros(vehicles)  # ticks since each was last given an iteration
        self._starving = 0  # ticks since any was

    def renumber(self, change: Renumbering) -> None:
        self._passed_over = change.rows(self._passed_over, 0.0)

    def improve(self, draft: Draft, terms: TermsOf, budget: Budget) -> SolverReport:
        """Improve the driving vehicles' tracks in place. No track that was clear stops being so."""
        solver = draft.initial.situation.scenario.planner.direction_solver
        size = _LARGEST_GROUP[solver] if self._starving <= _PATIENCE else 1
        overdue = (self._passed_over >= _PATIENCE) & _held_to_the_spot(draft)
        groups = _groups(draft, self._by_need(draft, overdue), size)
        foremost = int(groups.turns[overdue].max(initial=-1)) + 1
        is_urgent = foremost > 0 and self._starving >= _LONGEST_STARVING
        allowance = budget.allowance(len(groups.starts) - 1, is_urgent)
        queue = self._serve(draft, terms, groups, allowance._replace(foremost=foremost))
        budget.count(queue.iterations)
        self._passed_over = np.where(draft.driving, self._passed_over + 1, 0)
        self._passed_over[groups.members[queue.iterations[groups.turns[groups.members]] > 0]] = 0

        report, unserved = _report(queue), len(groups.members) and not queue.iterations.any()
        excused = report.failures or budget.went_on_routes
        report.starved = bool(budget.timed and unserved and not excused)
        report.handovers = sum(int(solver.handovers[0]) for solver in self._solvers)
        self._starving = self._starving + 1 if unserved else 0
        return report

    def refine(self, terms: TermsOf, budget: Budget, draft: Draft, vehicles: Indices) -> None:
        """Give some vehicles' tracks a few iterations each, with what is left of the budget."""
        allowance = budget.allowance(len(vehicles))
        allowance = allowance._replace(iterations=np.minimum(allowance.iterations, _REFINEMENTS))
        groups = _groups(draft, vehicles, 1)
        budget.count(self._serve(draft, terms, groups, allowance).iterations)

    def _by_need(self, draft: Draft, overdue: Mask) -> Indices:
        """Return the driving vehicles: those in contact, the overdue, then by their waits."""
        needs = (1 + self._passed_over) * (1 + _HELD_BACK * draft.held_back)
        clear = draft.scene.judge(draft.tracks)[:, CONTACT] <= ROUND_OFF
        order = np.lexsort((-needs, ~overdue, clear))
        return order[draft.driving[order]]

    def _serve(
        self, draft: Draft, terms: TermsOf, groups: Groups, allowance: Allowance
    ) -> TurnQueue:
        links, began = draft.scene.around.bodies, time.perf_counter()
        if not allowance.iterations.any():
            return TurnQueue.of(groups, links, allowance)
        fleet = FleetProblem.of(
            draft.initial, draft.scene, draft.tracks, terms(draft, groups.members)
        )
        queue = TurnQueue.of(groups, links, after_setting_up(allowance, began))
        clarabel = draft.initial.situation.scenario.planner.direction_solver == "clarabel"
        threads = min(self._workers.threads, len(allowance.iterations))
        while len(self._solvers) < threads:
            space, handovers = np.empty(_WORK_SPACE), np.zeros(1, np.int64)
            self._solvers.append(DualSolver(space=space, handovers=handovers))
        own, *others = (
            partial(queue.serve, fleet, planning_method(Directions(solver, clarabel)))
            for solver in self._solvers[:threads]
        )
        with self._workers.helping(others):
            own()
        draft.credit(groups.members[queue.solved[groups.turns[groups.members]]], Source.SOLVER)
        return queue


def _held_to_the_spot(draft: Draft) -> Mask:
    """Return those whose quicker seeds are not clear, and whose tracks end where they are."""
    ways = draft.tracks[:, -1, POSITION] - draft.tracks[:, 0, POSITION]
    return np.asarray(draft.held_back & (np.hypot(*ways.T) < draft.initial.fleet.radii))


def _groups(draft: Draft, order: Indices, size: int) -> Groups:
    return grouped(order, size, draft.scene.around, draft.initial.fleet.drives, draft.tracks)


def _report(queue: TurnQueue) -> SolverReport:
    report, taken = SolverReport(), np.flatnonzero(queue.statuses != NOT_TAKEN)
    if len(taken):
        status = SolverStatus(queue.statuses[taken[-1]])
        status = SolverStatus.TIME_LIMIT if status is SolverStatus.INTERRUPTED else status
        report.status, report.cost = status.sentence, float(queue.costs.sum())
        report.max_constraint = float(queue.max_constraints[taken].max())
    for status in _FAILURES:
        for turn in np.flatnonzero(queue.statuses == status).tolist():
            members = np.flatnonzero(queue.groups.turns == turn).tolist()
            report.failures |= dict.fromkeys(members, status.sentence)
    return report
