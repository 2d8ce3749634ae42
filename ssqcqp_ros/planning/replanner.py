"""One tick: from a situation to a checked plan."""

import time
from functools import partial

from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.planning.checks import brake_if_risky, stop_if_unclear
from ssqcqp_ros.planning.effort import Effort
from ssqcqp_ros.planning.improver import Improver
from ssqcqp_ros.planning.navigator import Navigator
from ssqcqp_ros.planning.outset import Outset, places_before
from ssqcqp_ros.planning.peers import Peers
from ssqcqp_ros.planning.plan import Plan, Work
from ssqcqp_ros.planning.regime import Regime
from ssqcqp_ros.planning.reports import reports
from ssqcqp_ros.planning.sight import within_sight
from ssqcqp_ros.planning.zoning import keep_zone_limits, zoned


class Replanner:
    """Keeps routes and arrivals from one plan to the next. It serves one thread at a time."""

    def __init__(self, vehicles: int, peers: Peers) -> None:
        self.navigator, self.improver = Navigator(vehicles, peers.precedence), Improver(vehicles)
        self.clock_waits = False  # true only where time stands still until a plan is made
        self._peers = peers
        self._planned: Situation | None = None  # the last

    def plan(
        self, situation: Situation, last: Plan | None, repeat: Work | None, used: float
    ) -> Plan:
        """Make a plan in which every track is clear, or is a stop that says why."""
        effort = Effort(situation.scenario.planner, repeat, self.clock_waits, used)
        self._carry_over(situation)

        # Predict.
        outset = Outset.predicted(self._peers.constrain(situation), last)
        regime = zoned(Regime.of(outset.fleet.motion), outset.situation)
        # Route.
        orders = self.navigator.route(outset.situation, outset.fleet, effort)
        outset = within_sight(outset, orders)
        # Seed.
        draft = regime.seed(outset, orders)
        # Improve.
        objective = partial(regime.objective, outset, orders, draft.tracks)
        solver = self.improver.improve(draft, objective, effort)
        # Check.
        keep_zone_limits(draft)
        brake_if_risky(draft)
        stop_if_unclear(draft)
        guarded = regime.guard(draft)
        self._peers.confine(draft, guarded.tracks)

        return Plan(
            situation=outset.situation,
            tracks=draft.tracks,
            guarded=guarded.tracks,
            sources=tuple(draft.sources),
            reports=reports(draft, self.navigator, guarded, solver),
            progress=self.navigator.progress(situation),
            routes=self.navigator.guide.following.ahead(),
            solver=solver,
            work=effort.work,
            commitment=self._peers.commitment(outset.situation, self.navigator.guide),
            seconds=time.perf_counter() - effort.began,
        )

    def _carry_over(self, new: Situation) -> None:
        """A route holds times, and speeds within the limits that it was made for."""
        old, self._planned = self._planned or new, new
        outdated = old.epoch != new.epoch
        if old.scenario is not new.scenario:
            places = places_before(old, new)
            if old.scenario.names != new.scenario.names:
                self.navigator.renumber(places)
                self.improver.renumber(places)
            pairs = zip(places.tolist(), new.scenario.vehicles, strict=True)
            outdated |= any(
                old.scenario.vehicles[place].limits != body.limits
                for place, body in pairs
                if place >= 0
            )
        if outdated:
            self.navigator.forget_routes()
