"""Speed zones in a tick: seeds are slowed for them, the solver has rows, and a check comes last.

Each checked track is slow by every boundary, and ends at rest. So is any stop along it, which is
what a vehicle falls back on when a new track would lead into a zone too soon.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.guidance.following.directives import Directives
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.terms import Constraints, Cost
from ssqcqp_ros.mpc.track import LATERAL, V
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.optimise.objective import Objective
from ssqcqp_ros.planning.optimise.seeds import Seed
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.planning.regime import Regime
from ssqcqp_ros.planning.zones.allowed_speeds import SPARE, ZoneMargins, allowed_speeds
from ssqcqp_ros.planning.zones.avoidance_rows import avoidance_rows
from ssqcqp_ros.planning.zones.slowing import slow_for_zones
from ssqcqp_ros.planning.zones.speed_rows import SpeedRows

# Zones are grown by this share of the margin, for errors of the pose; and by at least these metres.
_MARGIN_SHARE, _LEAST_PAD = 0.5, 0.005
# A lagging body cuts its bends, by up to this share of what it covers in its lag.
_CUTTING = 0.25
# Plans keep further off than the check demands, and brake more gently, so that it seldom acts.
_PLANNED_PAD, _PLANNED_BRAKING, _CHECKED_BRAKING = 0.01, 0.7, 0.95
# A track gives way to a stop only if that speeds less by this much, in m/s summed over the steps.
_WORTH_A_STOP = 1e-3


class MarginPair(NamedTuple):
    checked: ZoneMargins
    planned: ZoneMargins

    @classmethod
    def of(cls, situation: Situation) -> "MarginPair":
        scenario, settings = situation.scenario, situation.scenario.planner
        # The odometry's age counts as lag too, since the two can pass for each other.
        lags = (situation.trail_times - settings.period - settings.command_delay).round(6).clip(0)
        pads = max(_MARGIN_SHARE * settings.margin, _LEAST_PAD)
        pads += _CUTTING * lags * situation.fleet.strides / settings.period
        # A base that seems weak is sent more than is planned. It may yet do all that it is sent.
        shares = np.array([min(one.shares[V], one.shares[LATERAL]) for one in situation.conditions])
        known = scenario.world.speed_zones, situation.trails[:, 0, :2].copy(), lags
        return cls(
            ZoneMargins(*known, pads, shares * (1 - SPARE), _CHECKED_BRAKING),
            ZoneMargins(*known, pads + _PLANNED_PAD, shares * (1 - 2 * SPARE), _PLANNED_BRAKING),
        )


def zoned(regime: Regime, situation: Situation) -> Regime:
    """Return a regime whose seeds and solver heed the zones."""
    if not situation.scenario.world.zones:
        return regime
    margins, (*moving, stop) = MarginPair.of(situation), regime.seeds
    return regime._replace(
        seeds=(*(_Slowed(seed, margins) for seed in moving), stop),
        objective=lambda initial, directives, tracks: _Limited(
            regime.objective(initial, directives, tracks), directives, margins.planned
        ),
    )


def keep_zone_limits(draft: Draft) -> None:
    """Slow each track that would speed in a zone. Where it is too late for that, brake."""
    situation, limits = draft.initial.situation, draft.initial.limits
    if not situation.scenario.world.zones:
        return
    margins, before = MarginPair.of(situation), draft.tracks[:, 1].copy()
    excesses = slow_for_zones(*margins, limits, draft.tracks)
    slowed = draft.driving & (np.abs(draft.tracks[:, 1] - before) > 1e-9).any(axis=1)
    draft.credit(np.flatnonzero(slowed), Source.SLOWED)
    if excesses.any():
        stops = draft.braking.copy()
        stopping = slow_for_zones(*margins, limits, stops) < excesses - _WORTH_A_STOP
        vehicles = np.flatnonzero(stopping & draft.driving)
        draft.adopt(vehicles, stops, Source.BRAKING)
        draft.reasons |= dict.fromkeys(vehicles.tolist(), "its plan entered a zone too fast")


class _Slowed:
    def __init__(self, seed: Seed, margins: MarginPair) -> None:
        self.source, self.contends = seed.source, seed.contends
        self._seed, self._margins = seed, margins

    def propose(self, initial: InitialConditions, directives: Directives) -> Floats:
        tracks = self._seed.propose(initial, directives).copy()
        slow_for_zones(*self._margins, initial.limits, tracks)
        return tracks


@dataclass(frozen=True)
class _Limited:
    """An objective that also holds each step to what is allowed where the seed has it."""

    objective: Objective
    directives: Directives
    margins: ZoneMargins

    @property
    def prices(self) -> Floats:
        return self.objective.prices

    def costs(self, group: Indices) -> list[Cost]:
        return list(self.objective.costs(group))

    def rows(self, draft: Draft, group: Indices) -> list[Constraints]:
        fleet, tracks = draft.initial.fleet, draft.tracks
        allowed = allowed_speeds(self.margins, fleet, tracks, group)
        # One that is too fast already slows as hard as it can.
        now = np.hypot(tracks[group, :1, V], tracks[group, :1, LATERAL])
        slowing = now - fleet.change[group, V, None] * np.arange(1, tracks.shape[1])
        allowed = np.maximum(allowed, slowing)
        allowed[allowed * fleet.motion.period >= fleet.strides[group, None]] = np.inf
        rows = [
            *self.objective.rows(draft, group),
            *avoidance_rows(self.margins, self.directives, tracks, group),
        ]
        return [*rows, SpeedRows(allowed)] if np.isfinite(allowed).any() else rows
