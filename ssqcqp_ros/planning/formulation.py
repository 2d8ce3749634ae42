"""The MPC of one group of vehicles, with every other track held fixed."""

import math
from functools import lru_cache

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.mpc.constraints.inputs import InputLimits
from ssqcqp_ros.mpc.constraints.separation import Separation
from ssqcqp_ros.mpc.constraints.states import final_heading, position_bounds
from ssqcqp_ros.mpc.constraints.walls import wall_rows
from ssqcqp_ros.mpc.costs.terminal import Terminal, riccati_weight
from ssqcqp_ros.mpc.costs.tracking import Tracking
from ssqcqp_ros.mpc.fleet import Fleet
from ssqcqp_ros.mpc.problem import MpcProblem
from ssqcqp_ros.mpc.terms import Constraints
from ssqcqp_ros.mpc.unicycle import POSE, POSITION, YAW, Motion, V
from ssqcqp_ros.planning.gaps import Links
from ssqcqp_ros.planning.headway import headway
from ssqcqp_ros.planning.scene import Scene
from ssqcqp_ros.world.geometry import length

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
    constraints: list[Constraints] = [_separation(scene, tracks, group), *_walls(scene, own, group)]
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


def _is_circle(capsules: Floats) -> Mask:
    return (capsules[:, 4] > 0) & (capsules[:, :2] == capsules[:, 2:4]).all(axis=1)


def _links_of(links: Links, group: Indices) -> tuple[Indices, Indices]:
    """Return the links of a group, and for each its owner's place in the group."""
    rows = [np.arange(links.starts[vehicle], links.starts[vehicle + 1]) for vehicle in group]
    return np.concatenate(rows), np.repeat(np.arange(len(group)), [len(own) for own in rows])


def _separation(scene: Scene, tracks: Floats, group: Indices) -> Separation:
    """Keep clear of the other vehicles, the moving discs and the fixed circles."""
    around, size, samples = scene.around, len(group), tracks.shape[1]
    bodies, fixed = around.bodies, around.fixed
    links, owners = _links_of(bodies, group)
    outside = np.setdiff1d(bodies.others[links], group)
    places = np.empty(len(tracks) + len(around.paths), np.int64)
    places[np.concatenate([group, outside])] = np.arange(size + len(outside))
    held, discs = outside[outside < len(tracks)], outside[outside >= len(tracks)] - len(tracks)

    rings, ring_owners = _links_of(fixed, group)
    circular = _is_circle(around.capsules[fixed.others[rings]])
    rings, ring_owners = rings[circular], ring_owners[circular]
    circles = around.capsules[fixed.others[rings]]

    paths = np.concatenate([
        tracks[held][..., POSITION],
        around.paths[discs],
        np.repeat(circles[:, None, :2], samples, axis=1),
    ])  # fmt: skip
    growth = np.zeros((size + len(paths), samples))
    growth[size + len(held) : size + len(outside)] = around.growth[discs]
    rows, distances = _reachable_rows(
        np.concatenate([owners, ring_owners]),
        np.concatenate([places[bodies.others[links]], size + len(outside) + np.arange(len(rings))]),
        np.concatenate([
            bodies.touching[links] + bodies.wanted[links],
            fixed.touching[rings] + fixed.wanted[rings] + circles[:, 4],
        ]),
        np.ascontiguousarray(tracks[group, 0, POSITION]),
        scene.fleet.strides[group],
        np.ascontiguousarray(paths),
        growth,
    )  # fmt: skip
    return Separation(size, rows, distances, np.ascontiguousarray(paths))


@kernel
def _reachable_rows(
    owners: Indices,
    others: Indices,
    apart: Floats,
    starts: Floats,
    strides: Floats,
    paths: Floats,
    growth: Floats,
) -> tuple[Indices, Floats]:
    """Return the rows of `Separation`, but for the steps by which a pair cannot have met."""
    size, samples = len(starts), growth.shape[1]
    rows, count = np.empty((2 * len(owners) * samples, 4), np.int64), 0
    distances = np.empty(len(rows))
    for link in range(len(owners)):
        one, other = owners[link], others[link]
        for later in range(1, samples if other > one else 0):
            if other < size:
                x, y, reach = starts[other, 0], starts[other, 1], later * strides[other]
            else:
                path = paths[other - size]
                x, y = path[later, 0], path[later, 1]
                reach = length(x - path[later - 1, 0], y - path[later - 1, 1])
            distance = apart[link] + growth[other, later]
            if (
                length(x - starts[one, 0], y - starts[one, 1])
                <= distance + reach + (later + 1) * strides[one]
            ):
                for earlier in (later - 1, later):
                    rows[count, 0] = one
                    rows[count, 1] = other
                    rows[count, 2] = earlier
                    rows[count, 3] = later
                    distances[count] = distance
                    count += 1
    return rows[:count], distances[:count]


def _walls(scene: Scene, own: Floats, group: Indices) -> list[Constraints]:
    fixed, capsules = scene.around.fixed, scene.around.capsules
    families: list[Constraints] = []
    for place, vehicle in enumerate(group.tolist()):
        links = np.arange(fixed.starts[vehicle], fixed.starts[vehicle + 1])
        links = links[~_is_circle(capsules[fixed.others[links]])]
        if len(links):
            leeway = float(scene.fleet.radii[vehicle] + 2 * scene.fleet.strides[vehicle])
            distances = (
                fixed.touching[links] + fixed.wanted[links] + capsules[fixed.others[links], 4]
            )
            families.append(wall_rows(own, place, capsules[fixed.others[links]], distances, leeway))
    return families
