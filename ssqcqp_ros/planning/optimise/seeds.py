"""Feasible starts for the solver: the candidates, and the choice among them."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.guidance.following.directives import Directives
from ssqcqp_ros.guidance.following.path_follower import follow_routes
from ssqcqp_ros.mpc.track import TWIST
from ssqcqp_ros.planning.drafting.draft import NEGLIGIBLE, Draft
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.drafting.scene import Scene
from ssqcqp_ros.planning.optimise.objective import ObjectiveOf, pricing
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.planning.workers import Workers
from ssqcqp_ros.vehicles.bodies.body import CONTACT, ENCROACHMENT, ROUND_OFF
from ssqcqp_ros.vehicles.stops import brake_along

# A later candidate must be this many seconds quicker, or commands would flit between two.
WORTH_A_SWITCH = 0.15
_SETTING_OFF = 0.8  # seconds
_STANDING = 0.1  # m/s and rad/s


class Seed(NamedTuple):
    """A candidate. It proposes tracks that obey the model and the limits, but need not be clear."""

    source: Source
    propose: Callable[[InitialConditions, Directives], Floats]
    contends: bool = True  # false if it is never quicker, and serves only to avoid a contact
    takers: Callable[[Draft], Mask] | None = None  # set if it is only for some, and seldom needed


def _path_following(initial: InitialConditions, directives: Directives) -> Floats:
    return follow_routes(directives, initial.limits, initial.situation.origins)


def _setting_off(initial: InitialConditions, directives: Directives) -> Floats:
    steps = math.ceil(_SETTING_OFF / initial.fleet.motion.period)
    return brake_along(initial.limits, _path_following(initial, directives), steps, 1.0)


def _stranded(draft: Draft) -> Mask:
    """Return the lagging bases that are to drive, but whose tracks lead nowhere."""
    stranded = draft.driving & (draft.initial.fleet.retention > 0)
    if stranded.any():
        stranded &= np.abs(draft.tracks[:, :, TWIST]).max(axis=(1, 2)) < _STANDING
    return np.asarray(stranded)


def _braking(initial: InitialConditions, _: Directives) -> Floats:
    return brake_along(initial.limits, initial.commanded, 0, 1.0)


# It ends at rest, so it is still clear unless something has disturbed it.
LAST_PLAN = Seed(Source.LAST_PLAN, lambda initial, _: initial.carried)
# For a start from rest, and for a new route.
PATH_FOLLOWER = Seed(Source.FOLLOWER, _path_following)
# A lagging base strays from a long stretch of its route, but not from the first second of it.
SETTING_OFF = Seed(Source.FOLLOWER, _setting_off, takers=_stranded)
# Along what was commanded so far, and so on floor that was kept for it.
BRAKING = Seed(Source.BRAKING, _braking, contends=False)
# For a vehicle that would leave its path if it slowed down along it.
HARDEST_STOP = Seed(Source.BRAKING, lambda initial, _: initial.stops)


def seeded(
    initial: InitialConditions,
    directives: Directives,
    seeds: Sequence[Seed],
    objective: ObjectiveOf,
    workers: Workers,
) -> Draft:
    """Start from the first candidate. The last must be a stop, which those who do not drive take.

    A vehicle takes a later one if that avoids a contact, or is quicker and keeps every gap.
    """
    driving, prices_of = directives.driving, pricing(objective, initial, directives)

    def priced(seed: Seed, tracks: Floats) -> tuple[Floats, Floats]:
        return tracks, prices_of(tracks) if seed.contends else np.full(len(driving), np.inf)

    def offer(seed: Seed) -> tuple[Floats, Floats]:
        return priced(seed, seed.propose(initial, directives))

    offered = {
        seed: workers.begin_if_slow(seed, partial(offer, seed))
        for seed in seeds[1:-1]
        if not seed.takers and driving.any()
    }
    ends, margins = directives.ends, directives.margins
    first = seeds[0].propose(initial, directives)
    first_prices = workers.begin_if_slow(seeds[0], partial(prices_of, first))
    scene = Scene(initial.situation, initial.fleet, ends, margins, driving, directives.unseen)
    stops = _or_checked_stops(seeds[-1].propose(initial, directives), initial, scene)
    offered[seeds[-1]] = partial(priced, seeds[-1], stops)
    sources = [seeds[0].source if drives else Source.REST for drives in driving.tolist()]
    tracks = np.where(driving[:, None, None], first, stops)
    draft = Draft(initial, directives, scene, tracks, stops, sources, np.zeros_like(driving))
    prices = first_prices()
    for seed in seeds[1:]:
        if not (willing := seed.takers(draft) if seed.takers else driving).any():
            continue
        tracks, offers = offered[seed]() if seed in offered else offer(seed)
        willing = willing & (offers < prices - (0.0 if seed.takers else WORTH_A_SWITCH))
        takers = clear_together(draft, tracks, willing)
        draft.held_back |= willing
        draft.held_back[takers] = False
        draft.adopt(takers, tracks, seed.source)
        relieved = list(draft.relieve(tracks, seed.source, CONTACT, ROUND_OFF))
        prices[takers], prices[relieved] = offers[takers], offers[relieved]
    return draft


def _or_checked_stops(stops: Floats, initial: InitialConditions, scene: Scene) -> Floats:
    """Return the stops, but a lagging base's last checked one where that keeps more of the margin.

    It cannot slow down exactly along a path, so each stop that is laid along the last strays more.
    """
    if not len(lagging := np.flatnonzero(initial.stopping)):
        return stops
    old, new = (scene.judge_fixed(one, lagging) for one in (initial.commanded, stops))
    keeping = lagging[old[:, ENCROACHMENT] < new[:, ENCROACHMENT] - NEGLIGIBLE]
    stops = stops.copy()
    stops[keeping] = initial.commanded[keeping]
    return stops


def clear_together(draft: Draft, tracks: Floats, willing: Mask) -> Indices:
    """Return those of the willing who keep every gap if all of those take their new tracks."""
    takers = np.flatnonzero(willing)
    while len(takers):
        trial = draft.tracks.copy()
        trial[takers] = tracks[takers]
        clear = keeps_gaps(draft, trial, takers)
        if clear.all():
            break
        takers = takers[clear]
    return takers


def keeps_gaps(draft: Draft, tracks: Floats, vehicles: Indices) -> Mask:
    verdicts = draft.scene.judge(tracks, vehicles)
    return (verdicts[:, ENCROACHMENT] <= NEGLIGIBLE) & (verdicts[:, CONTACT] <= ROUND_OFF)
