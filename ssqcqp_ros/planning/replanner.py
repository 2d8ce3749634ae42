"""One tick: from a situation to a checked plan."""

import time
from functools import partial

from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.navigation.navigator import Navigator
from ssqcqp_ros.planning.budget import Budget
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions, places_before
from ssqcqp_ros.planning.optimise.group_optimiser import GroupOptimiser
from ssqcqp_ros.planning.peers import Peers
from ssqcqp_ros.planning.plan import Plan, Work
from ssqcqp_ros.planning.regime import Regime
from ssqcqp_ros.planning.reports import reports
from ssqcqp_ros.planning.safety.collision_checks import brake_if_risky, stop_if_unclear
from ssqcqp_ros.planning.safety.visibility_limits import within_sight
from ssqcqp_ros.planning.zones.zoning import keep_zone_limits, zoned


class Replanner:
    """Keeps routes and arrivals from one plan to the next. It serves one thread at a time."""

    def __init__(self, vehicles: int, peers: Peers) -> None:
        self.navigator, self.optimiser = (
            Navigator(vehicles, peers.traffic_policy),
            GroupOptimiser(vehicles),
        )
        self.clock_waits = False  # true only where time stands still until a plan is made
        self._peers = peers
        self._planned: Situation | None = None  # the last

    def plan(
        self, situation: Situation, last: Plan | None, repeat: Work | None, used: float
    ) -> Plan:
        """Make a plan in which every track is clear, or is a stop that says why."""
        budget = Budget(situation.scenario.planner, repeat, self.clock_waits, used)
        self._carry_over(situation)

        # Predict.
        initial = InitialConditions.predicted(self._peers.constrain(situation), last)
        regime = zoned(Regime.of(initial.fleet.motion), initial.situation)
        # Route.
        directives = self.navigator.route(initial.situation, initial.fleet, budget)
        initial = within_sight(initial, directives)
        # Seed.
        draft = regime.seed(initial, directives)
        # Improve.
        objective = partial(regime.objective, initial, directives, draft.tracks)
        solver = self.optimiser.improve(draft, objective, budget)
        # Check.
        keep_zone_limits(draft)
        brake_if_risky(draft)
        stop_if_unclear(draft)
        commanded = regime.guard(draft)
        self._peers.confine(draft, commanded.tracks)

        return Plan(
            situation=initial.situation,
            tracks=draft.tracks,
            commanded=commanded.tracks,
            sources=tuple(draft.sources),
            reports=reports(draft, self.navigator, commanded, solver),
            progress=self.navigator.progress(situation),
            routes=self.navigator.router.active.ahead(),
            solver=solver,
            work=budget.work,
            commitment=self._peers.commitment(initial.situation, self.navigator.router),
            seconds=time.perf_counter() - budget.began,
        )

    def _carry_over(self, new: Situation) -> None:
        """A route holds times, and speeds within the limits that it was made for."""
        old, self._planned = self._planned or new, new
        outdated = old.epoch != new.epoch
        if old.scenario is not new.scenario:
            places = places_before(old, new)
            if old.scenario.names != new.scenario.names:
                self.navigator.renumber(places)
                self.optimiser.renumber(places)
            pairs = zip(places.tolist(), new.scenario.vehicles, strict=True)
            outdated |= any(
                old.scenario.vehicles[place].limits != body.limits
                for place, body in pairs
                if place >= 0
            )
        if outdated:
            self.navigator.forget_routes()
