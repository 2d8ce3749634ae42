"""A *turn*: the whole solve of one group, from its rows to the check of its result."""

import math
from typing import NamedTuple

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import clock, compilable, interpreted, lean_kernel
from ssqcqp_ros.mpc.groups import rows_of
from ssqcqp_ros.mpc.track import FIELDS
from ssqcqp_ros.planning.optimise.formulation import FleetProblem
from ssqcqp_ros.solver.directions.conic import ClarabelSolver
from ssqcqp_ros.solver.directions.dual import DualSolver
from ssqcqp_ros.solver.directions.subproblem import Direction, Subproblem, no_direction
from ssqcqp_ros.solver.loop import iterate
from ssqcqp_ros.solver.method import Method
from ssqcqp_ros.solver.metrics import GaussNewton
from ssqcqp_ros.solver.state import State
from ssqcqp_ros.solver.status import SolverStatus
from ssqcqp_ros.vehicles.bodies.body import ROUND_OFF

# The line search checks every step, so a rough direction costs no safety.
ROUGH_CLARABEL = ClarabelSolver(tolerance=1e-3, refine=False)
# A warm start that lies on a row's boundary is given this much room, in metres, to move along it.
_SLACK = 2e-4
# The cost of a square metre inside a wanted gap, in the units of an `Objective`.
_INTRUSION_PENALTY = 400.0
# Damping grows with the distance from the look-ahead points, which is the root of the cost.
_DAMPING = 0.02
_DECAY, _LEAST_DAMPING = GaussNewton()[1:]


class Directions(NamedTuple):
    """The `DirectionSolver` that `planner.direction_solver` names."""

    dual: DualSolver
    clarabel: bool

    @compilable
    def solve(self, subproblem: Subproblem, guess: Direction, deadline: float) -> Direction | None:
        if self.clarabel:
            return _by_clarabel(subproblem, guess, deadline)
        return self.dual.solve(subproblem, guess, deadline)


class TurnLimits(NamedTuple):
    """The `Limits` of a turn."""

    iterations: int
    ends: float  # no further iteration begins after this, but the first always does
    deadline: float

    @compilable
    def interrupts(self, state: State) -> bool:
        return state.iteration > 0 and clock() > self.ends


class Outcome(NamedTuple):
    status: SolverStatus
    # Were an iteration with no step not counted, its group would stay first in line for good.
    iterations: int
    solved: bool  # its tracks are now the solver's
    cost: float
    max_constraint: float


def planning_method(directions: Directions) -> Method:
    return Method(directions=directions, tolerance=3e-3)


@compilable
def take_turn(fleet: FleetProblem, group: Indices, method: Method, limits: TurnLimits) -> Outcome:
    """Improve a group's tracks in place. No track that was clear stops being so."""
    before, contacts = rows_of(fleet.tracks, group), fleet.contacts(group)
    problem = fleet.problem_of(group)
    inputs = problem.plant.inputs_of(before)
    # Restoration: a track in contact may have to go deeper at one step to get out at all.
    problem.relax(inputs, _SLACK + 2 * _largest(contacts), _INTRUSION_PENALTY)
    start = problem.evaluate(inputs)
    damping = _DAMPING * (1 + math.sqrt(start.cost / len(group)) / 2)
    damped = Method(GaussNewton(damping, _DECAY, _LEAST_DAMPING), *method[1:])

    state = iterate(problem, start, damped, limits)
    point, status = state.point, state.status
    solved = state.iteration > 0 or status == SolverStatus.CONVERGED
    if state.iteration:
        _write(problem.track(point.x), fleet.tracks, group)
        if not _no_deeper(fleet.contacts(group), contacts):
            _write(before, fleet.tracks, group)
            solved = False
    count = state.iteration + (status in (SolverStatus.CONVERGED, SolverStatus.STALLED))
    return Outcome(status, count, solved, point.cost, _largest(point.constraints))


@interpreted(no_direction())
def _by_clarabel(subproblem: Subproblem, guess: Direction, deadline: float) -> Direction | None:
    return ROUGH_CLARABEL.solve(subproblem, guess, deadline)


@lean_kernel
def _largest(values: Floats) -> float:
    largest = -math.inf
    for value in values:
        largest = max(largest, value)
    return largest


@lean_kernel
def _no_deeper(contacts: Floats, before: Floats) -> bool:
    holds = True
    for place in range(len(contacts)):
        holds &= contacts[place] <= max(before[place], ROUND_OFF)
    return holds


@lean_kernel
def _write(own: Floats, tracks: Floats, group: Indices) -> None:
    for place, vehicle in enumerate(group):
        for sample in range(own.shape[1]):
            for field in range(FIELDS):
                tracks[vehicle, sample, field] = own[place, sample, field]
