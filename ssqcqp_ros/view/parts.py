"""One plan as the page draws it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.mpc.track import POSE, POSITION
from ssqcqp_ros.planning.plan import Plan
from ssqcqp_ros.view.layers import Layer, Layers, as_json, millimetres

_PLAN_POINTS, _MOST_MARKS = 6, 200


class Part(NamedTuple):
    text: str
    layers: Sequence[Layer]


def part_of(plan: Plan, layers: Layers) -> Part:
    """Lists have an entry for each of the bodies. A plan is the steps from its vehicle's pose."""
    situation, shown = plan.situation, layers.of(plan.situation)
    samples = np.linspace(0, plan.tracks.shape[1] - 1, _PLAN_POINTS).round().astype(int)
    steps = np.diff(plan.tracks[:, samples][..., POSITION], axis=1).reshape(len(plan.tracks), -1)
    poses = zip(millimetres(plan.tracks[:, 0, POSE]), situation.located.tolist(), strict=True)
    ahead = zip(situation.waypoints, plan.progress, strict=True)
    goals = [own.goals[-left.goals][:2] if own.goals and left.goals else () for own, left in ahead]
    content = {
        "layers": [layer.key for layer in shown],
        "poses": [pose if located else None for pose, located in poses],
        "plans": [own if any(own) else [] for own in millimetres(steps)],
        "goals": [[round(1000 * value) for value in goal] for goal in goals],
        "people": millimetres(np.concatenate([situation.movers.discs, situation.bystanders])),
        "marks": millimetres(situation.points[:: len(situation.points) // _MOST_MARKS + 1]),
    }
    return Part(as_json(content), shown)
