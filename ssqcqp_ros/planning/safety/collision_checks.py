"""The checks of a finished draft, with exact distances. A track that fails becomes a stop."""

import numpy as np

from ssqcqp_ros.planning.drafting.draft import NEGLIGIBLE, Draft
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.reasons import Cause
from ssqcqp_ros.vehicles.bodies.body import CONTACT, ENCROACHMENT, ROUND_OFF

# A plan that would lose this share of the margin gives way to braking, if that loses less.
_RISKY_SHARE = 0.5


def brake_if_risky(draft: Draft) -> None:
    """Brake along the last commands, in place of a track that goes far into the margin."""
    risk = max(_RISKY_SHARE * draft.initial.situation.scenario.planner.margin, NEGLIGIBLE)
    culprits = draft.relieve(draft.braking, Source.BRAKING, ENCROACHMENT, risk)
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
