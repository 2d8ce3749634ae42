"""Which vehicles are solved together: those whose tracks come so near that one may hinder another.

Only in one problem will a vehicle give a little for another's gain. The rest are quicker alone.
"""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.vehicles.bodies.body import Surroundings, come_within

# Two hinder each other within this many times the distance to keep, plus their strides.
_NEAR = 1.25
_NO_TURN, _WAITING = -1, -2


class Groups(NamedTuple):
    members: Indices  # group after group
    starts: Indices  # where each group begins, and then the end
    turns: Indices  # for each vehicle of the fleet, the number of its group; below zero for none


@kernel
def grouped(
    order: Indices, size: int, around: Surroundings, drives: Indices, tracks: Floats
) -> Groups:
    """In order, each that has no group begins one. It grows to a size, by those of its drive."""
    members, starts = np.empty(len(order), np.int64), np.zeros(len(order) + 1, np.int64)
    turns, links, count, used = np.full(len(tracks), _NO_TURN), around.bodies, 0, 0
    for vehicle in order:
        turns[vehicle] = _WAITING
    for first in order:
        if turns[first] != _WAITING:
            continue
        members[used], turns[first], seen, used = first, count, used, used + 1
        while seen < used:
            vehicle, seen = members[seen], seen + 1
            for link in range(links.starts[vehicle], links.starts[vehicle + 1]):
                other, has_room = links.others[link], used < starts[count] + size
                may_join = has_room and turns[other] == _WAITING and drives[other] == drives[first]
                if may_join and _hinder(around, tracks, vehicle, link):
                    members[used], turns[other], used = other, count, used + 1
        count += 1
        starts[count] = used
    return Groups(members, starts[: count + 1], turns)


@lean_kernel
def _hinder(around: Surroundings, tracks: Floats, vehicle: int, link: int) -> bool:
    other, (_, _, pads, radii) = around.bodies.others[link], around.outlines
    apart = around.bodies.touching[link] + around.bodies.wanted[link]
    apart += radii[vehicle] - pads[vehicle] + radii[other] - pads[other]
    near = _NEAR * apart + around.strides[vehicle] + around.strides[other]
    return come_within(tracks[vehicle], tracks[other], near)
