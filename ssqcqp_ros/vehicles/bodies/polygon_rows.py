"""Choosing the corners and edges that are near enough to each other to be rows of `Clearances`.

A scan or a map is many tiny obstacles. So at each sample a body's edge takes only the nearest point
in each of a few stretches, and a corner the nearest few walls.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.mpc.constraints.clearances import SHAPES, Clearances, clearances
from ssqcqp_ros.mpc.groups import place_in, rows_of
from ssqcqp_ros.mpc.track import X
from ssqcqp_ros.vehicles.bodies.body import (
    Outlines,
    PastPoses,
    Surroundings,
    come_within,
    count_links,
)
from ssqcqp_ros.vehicles.bodies.outlines import (
    Frame,
    edge,
    edges_of,
    frame_at,
    holds,
    into,
    seen_from,
)
from ssqcqp_ros.world.geometry.plane import offset_between_segments, segment_distance

# A corner's places for rows: the stretches of the edge that follows it, of which the first and the
# last lie past its ends; then walls; then a point that it passes during the step.
_STRETCHES, _WALLS = 5, 2
_PASSING, _PLACES = _STRETCHES + _WALLS, _STRETCHES + _WALLS + 1
_LEEWAY_SHARE = 0.3  # of the body's radius, on top of two strides


class _Meeting(NamedTuple):
    """One of a group's vehicles, and things that are fixed in another body's frame."""

    place: int
    body: int  # as `Clearances` numbers them
    own: Floats  # its outline
    things: Floats  # capsules, whose radii are the distances to keep
    leeway: float
    moves: bool  # false if the other body's poses are no path, so that a step of it means nothing


@inlined_kernel
def leeway_of(around: Surroundings, vehicle: int) -> float:
    """Return how far a sample may move in one solve."""
    return float(_LEEWAY_SHARE * around.outlines.radii[vehicle] + 2 * around.strides[vehicle])


@kernel
def near_rows(around: Surroundings, tracks: Floats, group: Indices) -> Clearances:
    """The world is the first body after the group. Each link to any other has a body of its own."""
    bodies, size, used = around.bodies, len(group), 1
    poses = np.zeros((size + 1 + count_links(bodies, group), tracks.shape[1], 3))
    (pairs, shapes), count = _room_for(around.outlines, len(poses), tracks.shape[1]), 0
    for place, vehicle in enumerate(group):
        _copy_poses(tracks[vehicle], poses[place])
    for place, vehicle in enumerate(group):
        own, leeway = _outline(around.outlines, vehicle), leeway_of(around, vehicle)
        things = _fixed_things(around, vehicle)
        if len(things):
            meeting = _Meeting(place, size, own, things, leeway, True)
            count = _choose(meeting, poses[place], poses[size], pairs, shapes, count)
        for link in range(bodies.starts[vehicle], bodies.starts[vehicle + 1]):
            other, apart = bodies.others[link], bodies.touching[link] + bodies.wanted[link]
            reach = apart + around.outlines.radii[vehicle] + around.outlines.radii[other]
            body = place_in(group, other)
            if 0 <= body < place or not come_within(
                tracks[vehicle], tracks[other], reach + 2 * leeway
            ):
                continue
            if body < 0:
                body, used = size + used, used + 1
                _copy_poses(tracks[other], poses[body])
            meeting = _Meeting(
                place, body, own, _edges(around.outlines, other, apart), leeway, True
            )
            count = _choose(meeting, poses[place], poses[body], pairs, shapes, count)
    return clearances(size, pairs[:count], shapes[:count], poses[size : size + used * (count > 0)])


@kernel
def headway_rows(
    around: Surroundings, tracks: Floats, group: Indices, past: PastPoses
) -> Clearances:
    (pairs, shapes), count = _room_for(around.outlines, len(past.pairs), tracks.shape[1]), 0
    poses = np.empty((tracks.shape[1], 3))
    for wake in range(len(past.pairs)):
        place, other = past.pairs[wake]
        own, leeway = _outline(around.outlines, group[place]), leeway_of(around, group[place])
        things = _edges(around.outlines, other, past.distances[wake])
        _copy_poses(tracks[group[place]], poses)
        meeting = _Meeting(place, len(group) + wake, own, things, leeway, False)
        count = _choose(meeting, poses, past.poses[wake], pairs, shapes, count)
    return clearances(len(group), pairs[:count], shapes[:count], past.poses)


@kernel
def _room_for(outlines: Outlines, meetings: int, samples: int) -> tuple[Indices, Floats]:
    most = meetings * samples * outlines.corners.shape[1] * _PLACES
    return np.empty((most, 4), np.int64), np.empty((most, SHAPES))


@lean_kernel
def _copy_poses(track: Floats, poses: Floats) -> None:
    for sample in range(len(track)):
        for axis in range(3):
            poses[sample, axis] = track[sample, X + axis]


@kernel
def _outline(outlines: Outlines, body: int) -> Floats:
    return outlines.corners[body, : outlines.counts[body]]


@kernel
def _fixed_things(around: Surroundings, vehicle: int) -> Floats:
    fixed, first = around.fixed, around.fixed.starts[vehicle]
    things = rows_of(around.capsules, fixed.others[first : fixed.starts[vehicle + 1]])
    for thing in range(len(things)):
        things[thing, 4] += fixed.touching[first + thing] + fixed.wanted[first + thing]
    return things


@kernel
def _edges(outlines: Outlines, body: int, distance: float) -> Floats:
    corners = _outline(outlines, body)
    edges = np.full((len(corners), 5), distance)
    for corner, row in enumerate(edges):
        row[0], row[1], row[2], row[3] = edge(corners, corner)
    return edges


@kernel
def _choose(
    meeting: _Meeting, poses: Floats, others: Floats, pairs: Indices, shapes: Floats, count: int
) -> int:
    """Write a meeting's rows after the first `count`, and return the new count."""
    corners = len(meeting.own)
    spares, chosen = np.empty((corners, _PLACES)), np.empty((corners, _PLACES, 2), np.int64)
    now = frame_at(0.0, 0.0, 0.0)
    for sample in range(len(poses)):
        there = frame_at(others[sample, 0], others[sample, 1], others[sample, 2])
        here = frame_at(poses[sample, 0], poses[sample, 1], poses[sample, 2])
        before, now = now, seen_from(there, here)
        if sample > 0 and not math.isnan(others[sample, 0]):
            _find_nearest(meeting, before, now, spares, chosen)
            count = _write(meeting, sample, now, spares, chosen, pairs, shapes, count)
    return count


