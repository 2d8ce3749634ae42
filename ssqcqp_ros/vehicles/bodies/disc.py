"""A round body. Its heading plays no part, so all of it is said of its centre."""

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.mpc.constraints.separation import Separation
from ssqcqp_ros.mpc.constraints.walls import wall_rows
from ssqcqp_ros.mpc.terms import Constraints
from ssqcqp_ros.mpc.track import POSITION
from ssqcqp_ros.vehicles.bodies import disc_gaps
from ssqcqp_ros.vehicles.bodies.body import PastPoses, Surroundings, links_of
from ssqcqp_ros.world.geometry.plane import length
from ssqcqp_ros.world.geometry.shapes import Circle, Pose, Shape, Vector
from ssqcqp_ros.world.sections.vehicle import Traits

ROUND = True
judge = disc_gaps.judge


def describes(traits: Traits) -> bool:
    """Every vehicle has a radius, so this is the shape of one that has no other."""
    return True


def corners(traits: Traits) -> tuple[tuple[Vector, ...], float]:
    return ((0.0, 0.0),), traits.radius


def outline(traits: Traits, pose: Pose) -> Shape:
    return Circle(pose[:2], traits.radius)


def bulge(traits: Traits, period: float) -> float:
    """On an arc the acceleration is the speed times omega."""
    return traits.top_speed * traits.max_yaw_rate * period**2 / 8


def rows(around: Surroundings, tracks: Floats, group: Indices) -> list[Constraints]:
    links, owners = links_of(around.fixed, group)
    circular = _is_circle(around.capsules[around.fixed.others[links]])
    families: list[Constraints] = []
    if circular.any() or len(around.bodies.others):
        families.append(_separation(around, tracks, group, links[circular], owners[circular]))
    if not circular.all():
        families.append(_walls(around, tracks[group], group, links[~circular], owners[~circular]))
    return families


def headway_rows(
    around: Surroundings, tracks: Floats, group: Indices, past: PastPoses
) -> Constraints:
    wake, sample = np.nonzero(~np.isnan(past.poses[..., 0]))
    rows = np.column_stack([past.pairs[wake, 0], len(group) + wake, sample, sample])
    return Separation(len(group), rows, past.distances[wake], past.poses[..., :2].copy())


def _is_circle(capsules: Floats) -> Mask:
    return (capsules[:, 4] > 0) & (capsules[:, :2] == capsules[:, 2:4]).all(axis=1)


def _separation(
    around: Surroundings, tracks: Floats, group: Indices, rings: Indices, ring_owners: Indices
) -> Separation:
    """Keep clear of the other vehicles, and of some fixed links to circles."""
    size, samples = len(group), tracks.shape[1]
    bodies, fixed = around.bodies, around.fixed
    links, owners = links_of(bodies, group)
    places = np.zeros(len(tracks), np.int64)
    places[bodies.others[links]], places[group] = 1, 0
    outside = np.flatnonzero(places)
    places[np.concatenate([group, outside])] = np.arange(size + len(outside))
    circles = around.capsules[fixed.others[rings]]
    paths = np.concatenate(
        [tracks[outside][..., POSITION], np.repeat(circles[:, None, :2], samples, axis=1)]
    )
    rows, distances = _reachable_rows(
        np.concatenate([owners, ring_owners]),
        np.concatenate([places[bodies.others[links]], size + len(outside) + np.arange(len(rings))]),
        np.concatenate([
            bodies.touching[links] + bodies.wanted[links],
            fixed.touching[rings] + fixed.wanted[rings] + circles[:, 4],
        ]),
        np.ascontiguousarray(tracks[group, 0, POSITION]),
        around.strides[group],
        np.ascontiguousarray(paths),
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
) -> tuple[Indices, Floats]:
    """Return the rows of `Separation`, but for the steps by which a pair cannot have met."""
    size, samples = len(starts), paths.shape[1]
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
            distance = apart[link]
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


def _walls(
    around: Surroundings, own: Floats, group: Indices, links: Indices, owners: Indices
) -> Constraints:
    walls = around.capsules[around.fixed.others[links]]
    distances = around.fixed.touching[links] + around.fixed.wanted[links] + walls[:, 4]
    leeways = around.outlines.radii[group] + 2 * around.strides[group]
    return wall_rows(own, owners, walls, distances, leeways)
