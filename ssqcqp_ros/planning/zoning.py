"""Speed zones in a tick: seeds are slowed for them, the solver has rows, and a check comes last.

Each checked track is slow by every boundary, and ends at rest. So is any stop along it, which is
what a vehicle falls back on when a new track would lead into a zone too soon.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.guidance.orders import Orders
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.terms import Constraints, Cost
from ssqcqp_ros.mpc.track import LATERAL, V
from ssqcqp_ros.planning.draft import Draft
from ssqcqp_ros.planning.objective import Objective
from ssqcqp_ros.planning.outset import Outset
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.planning.regime import Regime
from ssqcqp_ros.planning.seeds import Seed
from ssqcqp_ros.planning.speed_rows import SpeedRows
from ssqcqp_ros.planning.zone_speeds import SPARE, Caution, allowed_speeds
from ssqcqp_ros.planning.zone_tracks import slow_for_zones

# Zones are grown by this share of the margin, for errors of the pose; and by at least these metres.
_MARGIN_SHARE, _LEAST_PAD = 0.5, 0.005
# A lagging body cuts its bends, by up to this share of what it covers in its lag.
_CUTTING = 0.25
# Plans keep further off than the check demands, and brake more gently, so that it seldom acts.
_PLANNED_PAD, _PLANNED_BRAKING, _CHECKED_BRAKING = 0.01, 0.7, 0.95
# A track gives way to a stop only if that speeds less by this much, in m/s summed over the steps.
_WORTH_A_STOP = 1e-3


class Cautions(NamedTuple):
    checked: Caution
    planned: Caution

    @classmethod
    def of(cls, situation: Situation) -> "Cautions":
        scenario, settings = situation.scenario, situation.scenario.planner
        # The odometry's age counts as lag too, since the two can pass for each other.
        lags = (situation.trail_times - settings.period - settings.command_delay).round(6).clip(0)
        pads = max(_MARGIN_SHARE * settings.margin, _LEAST_PAD)
        pads += _CUTTING * lags * situation.fleet.strides / settings.period
        # A base that seems weak is sent more than is planned. It may yet do all that it is sent.
        shares = np.array([min(one.shares[V], one.shares[LATERAL]) for one in situation.conditions])
        known = scenario.world.speed_zones, situation.trails[:, 0, :2].copy(), lags
        return cls(
            Caution(*known, pads, shares * (1 - SPARE), _CHECKED_BRAKING),
            Caution(*known, pads + _PLANNED_PAD, shares * (1 - 2 * SPARE), _PLANNED_BRAKING),
        )


def zoned(regime: Regime, situation: Situation) -> Regime:
    """Return a regime whose seeds and solver heed the zones."""
    if not situation.scenario.world.zones:
        return regime
    cautions, (*moving, stop) = Cautions.of(situation), regime.seeds
    return regime._replace(
        seeds=(*(_Slowed(seed, cautions) for seed in moving), stop),
        objective=lambda *given: _Limited(regime.objective(*given), cautions.planned),
    )


def keep_zone_limits(draft: Draft) -> None:
    """Slow each track that would speed in a zone. Where it is too late for that, brake."""
    situation, limits = draft.outset.situation, draft.outset.limits
    if not situation.scenario.world.zones:
        return
    cautions, before = Cautions.of(situation), draft.tracks[:, 1].copy()
    excesses = slow_for_zones(*cautions, limits, draft.tracks)
    slowed = draft.driving & (np.abs(draft.tracks[:, 1] - before) > 1e-9).any(axis=1)
    draft.credit(np.flatnonzero(slowed), Source.SLOWED)
    if excesses.any():
        stops = draft.braking.copy()
        stopping = slow_for_zones(*cautions, limits, stops) < excesses - _WORTH_A_STOP
        vehicles = np.flatnonzero(stopping & draft.driving)
        draft.adopt(vehicles, stops, Source.BRAKING)
        draft.reasons |= dict.fromkeys(vehicles.tolist(), "its plan entered a zone too fast")


class _Slowed:
    def __init__(self, seed: Seed, cautions: Cautions) -> None:
        self.source, self.contends = seed.source, seed.contends
        self._seed, self._cautions = seed, cautions

    def propose(self, outset: Outset, orders: Orders) -> Floats:
        tracks = self._seed.propose(outset, orders).copy()
        slow_for_zones(*self._cautions, outset.limits, tracks)
        return tracks


@dataclass(frozen=True)
class _Limited:
    """An objective that also holds each step to what is allowed where the seed has it."""

    objective: Objective
    caution: Caution

    @property
    def prices(self) -> Floats:
        return self.objective.prices

    def costs(self, group: Indices) -> list[Cost]:
        return list(self.objective.costs(group))

    def rows(self, draft: Draft, group: Indices) -> list[Constraints]:
        fleet, tracks = draft.outset.fleet, draft.tracks
        allowed = allowed_speeds(self.caution, fleet, tracks, group)
        # One that is too fast already slows as hard as it can.
        now = np.hypot(tracks[group, :1, V], tracks[group, :1, LATERAL])
        slowing = now - fleet.change[group, V, None] * np.arange(1, tracks.shape[1])
        allowed = np.maximum(allowed, slowing)
        allowed[allowed * fleet.motion.period >= fleet.strides[group, None]] = np.inf
        rows = list(self.objective.rows(draft, group))
        return [*rows, SpeedRows(allowed)] if np.isfinite(allowed).any() else rows
