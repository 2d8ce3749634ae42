"""The checks of a finished draft, with exact distances. A track that fails becomes a stop."""

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.planning.drafting.draft import NEGLIGIBLE, Draft
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.reasons import Cause
from ssqcqp_ros.vehicles.bodies.body import CONTACT, ENCROACHMENT, ROUND_OFF

# A plan that would lose this share of the margin gives way to braking, if that loses less.
_RISKY_SHARE = 0.5


def brake_if_risky(draft: Draft) -> None:
    """Brake along the last commands, in place of a track that goes far into the margin."""
    culprits = draft.relieve(draft.braking, Source.BRAKING, ENCROACHMENT, _risk(draft))
    draft.stops |= {v: Cause.TOO_NEAR(culprit) for v, culprit in culprits.items()}


def stop_if_unclear(draft: Draft) -> None:
    """Replace every track that is not clear by the hardest stop, which may spoil others in turn."""
    scene, stopped = draft.scene, np.zeros(len(draft.tracks), bool)
    while True:
        fresh = np.flatnonzero(~(scene.judge(draft.tracks)[:, CONTACT] <= ROUND_OFF) & ~stopped)
        if not len(fresh):
            return
        for vehicle in fresh.tolist():
            draft.stops[vehicle] = Cause.NO_CLEAR_PLAN(scene.culprit(draft.tracks, vehicle))
        draft.adopt(fresh, draft.initial.stops, Source.BRAKING)
        stopped[fresh] = True


def runs_into_fixed(draft: Draft, stops: Floats, vehicles: Indices) -> Mask:
    """Return for whom a stop that leaves its checked track must give way to braking.

    A lagging base follows no stop exactly. So its stop must keep some of the margin, unless
    braking would keep still less.
    """
    verdicts = draft.scene.judge_fixed(stops, vehicles)
    unclear, lags = verdicts[:, CONTACT] > ROUND_OFF, draft.initial.fleet.retention[vehicles] > 0
    risky = lags & (unclear | (verdicts[:, ENCROACHMENT] > _risk(draft)))
    if risky.any():
        braking = draft.scene.judge_fixed(draft.braking, vehicles[risky])
        unclear[risky] = braking[:, ENCROACHMENT] < verdicts[risky, ENCROACHMENT]
    return np.asarray(unclear)


def _risk(draft: Draft) -> float:
    return max(_RISKY_SHARE * draft.initial.situation.scenario.planner.margin, NEGLIGIBLE)
