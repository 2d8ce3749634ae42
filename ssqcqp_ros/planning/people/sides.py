"""Choosing rival seeds: the best rollouts that keep clear, and pass people on different sides.

The solver only descends, so it cannot take a track from one side of a person to the other. Each
side gets a solve of its own, as in de Groot, Ferranti, Gavrila and Alonso-Mora, "Topology-Driven
Parallel Trajectory Optimization in Dynamic Environments", arXiv 2401.06021.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.mpc.track import X, Y
from ssqcqp_ros.planning.budget import TakeSlice
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.drafting.encounters import RADIUS, Encounters, place_at, span
from ssqcqp_ros.planning.optimise.risk import Risk
from ssqcqp_ros.planning.optimise.rivals import Rival
from ssqcqp_ros.planning.optimise.seeds import keeps_gaps
from ssqcqp_ros.planning.people.rollouts import MANOEUVRES, roll_out
from ssqcqp_ros.world.geometry.plane import length

_RIVALS = 2
_MOST_SEARCHES = 40  # a second, for the whole fleet, since each takes a millisecond or two
# In every tick: for the vehicle at most risk, and for one other. More must begin within this share
# of the budget.
_ASSURED_SEARCHES, _SHARE = 2, 0.5
_GOLDEN = (math.sqrt(5) - 1) / 2  # steps of this share spread turns evenly, however many are served
_NO_RISK = 0.02  # seconds
_HOPELESS = 2.0  # seconds by which a rollout may be worse than the best, and still be tried
_PASSING = 1.0  # metres: on which side a track passes someone matters only within this gap


def rival_seeds(draft: Draft, risk: Risk, take_slice: TakeSlice) -> list[Rival]:
    """Return the best for each vehicle that has people in its way, and then the next best."""
    rivals = [Rival(draft.tracks.copy(), np.zeros_like(draft.driving)) for _ in range(_RIVALS)]
    most = max(math.ceil(_MOST_SEARCHES * risk.encounters.period), _ASSURED_SEARCHES)
    for done, vehicle in enumerate(islice(_hindered(draft, risk), most)):
        if done >= _ASSURED_SEARCHES and not take_slice(_SHARE):
            break
        for rival, track in zip(rivals, _best(draft, risk, vehicle), strict=False):
            rival.tracks[vehicle], rival.entered[vehicle] = track, True
    return [rival for rival in rivals if rival.entered.any()]


def _hindered(draft: Draft, risk: Risk) -> Iterator[int]:
    """Yield those who have people in their way: the one at most risk, and the others in turns."""
    own, tick = risk.seconds(draft.tracks), draft.initial.situation.time / risk.encounters.period
    near = np.flatnonzero(draft.driving & (np.diff(risk.encounters.starts) > 0))
    turns = np.roll(near, -int(round(tick) * _GOLDEN % 1 * len(near))).tolist()
    worst = own[near].max(initial=0.0)
    for vehicle in sorted(turns, key=lambda one: own[one] < worst):
        if own[vehicle] > _NO_RISK or _scored(draft, risk, vehicle, MANOEUVRES[:1])[2] > _NO_RISK:
            yield vehicle


def _scored(
    draft: Draft, risk: Risk, vehicle: int, manoeuvres: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the tracks of some manoeuvres, their seconds to go, and their risks."""
    origin, limits = draft.tracks[vehicle, 0], draft.initial.limits
    tracks, seconds = roll_out(draft.directives, limits, vehicle, origin, manoeuvres)
    return tracks, seconds, risk._replace(group=np.full(len(tracks), vehicle)).seconds(tracks)


def _best(draft: Draft, risk: Risk, vehicle: int) -> Iterator[Floats]:
    """Yield the rollouts that keep every gap, from the best on. Each differs from all before it."""
    tracks, seconds, risks = _scored(draft, risk, vehicle, MANOEUVRES)
    scores, trial = seconds + risks, draft.tracks.copy()
    left = np.argsort(scores, kind="stable")
    while len(left):
        best, left = left[0], left[1:]
        trial[vehicle] = tracks[best]
        if keeps_gaps(draft, trial, np.array([vehicle]))[0]:
            yield tracks[best]
            left = left[scores[left] <= scores[best] + _HOPELESS]
            left = left[differ(risk.encounters, vehicle, tracks[best], tracks[left])]


@kernel
def differ(encounters: Encounters, vehicle: int, track: Floats, others: Floats) -> Mask:
    """Return which of the other tracks pass anyone near on the opposite side."""
    opposite = np.zeros(len(others), np.bool_)
    for person in encounters.people[span(encounters, vehicle)]:
        gap, side = _passing(person, track, encounters.period)
        for index in np.flatnonzero(~opposite):
            other_gap, other_side = _passing(person, others[index], encounters.period)
            near = min(gap, other_gap) < encounters.outlines.radii[vehicle] + _PASSING
            opposite[index] = near and side * other_side < 0
    return opposite


@kernel
def _passing(person: Floats, track: Floats, period: float) -> tuple[float, float]:
    """Return a track's least distance from someone, and the sign with which it winds round them."""
    least, winding, (x, y) = np.inf, 0.0, place_at(person, 0.0)
    ax, ay = track[0, X] - x, track[0, Y] - y
    for sample in range(1, len(track)):
        x, y = place_at(person, sample * period)
        bx, by = track[sample, X] - x, track[sample, Y] - y
        winding += (ax * by - ay * bx) / (bx * bx + by * by + 1e-9)
        least, ax, ay = min(least, length(bx, by)), bx, by
    return least - person[RADIUS], winding
