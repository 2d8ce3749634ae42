"""Of all that can be said of a vehicle in a plan, what matters most."""

import math

import numpy as np

from ssqcqp_ros.mpc.track import LATERAL, V
from ssqcqp_ros.navigation.navigator import Navigator
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.plan import Report, SolverReport, Status
from ssqcqp_ros.planning.safety.passive_safety import Guarded

_STANDING = 0.01  # m/s


def reports(
    draft: Draft, navigator: Navigator, commanded: Guarded, solver: SolverReport
) -> tuple[Report, ...]:
    result, conditions = (
        navigator.reports(draft.initial.situation),
        draft.initial.situation.conditions,
    )
    notable = {
        *draft.reasons,
        *draft.waits,
        *solver.failures,
        *np.flatnonzero(commanded.blockers >= 0).tolist(),
    }
    notable.update(v for v, hold in enumerate(draft.initial.situation.holds) if hold is not None)
    notable.update(
        v for v, condition in enumerate(conditions) if condition.finding or condition.remark
    )
    for vehicle in notable:
        report = _report(draft, vehicle, result[vehicle], commanded, solver)
        held_up = report.status is Status.DRIVING and vehicle in draft.waits
        result[vehicle] = Report(Status.WAITING, draft.waits[vehicle]) if held_up else report
    return tuple(result)


def _report(
    draft: Draft, vehicle: int, meant: Report, commanded: Guarded, solver: SolverReport
) -> Report:
    """`meant` is what guidance has it do."""
    situation = draft.initial.situation
    finding, blocker = situation.conditions[vehicle].finding, commanded.blockers[vehicle]
    if (hold := situation.holds[vehicle]) is not None:
        return Report(Status.BRAKING, hold)
    if finding and meant.status in (Status.DRIVING, Status.WAITING):
        return Report(Status.BRAKING, finding)
    if vehicle in draft.reasons:
        return Report(Status.BRAKING, draft.reasons[vehicle])
    if blocker >= 0 and meant.status is Status.DRIVING:
        name = situation.scenario.vehicles[blocker].name
        if math.hypot(*commanded.tracks[vehicle, 1, [V, LATERAL]]) < _STANDING:
            return Report(Status.WAITING, f"for {name} to pass")
        status = Status.BRAKING if math.isnan(commanded.shares[vehicle]) else Status.DRIVING
        return Report(status, f"keeping room to stop short of {name}")
    if vehicle in solver.failures:
        return Report(meant.status, f"on its last checked plan: {solver.failures[vehicle]}")
    if meant == Report(Status.DRIVING):
        return Report(Status.DRIVING, situation.conditions[vehicle].remark)
    return meant
