"""The way from a vehicle's sensors to the planner, where readings are lost, held up or misdated."""

import dataclasses
from collections import defaultdict, deque
from collections.abc import Iterable
from typing import TypeAlias

from ssqcqp_ros.knowledge.observations import LaserScan, Localisation, Odometry, PointCloud
from ssqcqp_ros.simulation.schedule import INSTANT, Schedule
from ssqcqp_ros.world.sections.faults import ClockOffset, Delay, Dropout

Reading: TypeAlias = Odometry | Localisation | LaserScan | PointCloud

# How the types of each sensor's faults begin.
_SENSORS = {Odometry: "odom", Localisation: "localiser", LaserScan: "scan", PointCloud: "scan"}
_ORDER = {kind: place for place, kind in enumerate(_SENSORS)}


class Transit:
    """Each topic keeps its order. When a delay ends, all that it held up arrives at once."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._queues: dict[tuple[str, str], deque[tuple[float, Reading]]] = defaultdict(deque)

    def carry(self, readings: Iterable[Reading], time: float, clock: float) -> list[Reading]:
        """Send readings at a time of the run. Return those that arrive, by the planner's clock."""
        lost = {(fault.vehicle, fault.type) for _, fault in self._schedule.active(Dropout, time)}
        delays, offsets = defaultdict[tuple[str, str], float](float), defaultdict[str, float](float)
        for _, late in self._schedule.active(Delay, time):
            key = late.vehicle, late.type
            delays[key] = max(delays[key], min(late.delay, late.until - time))
        for _, wrong in self._schedule.active(ClockOffset, time):
            offsets[wrong.vehicle] += wrong.offset
        if not (lost or delays or offsets or any(self._queues.values())):
            return _by_kind(readings)
        for reading in readings:
            name, sensor = reading.vehicle, _SENSORS[type(reading)]
            if offsets[name]:
                reading = dataclasses.replace(reading, stamp=reading.stamp + offsets[name])
            if (name, f"{sensor}_dropout") not in lost:
                due = clock + delays[name, f"{sensor}_delay"]
                self._queues[name, sensor].append((due, reading))
        arrived = []
        for queue in self._queues.values():
            while queue and queue[0][0] <= clock + INSTANT:
                arrived.append(queue.popleft()[1])
        return _by_kind(arrived)


def _by_kind(readings: Iterable[Reading]) -> list[Reading]:
    return sorted(readings, key=lambda reading: _ORDER[type(reading)])
