"""The MPC of one group of vehicles, with every other track held fixed."""

import math
from functools import lru_cache

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.mpc.constraints.states import final_heading, position_bounds
from ssqcqp_ros.mpc.costs.terminal import Terminal
from ssqcqp_ros.mpc.costs.tracking import Tracking
from ssqcqp_ros.mpc.problem import MpcProblem
from ssqcqp_ros.mpc.track import POSE, YAW, V
from ssqcqp_ros.planning.headway import headway
from ssqcqp_ros.planning.scene import Scene
from ssqcqp_ros.vehicles.bodies import BODIES
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.limits import InputLimits
from ssqcqp_ros.vehicles.motion import Motion, riccati_weight

# Every error is weighed as a distance: a twist's by how far it carries in this many periods, and a
# heading's by how far it moves the rim.
_INPUT_PERIODS = 2.0
_LEAD = 0.3  # seconds by which a reference runs ahead of the pilot
_TERMINAL_STEPS = 5.0  # without a drift, the last pose counts as much as this many others
# Under a drift a plan ends this near the heading that holds station; feedback does the rest.
_FINAL_HEADING = 0.05


def hastened(piloted: Floats, fleet: Fleet) -> Floats:
    """Return references that run ahead of the pilot's tracks, for the MPC to catch up with.

    The lead ends where the pilot begins to slow down, since hurrying there would overshoot.
    """
    samples, speeds = np.arange(piloted.shape[1]), np.abs(piloted[..., V])
    fast = speeds > 0.98 * speeds.max(axis=1, keepdims=True)
    slowing = (samples * fast).max(axis=1, keepdims=True)
    ahead = np.maximum(
        samples, np.minimum(samples + math.ceil(_LEAD / fleet.motion.period), slowing)
    )
    references = piloted.copy()
    references[..., POSE] = piloted[np.arange(len(piloted))[:, None], ahead, POSE]
    return references


def formulate(
    scene: Scene, limits: InputLimits, references: Floats, tracks: Floats, group: Indices
) -> MpcProblem:
    """Build the problem in which a group follows its references and keeps clear of everything."""
    fleet, steps = scene.fleet, tracks.shape[1] - 1
    own, reference = tracks[group], references[group]
    constraints = BODIES[fleet.bodies[group[0]]].rows(scene.around, tracks, group)
    corners = scene.around.wanted_bounds[group]
    if np.isfinite(corners).any():
        constraints.append(position_bounds(corners[:, 0], corners[:, 1], steps))
    if fleet.drifts:
        constraints.append(final_heading(reference[:, -1, YAW], _FINAL_HEADING, steps))
    else:
        constraints += headway(scene, tracks, group)
    own_limits = InputLimits(*(array[group] for array in limits))
    costs = _costs(fleet, group, reference, scene.situation.scenario.planner.input_weight)
    return MpcProblem(fleet.motion, own[:, 0].copy(), own_limits, costs, constraints)


def _costs(
    fleet: Fleet, group: Indices, reference: Floats, input_weight: float
) -> list[Tracking | Terminal]:
    rims = fleet.radii[group] ** 2
    carry = input_weight * (_INPUT_PERIODS * fleet.motion.period) ** 2
    ones = np.ones(len(group))
    stage = np.column_stack([carry * ones, carry * rims, ones, ones, rims])
    if fleet.drifts:
        # These references give no heading for the way, only the one to end in.
        stage[:, YAW] /= 10
        ends = zip(reference[:, -1], stage.tolist(), strict=True)
        final = np.array([
            _station_weight(fleet.motion, end[V], round(end[YAW] % math.tau, 6), tuple(weights))
            for end, weights in ends
        ])  # fmt: skip
    else:
        final = _TERMINAL_STEPS * stage[:, POSE, None] * np.eye(3)
    weights = np.repeat(stage[:, None], reference.shape[1], axis=1)
    weights[:, 0] = weights[:, -1, POSE] = 0.0
    return [Tracking(reference, weights), Terminal(reference[:, -1, POSE].copy(), final)]


@lru_cache(maxsize=64)
def _station_weight(motion: Motion, speed: float, yaw: float, weights: tuple[float, ...]) -> Floats:
    # At a crawl the Riccati weight on a sideways error grows without bound.
    speed = math.copysign(max(abs(speed), 0.2), speed)
    return riccati_weight(motion, speed, yaw, np.array(weights))
