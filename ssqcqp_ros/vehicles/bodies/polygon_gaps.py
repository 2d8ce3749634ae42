"""The check of a plan where an outline has corners: exact distances along the corners' chords."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import YAW, X, Y
from ssqcqp_ros.vehicles.bodies.body import OBSTACLE, Surroundings, note
from ssqcqp_ros.vehicles.bodies.outlines import (
    WORLD,
    Frame,
    frame_at,
    gap_between,
    seen_from,
    swept_gap,
)
from ssqcqp_ros.world.geometry.plane import length, segment_distance


@kernel
def judge(around: Surroundings, tracks: Floats, vehicles: Indices) -> tuple[Floats, Indices]:
    verdicts, culprits = np.zeros((len(vehicles), 3)), np.full(len(vehicles), OBSTACLE)
    frames, ends = np.empty((tracks.shape[1], 4)), np.empty((2, 2))
    for index, vehicle in enumerate(vehicles):
        for sample in range(len(frames)):
            pose = tracks[vehicle, sample]
            frames[sample, 0], frames[sample, 1] = pose[X], pose[Y]
            frames[sample, 2], frames[sample, 3] = math.cos(pose[YAW]), math.sin(pose[YAW])
        _judge_fixed(around, vehicle, frames, ends, verdicts[index])
        culprits[index] = _judge_bodies(around, tracks, vehicle, frames, verdicts[index])
    return verdicts, culprits


@lean_kernel
def _judge_fixed(
    around: Surroundings, vehicle: int, frames: Floats, ends: Floats, verdict: Floats
) -> None:
    fixed, outlines = around.fixed, around.outlines
    own, radius = outlines.corners[vehicle, : outlines.counts[vehicle]], outlines.radii[vehicle]
    for link in range(fixed.starts[vehicle], fixed.starts[vehicle + 1]):
        ax, ay, bx, by, thickness = around.capsules[fixed.others[link]]
        ends[0, 0], ends[0, 1], ends[1, 0], ends[1, 1] = ax, ay, bx, by
        other = ends[: 1 if ax == bx and ay == by else 2]
        touching = fixed.touching[link] + thickness
        enough = touching + fixed.wanted[link]
        least, at_least = enough, -math.inf
        for sample in range(1, len(frames)):
            begin, end = _frame(frames, sample - 1), _frame(frames, sample)
            stride = length(end[0] - begin[0], end[1] - begin[1])
            if at_least - stride < least:
                at_least = segment_distance(begin[0], begin[1], ax, ay, bx, by) - radius
            at_least -= stride
            if at_least < least and (begin != end or sample == 1):
                least = min(least, _step_gap(own, radius, begin, end, other, WORLD, WORLD, least))
        if least < enough:
            now = gap_between(own, _frame(frames, 0), other, WORLD)
            note(verdict, now - touching, least - touching, now - enough, least - enough)


@lean_kernel
def _judge_bodies(
    around: Surroundings, tracks: Floats, vehicle: int, frames: Floats, verdict: Floats
) -> int:
    """Return the body that it encroaches on most, if that is worse than any obstacle."""
    bodies, outlines, culprit = around.bodies, around.outlines, OBSTACLE
    own, radius = outlines.corners[vehicle, : outlines.counts[vehicle]], outlines.radii[vehicle]
    for link in range(bodies.starts[vehicle], bodies.starts[vehicle + 1]):
        body, touching = bodies.others[link], bodies.touching[link]
        other, track = outlines.corners[body, : outlines.counts[body]], tracks[body]
        least = enough = touching + bodies.wanted[link]
        for sample in range(1, len(frames)):
            begin, end = _frame(frames, sample - 1), _frame(frames, sample)
            a, b = track[sample - 1], track[sample]
            apart = segment_distance(
                0.0, 0.0, begin[0] - a[X], begin[1] - a[Y], end[0] - b[X], end[1] - b[Y]
            )
            if apart - (radius + outlines.radii[body]) < enough:
                there, then = frame_at(a[X], a[Y], a[YAW]), frame_at(b[X], b[Y], b[YAW])
                least = min(least, _step_gap(own, radius, begin, end, other, there, then, math.inf))
        if least < enough:
            there = frame_at(track[0, X], track[0, Y], track[0, YAW])
            now = gap_between(own, _frame(frames, 0), other, there)
            if note(verdict, now - touching, least - touching, now - enough, least - enough):
                culprit = body
    return culprit


@lean_kernel
def _step_gap(
    own: Floats,
    radius: float,
    begin: Frame,
    end: Frame,
    other: Floats,
    there: Frame,
    then: Frame,
    enough: float,
) -> float:
    """Return the least distance during a step. Past `enough`, which needs `other` at rest, any."""
    gap = gap_between(own, end, other, then)
    turn = length(end[2] - begin[2], end[3] - begin[3])
    if gap - length(end[0] - begin[0], end[1] - begin[1]) - radius * turn > enough:
        return gap
    gap = min(gap, swept_gap(own, other, seen_from(begin, there), seen_from(end, then)))
    return min(gap, swept_gap(other, own, seen_from(there, begin), seen_from(then, end)))


@lean_kernel
def _frame(frames: Floats, sample: int) -> Frame:
    return frames[sample, 0], frames[sample, 1], frames[sample, 2], frames[sample, 3]
