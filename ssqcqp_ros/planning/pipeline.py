"""A `Planner` whose commands leave on time while its plans are made on another thread."""

import concurrent.futures
import math
import time
from typing import NamedTuple

from ssqcqp_ros.planning.plan import Command, Plan, Work
from ssqcqp_ros.planning.planner import Planner


class Handoff(NamedTuple):
    """What a tick found on the planning thread."""

    work: Work | None = None  # of the plan that was finished, if one was
    adopted: bool = False  # false if it came too late


class Pipeline:
    """Each period, call `command`, send the result, and then call `replan`."""

    def __init__(self, planner: Planner, patient: bool = False) -> None:
        """A patient pipeline waits for each plan, which suits a clock that waits for it."""
        self.planner, self.late_plans = planner, 0
        self._patient = patient
        self._thread = concurrent.futures.ThreadPoolExecutor(1, "planning")
        self._job: concurrent.futures.Future[Plan] | None = None

    @property
    def is_planning(self) -> bool:
        return self._job is not None and not self._job.done()

    def command(self, now: float) -> tuple[tuple[Command, ...], Handoff]:
        """Return the commands that are due. An exception on the planning thread is raised here."""
        handoff = Handoff()
        if self._job is not None and (self._patient or self._job.done()):
            plan, self._job = self._job.result(), None
            # By now the vehicles have done something else than a late plan assumes.
            handoff = Handoff(plan.work, adopted=plan.step_at(now) <= 0)
            if handoff.adopted:
                self.planner.adopt(plan)
            else:
                self.late_plans += 1
                self.planner.overload.note(plan, late=True)
        return self.planner.command(now), handoff

    def replan(self, now: float, spare: float = math.inf) -> None:
        """Begin the next plan, unless the last is still being made.

        `spare` is the seconds that are left of the period. The rest come off the budget.
        """
        if self._job is None:
            began, situation = time.perf_counter(), self.planner.situation(now)
            used = max(situation.scenario.planner.period - spare, 0.0) + time.perf_counter() - began
            arguments = situation, self.planner.adopted, None, 0.0 if self._patient else used
            self._job = self._thread.submit(self.planner.plan, *arguments)

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
