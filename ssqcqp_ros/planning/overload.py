"""Noticing that the planner is short of time, and saying what would help."""

from collections import deque

from ssqcqp_ros.knowledge.warning_log import WarningLog
from ssqcqp_ros.planning.plan import Plan
from ssqcqp_ros.world.sections.settings import PlannerSettings

# It takes this many of the last plans: a hiccup, or a burst of routing, is no overload.
_SHORT, _OUT_OF = 10, 20


class OverloadMonitor:
    """Warns when many plans go unimproved or come late. It has no bearing on any command."""

    def __init__(self, warnings: WarningLog) -> None:
        self._warnings = warnings
        self._short: deque[bool] = deque(maxlen=_OUT_OF)

    def note(self, plan: Plan, late: bool = False) -> None:
        """Take in a finished plan."""
        self._short.append(late or plan.solver.starved)
        if self._short[-1] and sum(self._short) >= _SHORT:
            self._warnings.warn(_advice(plan.situation.scenario.planner, late), plan.situation.time)


def _advice(settings: PlannerSettings, late: bool) -> str:
    remedies = []
    if settings.direction_solver != "dual":
        remedies.append("set planner.direction_solver to dual")
    if late and settings.iterations is not None:
        remedies.append("lower planner.iterations")
    elif settings.budget is not None:
        remedies.append(f"{'lower' if late else 'raise'} planner.budget")
    remedies += ["lengthen planner.period", "or give the planner a core of its own"]
    fault = "the solver gets too little time to improve the plans, so vehicles may be slow"
    if late:
        fault = "plans take longer than a period, and are dropped"
    return f"{fault}; {', '.join(remedies)}"