@lean_kernel
def _find_nearest(
    meeting: _Meeting, before: Frame, now: Frame, spares: Floats, chosen: Indices
) -> None:
    """For each place, write the least room to spare, and the thing and its end that leave that."""
    own, things, radius = meeting.own, meeting.things, 0.0
    spares[:] = 2 * meeting.leeway
    for corner in range(len(own)):
        radius = max(radius, math.hypot(own[corner, 0], own[corner, 1]))
    for thing in range(len(things)):
        ax, ay, bx, by, distance = things[thing]
        spare = segment_distance(now[0], now[1], ax, ay, bx, by) - radius - distance
        if spare > 2 * meeting.leeway:
            continue
        is_wall = ax != bx or ay != by
        for end in range(1 + is_wall):
            _offer_point(meeting, thing, end, before, now, spares, chosen)
        (ax, ay), (bx, by) = into(now, ax, ay), into(now, bx, by)
        for corner in range(len(own) if is_wall else 0):
            spare = segment_distance(own[corner, 0], own[corner, 1], ax, ay, bx, by) - distance
            further = _STRETCHES + (spares[corner, _STRETCHES + 1] > spares[corner, _STRETCHES])
            _offer(spares, chosen, corner, further, spare, thing, 0)


@lean_kernel
def _offer_point(
    meeting: _Meeting,
    thing: int,
    end: int,
    before: Frame,
    now: Frame,
    spares: Floats,
    chosen: Indices,
) -> None:
    own, row = meeting.own, meeting.things[thing]
    x, y = into(now, row[2 * end], row[2 * end + 1])
    last_x, last_y = into(before, row[2 * end], row[2 * end + 1])
    inside = holds(own, x, y)
    for corner in range(len(own)):
        ax, ay, bx, by = edge(own, corner)
        dx, dy, gap = bx - ax, by - ay, segment_distance(x, y, ax, ay, bx, by)
        behind = dx * (y - ay) - dy * (x - ax) > 0
        # One that is inside the body is to leave through an edge that is near.
        if not behind or (inside and gap < row[4] + meeting.leeway / 4):
            along = ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy + 1e-18)
            stretch = min(max(math.floor(along * (_STRETCHES - 2)) + 1, 0), _STRETCHES - 1)
            _offer(spares, chosen, corner, stretch, (-gap if behind else gap) - row[4], thing, end)
        if meeting.moves and not inside:
            spare = segment_distance(ax, ay, last_x, last_y, x, y) - row[4]
            _offer(spares, chosen, corner, _PASSING, spare, thing, end)


@lean_kernel
def _offer(
    spares: Floats, chosen: Indices, corner: int, place: int, spare: float, thing: int, end: int
) -> None:
    if spare < spares[corner, place]:
        spares[corner, place], chosen[corner, place, 0] = spare, thing
        chosen[corner, place, 1] = end


@lean_kernel
def _write(
    meeting: _Meeting,
    sample: int,
    now: Frame,
    spares: Floats,
    chosen: Indices,
    pairs: Indices,
    shapes: Floats,
    count: int,
) -> int:
    for corner in range(len(meeting.own)):
        ax, ay, bx, by = edge(meeting.own, corner)
        for place in range(_PLACES):
            if spares[corner, place] >= 2 * meeting.leeway:
                continue
            thing, end = meeting.things[chosen[corner, place, 0]], 2 * chosen[corner, place, 1]
            pair = meeting.body, meeting.place, sample - (place == _PASSING), sample
            shape = thing[end], thing[end + 1], ax, ay, bx, by, -1.0
            if _STRETCHES <= place < _PASSING:
                pair = meeting.place, meeting.body, sample, sample
                side = _side(meeting.own, corner, now, thing)
                shape = ax, ay, thing[0], thing[1], thing[2], thing[3], side
            for column in range(len(pair)):
                pairs[count, column] = pair[column]
            for column in range(len(shape)):
                shapes[count, column] = shape[column]
            shapes[count, -1] = thing[4]
            count += 1
    return count


@lean_kernel
def _side(own: Floats, corner: int, now: Frame, wall: Floats) -> float:
    """Return the side of a wall that a corner belongs on: its own, unless it has poked through."""
    (ax, ay), (bx, by) = into(now, wall[0], wall[1]), into(now, wall[2], wall[3])
    px, py = own[corner, 0], own[corner, 1]
    left = (bx - ax) * (py - ay) - (by - ay) * (px - ax)
    for step in (-1, 1):
        qx, qy = own[(corner + step) % len(own), 0], own[(corner + step) % len(own), 1]
        beyond = (bx - ax) * (qy - ay) - (by - ay) * (qx - ax)
        crosses = offset_between_segments(px, py, qx, qy, ax, ay, bx, by) == (0.0, 0.0)
        if edges_of(own) > 1 and crosses and abs(beyond) > abs(left):
            return math.copysign(1.0, beyond)
    return math.copysign(1.0, left)
