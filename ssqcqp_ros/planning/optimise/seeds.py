"""Feasible starts for the solver: the candidates, and the choice among them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.guidance.following.directives import Directives
from ssqcqp_ros.guidance.following.path_follower import follow_routes
from ssqcqp_ros.planning.drafting.draft import NEGLIGIBLE, Draft
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.drafting.scene import Scene
from ssqcqp_ros.planning.optimise.objective import ObjectiveOf
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.vehicles.bodies.body import CONTACT, ENCROACHMENT, ROUND_OFF
from ssqcqp_ros.vehicles.stops import brake_along

# A later candidate must be this many seconds quicker, or commands would flit between two.
_WORTH_A_SWITCH = 0.15


class Seed(NamedTuple):
    """A candidate. It proposes tracks that obey the model and the limits, but need not be clear."""

    source: Source
    propose: Callable[[InitialConditions, Directives], Floats]
    contends: bool = True  # false if it is never quicker, and serves only to avoid a contact


def _path_following(initial: InitialConditions, directives: Directives) -> Floats:
    return follow_routes(directives, initial.limits, initial.situation.origins)


def _braking(initial: InitialConditions, _: Directives) -> Floats:
    return brake_along(initial.limits, initial.carrying_on(initial.followed), 0, 1.0)


# It ends at rest, so it is still clear unless something has disturbed it.
LAST_PLAN = Seed(Source.LAST_PLAN, lambda initial, _: initial.carried)
# For a start from rest, and for a new route.
PATH_FOLLOWER = Seed(Source.FOLLOWER, _path_following)
# Along what was commanded so far, and so on floor that was kept for it.
BRAKING = Seed(Source.BRAKING, _braking, contends=False)
# For a vehicle that would leave its path if it slowed down along it.
HARDEST_STOP = Seed(Source.BRAKING, lambda initial, _: initial.stops)


def seeded(
    initial: InitialConditions,
    directives: Directives,
    seeds: Sequence[Seed],
    objective: ObjectiveOf,
) -> Draft:
    """Start from the first candidate. The last must be a stop, which those who do not drive take.

    A vehicle takes a later one if that avoids a contact, or is quicker and keeps every gap.
    """
    driving, proposals = directives.driving, [seed.propose(initial, directives) for seed in seeds]
    scene = Scene(initial.situation, initial.fleet, directives.ends, directives.margins, driving)
    first, *later = (np.where(driving[:, None, None], one, proposals[-1]) for one in proposals)
    sources = [seeds[0].source if drives else Source.REST for drives in driving.tolist()]
    draft = Draft(initial, directives, scene, first, proposals[-1], sources, np.zeros_like(driving))
    prices = objective(initial, directives, first).prices
    for seed, tracks in zip(seeds[1:], later, strict=True):
        offers = objective(initial, directives, tracks).prices if seed.contends else prices + np.inf
        willing = driving & (offers < prices - _WORTH_A_SWITCH)
        takers = _clear_together(draft, tracks, willing)
        draft.held_back |= willing
        draft.held_back[takers] = False
        draft.adopt(takers, tracks, seed.source)
        relieved = list(draft.relieve(tracks, seed.source, CONTACT, ROUND_OFF))
        prices[takers], prices[relieved] = offers[takers], offers[relieved]
    return draft


def _clear_together(draft: Draft, tracks: Floats, willing: Mask) -> Indices:
    """Return those of the willing who keep every gap if all of those take their new tracks."""
    takers = np.flatnonzero(willing)
    while len(takers):
        trial = draft.tracks.copy()
        trial[takers] = tracks[takers]
        verdicts = draft.scene.judge(trial, takers)
        clear = (verdicts[:, ENCROACHMENT] <= NEGLIGIBLE) & (verdicts[:, CONTACT] <= ROUND_OFF)
        if clear.all():
            break
        takers = takers[clear]
    return takers
