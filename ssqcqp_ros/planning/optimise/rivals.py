"""Rival seeds: starts that no descent reaches from the present tracks, each with its own solve."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.planning.budget import TakeSlice
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.optimise.objective import ObjectiveOf, pricing
from ssqcqp_ros.planning.optimise.seeds import WORTH_A_SWITCH, clear_together
from ssqcqp_ros.planning.plan import Source

_WORTH_A_SOLVE = 1.0  # seconds by which a seed may be worse than a solved track, and yet win


class Rival(NamedTuple):
    tracks: Floats  # a fleet's
    entered: Mask  # the vehicles whose rows count


RivalsOf: TypeAlias = Callable[[Draft, TakeSlice], Sequence[Rival]]


def contest(
    draft: Draft,
    rivals: Sequence[Rival],
    objective: ObjectiveOf,
    refine: Callable[[Draft, Indices], None],
) -> None:
    """Give each vehicle its rival track if that, once refined, is cheaper and keeps every gap."""
    prices_of = pricing(objective, draft.initial, draft.directives)
    for rival in rivals:
        prices, tracks = prices_of(draft.tracks), draft.tracks.copy()
        tracks[rival.entered] = rival.tracks[rival.entered]
        hopeful = rival.entered & (prices_of(tracks) < prices + _WORTH_A_SOLVE)
        if not hopeful.any():
            continue
        tracks[~hopeful] = draft.tracks[~hopeful]
        trial = replace(draft, tracks=tracks, sources=[Source.FOLLOWER] * len(tracks))
        refine(trial, np.flatnonzero(hopeful))
        cheaper = hopeful & (prices_of(tracks) < prices - WORTH_A_SWITCH)
        for vehicle in clear_together(draft, tracks, cheaper).tolist():
            draft.tracks[vehicle], draft.sources[vehicle] = tracks[vehicle], trial.sources[vehicle]
