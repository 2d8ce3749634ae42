"""Of all that can be said of a vehicle in a plan, the one thing that matters most."""

from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.plan import SolverReport
from ssqcqp_ros.reasons import DRIVING, Cause, Report, Status

_UNDER_WAY = Status.DRIVING, Status.WAITING


def final_reports(draft: Draft, meant: list[Report], solver: SolverReport) -> tuple[Report, ...]:
    """`meant` is what navigation has each vehicle do. A hold, a fault or a check overrules that."""
    situation, reports = draft.initial.situation, []
    for vehicle, (report, hold) in enumerate(zip(meant, situation.holds, strict=True)):
        condition, status = situation.conditions[vehicle], report.status
        fault = condition.fault if condition.fault and status in _UNDER_WAY else None
        if stop := hold or fault or draft.stops.get(vehicle):
            report = Report(Status.BRAKING, stop)
        elif vehicle in draft.delays and status is Status.DRIVING:
            report = draft.delays[vehicle]
        elif vehicle in solver.failures:
            report = Report(status, Cause.SOLVER_FAILED(solver.failures[vehicle]))
        elif condition.remark and report == DRIVING:
            report = Report(status, condition.remark)
        reports.append(report)
    return tuple(reports)
