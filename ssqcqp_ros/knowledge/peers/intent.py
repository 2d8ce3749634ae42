"""What an onboard planner tells its neighbours of its shape and its plans, and the bytes of that.

It serves right of way alone. Safety rests on the claim, which is in the `Commitment`.
"""

import math
import struct
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.parsing.names import checked_name

_HEAD, _ADVICE = struct.Struct("<2d8f2q4?HB"), struct.Struct("<2BH3d")
_LARGEST = 1e9


class Outcome(IntEnum):
    """What a joint search has found for one vehicle."""

    PENDING = 0  # nothing yet; it is to stand meanwhile
    REACHES_GOAL = 1
    MAKES_ROOM = 2
    NO_WAY_PAST = 3
    GAVE_UP = 4


class Advice(NamedTuple):
    outcome: Outcome = Outcome.PENDING
    route: Floats = np.zeros((0, 5))  # rows of (x, y, yaw or NaN, arrival, departure)


class Intent(NamedTuple):
    """With the defaults, it is that of a disc which is to stay at its goal."""

    yaw: float = 0.0
    goal_yaw: float = math.nan
    # The capsule that its route reserves, in its own frame. With no radius, the disc round it.
    body: tuple[float, ...] = (0.0,) * 5
    lever: float = 0.0  # as in `Orientation`
    stay: float = math.inf  # the seconds for which it needs its route's end
    stood: float = 0.0  # seconds since it last moved
    group: int = 0  # the number of the joint plan that it follows or stands for, or zero
    awaited: int = 0  # the `name_key` of the one for which it waits, or zero
    pending: bool = False  # it stands, until it has its route in that plan
    blocked: bool = False  # its route does not end at its goal
    stalled: bool = False  # a joint search has found no way for it
    gives_way: bool = False  # its goal is only where it stood idle
    yaws: Floats = np.zeros(0)  # at each point of its route; none for a disc that pivots
    advice: Mapping[str, Advice] = {}  # by name, for the others of a group that it leads

    def to_bytes(self) -> bytes:
        numbers = self.yaw, self.goal_yaw, *self.body, self.lever, self.stay, self.stood
        flags = self.pending, self.blocked, self.stalled, self.gives_way
        counts = len(self.yaws), len(self.advice)
        parts = [_HEAD.pack(*numbers, self.group, self.awaited, *flags, *counts)]
        parts.append(self.yaws.astype("<f4").tobytes())
        for name, (outcome, route) in self.advice.items():
            # Places and times go as offsets from the first, so that four bytes are enough.
            letters, (x, y, time) = name.encode(), route[0, [0, 1, 3]] if len(route) else (0, 0, 0)
            parts += [_ADVICE.pack(outcome, len(letters), len(route), x, y, time), letters]
            parts.append((route - (x, y, 0, time, time)).astype("<f4").tobytes())
        return b"".join(parts)

    @classmethod
    def of(cls, data: bytes, points: int) -> "Intent":
        """Read one whose route has so many points. Raises ValueError or struct.error if damaged."""
        yaw, goal_yaw, *values, yaw_count, advised = _HEAD.unpack_from(data)
        body, (lever, stay, stood, *rest) = tuple(values[:5]), values[5:]
        yaws, at = np.frombuffer(data, "<f4", yaw_count, _HEAD.size).astype(float), _HEAD.size
        at, advice = at + 4 * yaw_count, {}
        for _ in range(advised):
            outcome, letters, rows, x, y, time = _ADVICE.unpack_from(data, at)
            at += _ADVICE.size + letters
            offsets = np.frombuffer(data, "<f4", 5 * rows, at).reshape(-1, 5)
            route = offsets + np.array([x, y, 0.0, time, time])
            is_whole = rows != 1 and (rows > 0) == (outcome != Outcome.PENDING)
            if not (is_whole and (np.abs(route[:, [0, 1, 3]]) < 1e18).all()):
                raise ValueError("its advice is out of range")
            advice[checked_name(data[at - letters : at].decode())] = Advice(Outcome(outcome), route)
            at += 20 * rows
        in_range = (np.abs([yaw, *body, lever, stood, *yaws]) < _LARGEST).all() and stay >= 0
        if not (in_range and at == len(data) and yaw_count in (0, points)):
            raise ValueError("an intent is out of range")
        return cls(yaw, goal_yaw, body, lever, stay, stood, *rest)._replace(
            yaws=yaws, advice=advice
        )
