"""One tick: from a situation to a checked plan."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.navigation.navigator import Navigator
from ssqcqp_ros.planning.budget import Budget
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.optimise.group_optimiser import GroupOptimiser
from ssqcqp_ros.planning.optimise.rivals import contest
from ssqcqp_ros.planning.optimise.seeds import seeded
from ssqcqp_ros.planning.peers import Peers
from ssqcqp_ros.planning.people.avoidance import with_people
from ssqcqp_ros.planning.people.blind_corners import past_blind_corners
from ssqcqp_ros.planning.plan import Plan, Work
from ssqcqp_ros.planning.progress_checker import ProgressChecker
from ssqcqp_ros.planning.regime import HOLDING_STATION, STANDING
from ssqcqp_ros.planning.reports import final_reports
from ssqcqp_ros.planning.safety.coasting_limits import short_of_goals
from ssqcqp_ros.planning.safety.visibility_limits import within_sight
from ssqcqp_ros.planning.workers import Workers
from ssqcqp_ros.planning.zones.zoning import with_zones
from ssqcqp_ros.vehicles.renumbering import Renumbering


class Replanner:
    """Keeps routes and arrivals from one plan to the next. It serves one thread at a time."""

    def __init__(self, vehicles: int, peers: Peers) -> None:
        self.navigator, self._peers = Navigator(vehicles, peers.traffic_policy), peers
        self._workers = Workers()
        self.optimiser = GroupOptimiser(vehicles, self._workers)
        self._checker = ProgressChecker(vehicles)
        self.clock_waits = False  # true only where time stands still until a plan is made
        self._planned: Situation | None = None  # the last

    def plan(
        self, situation: Situation, last: Plan | None, repeat: Work | None, used: float
    ) -> Plan:
        """Make a plan in which every track is clear, or is a stop that says why."""
        settings, workers = situation.scenario.planner, self._workers
        workers.allow(settings.threads)
        budget = Budget(settings, repeat, self.clock_waits, used, workers.threads)
        self._carry_over(situation)
        situation, navigator = self._peers.constrain(situation), self.navigator
        regime = STANDING if situation.fleet.motion.can_stand else HOLDING_STATION
        regime = with_zones(with_people(regime, situation), situation)

        # Predict.
        initial = InitialConditions.predicted(situation, last)
        # Route.
        directives, routing = navigator.direct(
            situation, initial.fleet, budget.take_slice, budget.routes_on
        )
        with self._routing_on(routing, budget):
            # Seed.
            initial = short_of_goals(within_sight(initial, directives), directives)
            initial = past_blind_corners(initial)
            draft = seeded(initial, directives, regime.seeds, regime.objective, workers)
            rivals = regime.rivals(draft, budget.take_slice)
            # Improve.
            solver = self.optimiser.improve(draft, regime.terms, budget)
            refine = partial(self.optimiser.refine, regime.terms, budget)
            contest(draft, rivals, regime.objective, refine)
            # Check.
            for check in regime.checks:
                check(draft)
        self._peers.confine(draft)

        reports = final_reports(draft, navigator.reports(situation), solver)
        goals = [own.waypoints.key for own in navigator.goals.lists]
        standing = self._peers.getting_nowhere()
        return Plan(
            situation=situation,
            tracks=initial.limits.as_commanded(draft.tracks),
            commanded=initial.limits.as_commanded(draft.commanded),
            sources=tuple(draft.sources),
            reports=self._checker.corrected(reports, situation, navigator.routes, goals, standing),
            progress=navigator.goals.progress(situation, navigator.routes),
            routes=navigator.routes,
            speed_limits=draft.speed_limits,
            solver=solver,
            work=budget.work,
            commitment=self._peers.commitment(situation),
            seconds=time.perf_counter() - budget.began,
        )

    @contextmanager
    def _routing_on(self, routing: RoutingInput, budget: Budget) -> Iterator[None]:
        """Route on beside the block, for the next tick. The two share nothing that changes."""
        router, block_is_over = self.navigator.router, threading.Event()
        if not (router.has_work and budget.routes_on):
            yield
            return
        more = partial(budget.take_later_slice, block_is_over.is_set)
        finish = self._workers.begin(partial(router.work_on, routing, more))
        try:
            yield
        finally:
            block_is_over.set()
            finish()

    def _carry_over(self, new: Situation) -> None:
        """Follow a changed fleet. A jump of the clock, new limits and new rules drop all routes."""
        old, self._planned = self._planned or new, new
        outdated = old.epoch != new.epoch
        if old.scenario is not new.scenario:
            if old.scenario.names != new.scenario.names:
                change = Renumbering(old.scenario.names, new.scenario.names)
                self.navigator.renumber(change)
                self.optimiser.renumber(change)
                self._checker = ProgressChecker(len(new.scenario.vehicles))
            was = {body.name: body.limits for body in old.scenario.vehicles}
            outdated |= any(was.get(b.name, b.limits) != b.limits for b in new.scenario.vehicles)
            outdated |= _traffic_rules(old) != _traffic_rules(new)
        if outdated:
            self.navigator.forget_routes()


def _traffic_rules(situation: Situation) -> list[object]:
    zones = (zone for zone in situation.scenario.world.zones if zone.has_traffic_rules)
    return [zone.model_dump(exclude={"closed", "name", "max_speed"}) for zone in zones]
