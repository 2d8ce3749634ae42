"""Choosing rival seeds: the best rollouts that keep clear, and pass people on different sides.

The solver only descends, so it cannot take a track from one side of a person to the other. Each
side gets a solve of its own, as in de Groot, Ferranti, Gavrila and Alonso-Mora, "Topology-Driven
Parallel Trajectory Optimization in Dynamic Environments", arXiv 2401.06021.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.mpc.track import X, Y
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.drafting.encounters import RADIUS, Encounters, place_at, span
from ssqcqp_ros.planning.optimise.rivals import Rival
from ssqcqp_ros.planning.optimise.seeds import keeps_gaps
from ssqcqp_ros.planning.people.risk import Risk
from ssqcqp_ros.planning.people.rollouts import MANOEUVRES, roll_out
from ssqcqp_ros.world.geometry.plane import length

_RIVALS = 2
_NO_RISK = 0.02  # seconds
_HOPELESS = 2.0  # seconds by which a rollout may be worse than the best, and still be tried
_PASSING = 1.0  # metres: on which side a track passes someone matters only within this gap


def rival_seeds(draft: Draft, risk: Risk) -> list[Rival]:
    """Return the best for each vehicle that has people in its way, and then the next best."""
    rivals = [Rival(draft.tracks.copy(), np.zeros_like(draft.driving)) for _ in range(_RIVALS)]
    own = risk.seconds(draft.tracks)
    for vehicle in np.flatnonzero(draft.driving & (np.diff(risk.encounters.starts) > 0)).tolist():
        if own[vehicle] > _NO_RISK or _scored(draft, risk, vehicle, MANOEUVRES[:1])[2] > _NO_RISK:
            for rival, track in zip(rivals, _best(draft, risk, vehicle), strict=False):
                rival.tracks[vehicle], rival.entered[vehicle] = track, True
    return [rival for rival in rivals if rival.entered.any()]


def _scored(
    draft: Draft, risk: Risk, vehicle: int, manoeuvres: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the tracks of some manoeuvres, their seconds to go, and their risks."""
    origin, limits = draft.tracks[vehicle, 0], draft.initial.limits
    tracks, seconds = roll_out(draft.directives, limits, vehicle, origin, manoeuvres)
    return tracks, seconds, risk._replace(group=np.full(len(tracks), vehicle)).seconds(tracks)


def _best(draft: Draft, risk: Risk, vehicle: int) -> list[Floats]:
    tracks, seconds, risks = _scored(draft, risk, vehicle, MANOEUVRES)
    scores, trial, chosen = seconds + risks, draft.tracks.copy(), list[int]()
    for index in np.argsort(scores, kind="stable").tolist():
        if len(chosen) == _RIVALS or (chosen and scores[index] > scores[chosen[0]] + _HOPELESS):
            break
        trial[vehicle] = track = tracks[index]
        is_new = all(differ(risk.encounters, vehicle, track, tracks[other]) for other in chosen)
        if is_new and keeps_gaps(draft, trial, np.array([vehicle]))[0]:
            chosen.append(index)
    return list(tracks[chosen])


@kernel
def differ(encounters: Encounters, vehicle: int, one: Floats, other: Floats) -> bool:
    """Whether two tracks have anyone near on opposite sides."""
    for person in encounters.people[span(encounters, vehicle)]:
        gap, side = _passing(person, one, encounters.period)
        other_gap, other_side = _passing(person, other, encounters.period)
        near = min(gap, other_gap) < encounters.outlines.radii[vehicle] + _PASSING
        if near and side * other_side < 0:
            return True
    return False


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
