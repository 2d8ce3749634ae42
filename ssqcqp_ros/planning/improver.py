"""Improving tracks with SS-QCQP-AS, one group of neighbours at a time."""

import math
import time
from collections.abc import Iterator

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.mpc.problem import MpcProblem
from ssqcqp_ros.mpc.track import POSITION, TWIST, V
from ssqcqp_ros.planning.effort import Effort, Limits
from ssqcqp_ros.planning.formulation import formulate
from ssqcqp_ros.planning.plan import SolverReport
from ssqcqp_ros.planning.scene import Scene
from ssqcqp_ros.solver.directions.conic import ClarabelSolver
from ssqcqp_ros.solver.directions.dual import DualSolver
from ssqcqp_ros.solver.directions.subproblem import DirectionSolver
from ssqcqp_ros.solver.loop import Result, solve
from ssqcqp_ros.solver.method import Method
from ssqcqp_ros.solver.metrics import GaussNewton
from ssqcqp_ros.solver.status import Status
from ssqcqp_ros.vehicles.bodies.body import CONTACT, ROUND_OFF
from ssqcqp_ros.vehicles.limits import InputLimits

# The line search checks every step, so a rough direction costs no safety.
ROUGH_CLARABEL = ClarabelSolver(tolerance=1e-3, refine=False)
# A larger group is split, and each part solved with the others' tracks fixed, so it stays feasible.
# Clarabel takes a good part of a budget for one iteration on one vehicle, and a pair takes over
# twice that. An iteration that the deadline cuts off is lost whole, so it gets them one by one.
_LARGEST_GROUP = {"dual": 6, "clarabel": 1}
# A vehicle that has had no iteration for this many ticks is solved alone, which is quicker still.
_PATIENCE = 2

# These end a solve with an iteration that ran its course, and found no step to take.
_NO_STEP = (Status.CONVERGED, Status.STALLED)

# A warm start that lies on a row's boundary is given this much room, in metres, to move along it.
_SLACK = 2e-4
# The cost of a square metre inside a wanted gap; a square metre off the reference costs one.
_INTRUSION_PENALTY = 400.0
# Damping grows with the distance from the reference, which is the root of the cost.
_DAMPING = 0.02


class Improver:
    """Holds the direction solvers, whose work space lasts from tick to tick."""

    def __init__(self, vehicles: int) -> None:
        self._dual = DualSolver()
        self.directions: dict[str, DirectionSolver] = {
            "dual": self._dual,
            "clarabel": ROUGH_CLARABEL,
        }
        self._passed_over = np.zeros(vehicles)  # ticks since each was last given an iteration

    def renumber(self, sources: Indices) -> None:
        self._passed_over = np.where(sources < 0, 0.0, self._passed_over[sources])

    def improve(
        self,
        scene: Scene,
        limits: InputLimits,
        references: Floats,
        tracks: Floats,
        driving: Mask,
        needy: Mask,
        effort: Effort,
    ) -> SolverReport:
        """Improve the driving vehicles' tracks in place: the needy first, then as time allows.

        No track that was clear stops being so.
        """
        report, waiting = SolverReport(), int(needy.sum())
        size = _LARGEST_GROUP[scene.situation.scenario.planner.direction_solver]
        groups = [
            *self._groups(scene, tracks, needy, size),
            *_batches(scene, tracks, driving & ~needy, size),
        ]
        self._passed_over = np.where(needy, self._passed_over + 1, 0)
        for group in groups:
            allowed = effort.limits(len(group) / waiting if waiting > 0 else None)
            waiting -= len(group)
            if allowed.iterations == 0:
                effort.count(0)
                continue
            result = self._solve(
                scene, formulate(scene, limits, references, tracks, group), tracks, group, allowed
            )
            # Were such an iteration not counted, its group would stay first in line for good.
            iterations = result.iterations + (result.status in _NO_STEP)
            effort.count(iterations)
            if iterations:
                self._passed_over[group] = 0
            _add_to(report, result, group)
        served = any(effort.work.iterations) or report.failures
        report.starved = effort.timed and bool(needy.any()) and not served
        report.handovers = self._dual.handovers
        return report

    def _solve(
        self, scene: Scene, problem: MpcProblem, tracks: Floats, group: Indices, allowed: Limits
    ) -> Result:
        before, contact = tracks[group], scene.judge(tracks, group)[:, CONTACT]
        start = before[:, 1:, TWIST].ravel()
        # Restoration: a track in contact may have to go deeper at one step to get out at all.
        problem.relax(start, _SLACK + 2 * contact.max(), _INTRUSION_PENALTY)
        method = Method(
            metric=GaussNewton(
                _DAMPING * (1 + math.sqrt(problem.evaluate(start).cost / len(group)) / 2)
            ),
            directions=self.directions[scene.situation.scenario.planner.direction_solver],
            tolerance=3e-3,
        )
        result = solve(
            problem,
            start,
            method,
            iterations=allowed.iterations,
            deadline=allowed.deadline,
            callback=lambda state: state.iteration > 0 and time.perf_counter() > allowed.turn_ends,
        )
        if result.iterations:
            tracks[group] = problem.track(result.point.x)
            if not (scene.judge(tracks, group)[:, CONTACT] <= np.maximum(contact, ROUND_OFF)).all():
                tracks[group] = before
        return result

    def _groups(self, scene: Scene, tracks: Floats, needy: Mask, size: int) -> Iterator[Indices]:
        """Gather needy vehicles that can meet: those in contact, then the longest unserved."""
        left, links = set(np.flatnonzero(needy).tolist()), scene.around.bodies
        if not left:
            return
        positions = tracks[:, tracks.shape[1] // 2, POSITION]
        clear = scene.judge(tracks)[:, CONTACT] <= ROUND_OFF
        for seed in np.lexsort((-self._passed_over, clear)).tolist():
            if seed not in left:
                continue
            left.remove(seed)
            others = links.others[links.starts[seed] : links.starts[seed + 1]].tolist()
            near = np.array([other for other in others if other in left], np.int64)
            near = near[np.argsort(np.hypot(*(positions[near] - positions[seed]).T), kind="stable")]
            group = [
                seed,
                *near[: size - 1 if self._passed_over[seed] <= _PATIENCE else 0].tolist(),
            ]
            left.difference_update(group)
            yield np.sort(group)


def _batches(scene: Scene, tracks: Floats, content: Mask, size: int) -> list[Indices]:
    """Batch vehicles whose tracks are fine already, those furthest below their top speed first."""
    vehicles = np.flatnonzero(content)
    early = tracks[vehicles, 1 : 1 + tracks.shape[1] // 3, V]
    order = vehicles[np.argsort(early.mean(axis=1) / scene.fleet.upper[vehicles, V], kind="stable")]
    return [np.sort(order[first : first + size]) for first in range(0, len(order), size)]


def _add_to(report: SolverReport, result: Result, group: Indices) -> None:
    largest = result.point.max_constraint
    status = Status.TIME_LIMIT if result.status is Status.INTERRUPTED else result.status
    report.status, report.cost = status.value, report.cost + result.point.cost
    report.max_constraint = (
        largest if report.max_constraint is None else max(largest, report.max_constraint)
    )
    if result.status in (Status.NO_DIRECTION, Status.INFEASIBLE_START):
        report.failures |= dict.fromkeys(group.tolist(), result.status.value)
