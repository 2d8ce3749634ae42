"""All of one vehicle's sensors: whether it may drive by them, and what they see between them."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.odometry.stamps import is_stale
from ssqcqp_ros.knowledge.perception.filters.fleet_filter import shape_of
from ssqcqp_ros.knowledge.perception.free_space.presumed import PresumedFloor
from ssqcqp_ros.knowledge.perception.free_space.seen_floor import (
    SeenFloor,
    room_straight,
    unseen_ahead,
)
from ssqcqp_ros.knowledge.perception.free_space.visibility import Visibility
from ssqcqp_ros.knowledge.perception.sensor_state import SensorState
from ssqcqp_ros.reasons import Cause, Reason
from ssqcqp_ros.world.geometry.plane import wrap
from ssqcqp_ros.world.sections.vehicle import Vehicle

# The way is examined as far as the vehicle needs to stop after this many seconds at top speed.
_FORESIGHT = 1.0


class SensorSet(dict[str, SensorState]):
    """By topic, each sensor that has been heard."""

    def __init__(self) -> None:
        super().__init__()
        self.presumed = PresumedFloor()

    @property
    def blind_radius(self) -> float:
        return max((state.blind_radius for state in self.values()), default=0.0)

    def hold(self, body: Vehicle, now: float, ahead: float) -> Reason | None:
        """Say why the vehicle cannot drive by its sensors `ahead` seconds from now."""
        for sensor in body.declared:
            state, kind, topic = self.get(sensor.topic), sensor.type, body.topic(sensor.topic)
            heard = state.heard if state else None
            if heard is not None and not is_stale(now - heard, sensor.timeout, ahead):
                continue
            several = len(body.declared) > 1
            if state and state.fault:
                cause = Cause.ONE_SENSOR_UNUSABLE if several else Cause.SENSOR_UNUSABLE
                return cause(kind, topic, state.fault)
            if heard is None:
                return Cause.NO_SENSOR_DATA(kind, topic)
            cause = Cause.ONE_SENSOR_STALE if several else Cause.SENSOR_STALE
            return cause(kind, topic, sensor.timeout)
        return None

    def visibility(self, body: Vehicle, pose: Floats, now: float) -> Visibility | None:
        """Floor counts as seen if any declared sensor has seen it. None if there is no such."""
        sensors = [state for each in body.declared if (state := self.get(each.topic)) and state.fan]
        if not sensors:
            return None
        speed, radius = body.top_speed, body.radius
        most = speed * _FORESIGHT + speed**2 / (2 * body.accelerations[0]) + 4 * radius
        shape = shape_of(body)
        seen = SeenFloor.union([state.seen(shape, now) for state in sensors])
        seen = seen._replace(presumed=self.presumed.rows(seen.own - radius, body.start_clearance))
        x, y, yaw = pose.tolist()

        def room(turn: float, speed: float) -> float:
            return room_straight(seen, (x, y, yaw), turn, most) if speed else 0.0

        ahead = room(0.0, speed)
        unseen = unseen_ahead(seen, (x, y, yaw), radius) if ahead < radius else np.zeros((0, 2))
        return Visibility(
            ahead=ahead,
            behind=room(math.pi, speed),
            sides=(room(math.pi / 2, body.lateral_speed), room(-math.pi / 2, body.lateral_speed)),
            unseen=unseen,
            facings=_facings(sensors, pose, unseen),
            all_round=any(state.sees_all_round for state in sensors),
            blind_radius=self.blind_radius,
            seen=None if any(state.sees_all for state in sensors) else seen.copy(),
        )


def _facings(sensors: list[SensorState], pose: Floats, places: Floats) -> tuple[float, ...]:
    """Return the furthest turn to each side that some places need to be seen, the smaller first."""
    turns = np.full(len(places), np.nan)
    for state in sensors if len(places) else ():
        own = state.turns_to_see(pose, places)
        turns = np.where(np.isnan(turns) | (np.abs(own) < np.abs(turns)), own, turns)
    turns = turns[~np.isnan(turns)]
    extremes = {float(turns.min(initial=0.0)), float(turns.max(initial=0.0))} - {0.0}
    return tuple(wrap(float(pose[2]) + turn) for turn in sorted(extremes, key=abs))
