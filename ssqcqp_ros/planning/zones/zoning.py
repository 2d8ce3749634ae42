"""Speed zones in a tick: seeds are slowed for them, the solver has rows, and a check comes last.

Each checked track is slow enough by every boundary, and ends at rest. So is any stop along it,
which is what a vehicle falls back on when a new track would lead into a zone too soon.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.following.directives import Directives
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import LATERAL, V, X, Y
from ssqcqp_ros.planning.budget import TakeSlice
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.optimise.objective import Terms
from ssqcqp_ros.planning.optimise.rivals import Rival, RivalsOf
from ssqcqp_ros.planning.optimise.seeds import Seed
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.planning.regime import Regime
from ssqcqp_ros.planning.zones.allowed_speeds import SPARE, ZoneMargins, allowed_speeds, speed_of
from ssqcqp_ros.planning.zones.avoidance_rows import avoidance_lines
from ssqcqp_ros.planning.zones.slowing import slow_for_zones
from ssqcqp_ros.reasons import Cause
from ssqcqp_ros.world.environment.zones import speed_limit

# Zones are grown by this share of the margin, for errors of the pose; and by at least these metres.
_MARGIN_SHARE, _LEAST_PAD = 0.5, 0.005
# A lagging body cuts its bends, by up to this share of what it covers in its lag.
_CUTTING = 0.25
_LAG_ERROR = 0.2  # the share of a learnt lag by which it may be wrong
# Plans keep further off than the check demands, and brake more gently, so that it seldom acts.
_PLANNED_PAD, _PLANNED_BRAKING, _CHECKED_BRAKING = 0.01, 0.7, 0.95
# A track gives way to a stop only if that speeds less by this much, in m/s summed over the steps.
_WORTH_A_STOP = 1e-3
_PULSE_REACH = 0.1  # metres: more than a few pulses over a deadband carry a vehicle


def with_zones(regime: Regime, situation: Situation) -> Regime:
    """Return a regime whose seeds, solver, checks and commands heed the scenario's zones."""
    if not len(situation.scenario.world.driving_zones.rows):
        return regime
    zoning, (*moving, stop) = _Zoning(situation), regime.seeds
    return regime._replace(
        seeds=(*(seed._replace(propose=partial(zoning.slowed, seed)) for seed in moving), stop),
        restricted=zoning.restricted,
        rivals=partial(zoning.slowed_rivals, regime.rivals),
        checks=(zoning.keep_limits, *regime.checks, zoning.limit_commands),
    )


class _Zoning:
    def __init__(self, situation: Situation) -> None:
        scenario, settings = situation.scenario, situation.scenario.planner
        # Old odometry, or a delay, may be a lag that has yet to be told apart from it.
        lags = (situation.trail_times - settings.period - settings.command_delay).round(6).clip(0)
        pads = max(_MARGIN_SHARE * settings.margin, _LEAST_PAD)
        pads += _CUTTING * lags * situation.fleet.strides / settings.period
        lags += _LAG_ERROR * situation.lags
        # A base that seems weak is sent more than is planned. It may yet do all that it is sent.
        shares = np.array([min(one.shares[V], one.shares[LATERAL]) for one in situation.conditions])
        tops = np.array([vehicle.max_speed for vehicle in scenario.vehicles], dtype=float)
        measured = situation.trails[:, 0, :2].copy()
        known = partial(ZoneMargins, scenario.world.driving_zones, tops, measured)
        self._checked = known(lags, pads, shares * (1 - SPARE), _CHECKED_BRAKING)
        self._planned = known(lags, pads + _PLANNED_PAD, shares * (1 - 2 * SPARE), _PLANNED_BRAKING)
        self._slow = partial(slow_for_zones, self._checked, self._planned)

    def slowed(self, seed: Seed, initial: InitialConditions, directives: Directives) -> Floats:
        tracks = seed.propose(initial, directives).copy()
        self._slow(initial.limits, tracks)
        return tracks

    def slowed_rivals(self, rivals_of: RivalsOf, draft: Draft, take: TakeSlice) -> Sequence[Rival]:
        rivals = rivals_of(draft, take)
        for rival in rivals:
            self._slow(draft.initial.limits, rival.tracks)
        return rivals

    def restricted(self, terms: Terms, draft: Draft, group: Indices) -> Terms:
        """Hold each step to the speed allowed where its seed is, and out of avoided zones."""
        fleet, tracks = draft.initial.fleet, draft.tracks
        # A vehicle that is too fast already slows as hard as it can.
        now = np.hypot(tracks[group, :1, V], tracks[group, :1, LATERAL])
        slowing = now - fleet.change[group, V, None] * np.arange(1, tracks.shape[1])
        allowed = np.maximum(allowed_speeds(self._planned, fleet, tracks, group), slowing)
        allowed[allowed * fleet.motion.period >= fleet.strides[group, None]] = np.inf
        speeds = np.full((len(tracks), allowed.shape[1]), np.inf)
        speeds[group], lines = (
            allowed,
            avoidance_lines(self._planned, draft.directives, tracks, group),
        )
        return terms._replace(speeds=speeds, lines=lines)

    def keep_limits(self, draft: Draft) -> None:
        """Slow each track that would speed in a zone. Where it is too late for that, brake."""
        limits, before = draft.initial.limits, draft.tracks[:, 1].copy()
        excesses = self._slow(limits, draft.tracks)
        slowed = draft.driving & (np.abs(draft.tracks[:, 1] - before) > 1e-9).any(axis=1)
        draft.credit(np.flatnonzero(slowed), Source.SLOWED)
        if excesses.any():
            stops = draft.braking.copy()
            stopping = self._slow(limits, stops) < excesses - _WORTH_A_STOP
            vehicles = np.flatnonzero(stopping & draft.driving)
            draft.adopt(vehicles, stops, Source.BRAKING)
            draft.stops |= dict.fromkeys(vehicles.tolist(), Cause.TOO_FAST_FOR_ZONE())

    def limit_commands(self, draft: Draft) -> None:
        """Keep the pulses that lift a command over a deadband within the zones' limits too."""
        draft.speed_limits = partial(_limits_near, self._checked, draft.commanded)


@kernel
def _limits_near(margins: ZoneMargins, tracks: Floats, sample: int) -> Floats:
    """Return for each vehicle the limit near a sample, if the sample keeps it; or else infinity."""
    limits = np.empty(len(tracks))
    for vehicle in range(len(tracks)):
        there, zones, top = tracks[vehicle, sample], margins.zones, margins.tops[vehicle]
        limit = speed_limit(zones, there[X], there[Y], _PULSE_REACH, top)
        if speed_of(there) > limit:
            limit = speed_limit(zones, there[X], there[Y], 0.0, top)
        limits[vehicle] = limit if speed_of(there) <= limit else math.inf
    return limits
