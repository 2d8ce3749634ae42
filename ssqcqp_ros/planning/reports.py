"""Of all that can be said of a vehicle in a plan, what matters most."""

import math
from collections.abc import Mapping

from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import V
from ssqcqp_ros.planning.plan import Report, SolverReport, Status
from ssqcqp_ros.planning.stopping_room import Guarded

_STANDING = 0.01  # m/s


def report(
    situation: Situation,
    vehicle: int,
    meant: Report,
    guarded: Guarded,
    slowed: Mapping[int, str],
    solver: SolverReport,
) -> Report:
    """`meant` is what guidance has it do, and `slowed` says why tracks were replaced by stops."""
    finding, blocker = situation.conditions[vehicle].finding, guarded.blockers[vehicle]
    if (hold := situation.holds[vehicle]) is not None:
        return Report(Status.BRAKING, hold)
    if finding and meant.status in (Status.DRIVING, Status.WAITING):
        return Report(Status.BRAKING, finding)
    if vehicle in slowed:
        return Report(Status.BRAKING, slowed[vehicle])
    if blocker >= 0 and meant.status is Status.DRIVING:
        name = situation.scenario.vehicles[blocker].name
        if abs(guarded.tracks[vehicle, 1, V]) < _STANDING:
            return Report(Status.WAITING, f"for {name} to pass")
        status = Status.BRAKING if math.isnan(guarded.shares[vehicle]) else Status.DRIVING
        return Report(status, f"keeping room to stop short of {name}")
    if vehicle in solver.failures:
        return Report(meant.status, f"on its last checked plan: {solver.failures[vehicle]}")
    if meant == Report(Status.DRIVING):
        return Report(Status.DRIVING, situation.conditions[vehicle].remark)
    return meant
