"""The shapes of a scenario's vehicles, as arrays."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.vehicles.bodies import body_of, kind_of
from ssqcqp_ros.vehicles.bodies.body import Outlines
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, gap_between, gap_to_segment, into
from ssqcqp_ros.world.geometry.shapes import Pose, Vector
from ssqcqp_ros.world.scenario import Scenario

# The axis of a bounding capsule stops short of the body's box by this share of the half width.
# Nearer would waste room ahead and behind, and further would waste it at the sides.
_AXIS_INSET = 0.4
_MOST_DISCS = 6


class Hulls(NamedTuple):
    """One row for each vehicle, in its own frame."""

    kinds: Indices  # its place in `BODIES`
    outlines: Outlines
    bounding: Floats  # a capsule that holds it, by which routes keep apart
    inscribed: Floats  # (x, y, radius) of the largest disc inside it

    @classmethod
    def of(cls, scenario: Scenario) -> "Hulls":
        corners, pads = zip(*(body_of(one).corners(one) for one in scenario.vehicles), strict=True)
        counts = np.array([len(own) for own in corners])
        table = np.zeros((len(counts), counts.max(), 2))
        for row, own in zip(table, corners, strict=True):
            row[: len(own)] = own
        bounding, inscribed = (
            np.array(rows) for rows in zip(*map(_simplified, corners), strict=True)
        )
        bounding[:, 4] += pads
        inscribed[:, 2] += pads
        radii = np.array([traits.radius for traits in scenario.vehicles])
        kinds = np.array([kind_of(traits) for traits in scenario.vehicles])
        return cls(kinds, Outlines(table, counts, np.array(pads), radii), bounding, inscribed)

    @property
    def half_widths(self) -> Floats:
        return self.bounding[:, 4]

    def covering(self, vehicle: int) -> tuple[Floats, float]:
        """Return the centres (n, 2) of a row of discs that covers a vehicle, and their radius."""
        capsule = self.bounding[vehicle]
        half_width = capsule[4] / math.hypot(1, _AXIS_INSET)
        size = math.dist(capsule[:2], capsule[2:4])
        gaps = min(math.ceil(size / (2 * _AXIS_INSET * half_width)), _MOST_DISCS - 1)
        radius = max(capsule[4], math.hypot(half_width, size / max(2 * gaps, 1)))
        return np.linspace(capsule[:2], capsule[2:4], gaps + 1), float(radius)

    def edges(self, vehicle: int, pose: Floats) -> Floats:
        """Return the capsules that bound a vehicle at a pose."""
        corners = self.outlines.corners[vehicle, : self.outlines.counts[vehicle]]
        pads = np.full((len(corners), 1), self.outlines.pads[vehicle])
        return placed(np.hstack([corners, np.roll(corners, -1, axis=0), pads]), pose)


def placed(capsules: Floats, poses: Floats) -> Floats:
    """Return capsules (..., 5) of bodies as they lie at poses (..., 3). NaN is a yaw of zero."""
    yaws = poses[..., 2:]
    turns = np.exp(1j * np.where(np.isnan(yaws), 0.0, yaws))
    shifts = poses[..., :1] + 1j * poses[..., 1:2]
    ends = (capsules[..., 0:4:2] + 1j * capsules[..., 1:4:2]) * turns + shifts
    result = np.empty((*ends.shape[:-1], 5))
    result[..., 0:4:2], result[..., 1:4:2], result[..., 4] = ends.real, ends.imag, capsules[..., 4]
    return result


@lru_cache(maxsize=256)
def _simplified(corners: tuple[Vector, ...]) -> tuple[list[float], list[float]]:
    """Return the bounding capsule and the inscribed disc of an outline."""
    if len(corners) == 1:
        return [*corners[0], *corners[0], 0.0], [*corners[0], 0.0]
    area = shapely.Polygon(corners)
    corner, first, _, last, _ = shapely.get_coordinates(shapely.oriented_envelope(area))
    across, along = sorted([first - corner, last - corner], key=lambda side: side @ side)
    half = float(np.hypot(*across)) / 2
    inset, middle = _AXIS_INSET * half * along / np.hypot(*along), corner + across / 2
    bounding = [*(middle + inset), *(middle + along - inset), half * np.hypot(1, _AXIS_INSET)]
    reach = shapely.maximum_inscribed_circle(area)
    return bounding, [*reach.coords[0], reach.length]


@kernel
def gaps_to_capsules(
    outlines: Outlines, poses: Floats, owners: Indices, capsules: Floats, others: Indices
) -> Floats:
    """Return the gap of each owner at its pose to a capsule. Infinite if it lacks a heading."""
    gaps = np.full(len(owners), np.inf)
    for link in range(len(owners)):
        own, (x, y, yaw) = _outline(outlines, poses, owners[link])
        if len(own):
            frame, (ax, ay, bx, by, radius) = frame_at(x, y, yaw), capsules[others[link]]
            (ax, ay), (bx, by) = into(frame, ax, ay), into(frame, bx, by)
            gaps[link] = gap_to_segment(own, ax, ay, bx, by) - radius - outlines.pads[owners[link]]
    return gaps


@kernel
def outline_distances(
    outlines: Outlines, poses: Floats, owners: Indices, others: Indices
) -> Floats:
    """Return the distance between two vehicles' outlines at their poses, or else infinity."""
    distances = np.full(len(owners), np.inf)
    for link in range(len(owners)):
        one, here = _outline(outlines, poses, owners[link])
        other, there = _outline(outlines, poses, others[link])
        if len(one) and len(other):
            distances[link] = gap_between(one, frame_at(*here), other, frame_at(*there))
    return distances


@kernel
def _outline(outlines: Outlines, poses: Floats, vehicle: int) -> tuple[Floats, Pose]:
    x, y, yaw = poses[vehicle]
    count = outlines.counts[vehicle]
    if math.isnan(yaw):
        count, yaw = count if count == 1 else 0, 0.0
    return outlines.corners[vehicle, :count], (x, y, yaw)
