"""The simulated people: where they are, and what scanners and a detector see of them."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge.observations import Detection, Detections
from ssqcqp_ros.simulation.solids import Places
from ssqcqp_ros.simulation.walkers import OnPath, Recorded, Walker
from ssqcqp_ros.world.environment.floor import Floor
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.pedestrian import Pedestrian
from ssqcqp_ros.world.trajectory_file import read_trajectories

# As shares of a person's radius: that of a leg, how far each is to the side, and its swing.
_LEG, _HIP, _SWING = 0.24, 0.4, 0.64
_CYCLE = 1.4  # metres, for a step with each leg
_BRISK = 1.0  # m/s, from which on the legs swing fully
_DETECTOR_NOISE = 0.03  # metres


class Crowd:
    """Arrays have a row for each person. Places are x + iy, and NaN for one who is not there."""

    def __init__(self, scenario: Scenario, source: str = "scenario") -> None:
        self._walkers, keys, world = list[Walker](), list[Pedestrian](), scenario.world
        fixed = (one.shape_at(0.0) for one in world.obstacles if one.is_fixed)
        floor = Floor(fixed, world.occupancy) if scenario.simulation.people else Floor()
        for index, one in enumerate(scenario.simulation.people):
            try:
                rows = read_trajectories(one.trajectories) if one.trajectories else []
            except InputError as error:
                key = f"{source}: simulation.people[{index}].trajectories"
                raise InputError(f"{key}: {error}") from None
            self._walkers += [Recorded(own, one.begin) for own in rows] or [OnPath(one, floor)]
            keys += [one] * (len(self._walkers) - len(keys))
        self.radii = np.array([one.radius for one in keys])
        self._detected = np.array([one.detected for one in keys], bool)
        self._sizes = np.array([vehicle.radius for vehicle in scenario.vehicles])
        self._random = np.random.default_rng([scenario.simulation.seed, 7])
        self.places, self._velocities = self._places(), np.zeros(len(keys), complex)
        self._walked, self._headings = np.zeros((2, len(keys)))

    def advance(self, time: float, seconds: float, poses: Floats) -> None:
        """Move everyone on from a time, at which the vehicles have some poses."""
        if not self._walkers or seconds <= 0:
            return
        vehicles, before = np.column_stack([poses[:, :2], self._sizes]), self.places
        for walker in self._walkers:
            walker.advance(time, seconds, vehicles)
        self.places = self._places()
        steps = np.nan_to_num(self.places - before)
        self._velocities, self._walked = steps / seconds, self._walked + np.abs(steps)
        self._headings = np.where(steps == 0, self._headings, np.angle(steps))

    def legs(self) -> tuple[Floats, Floats]:
        """Return the legs of all who are there, as discs (x, y, radius), and their velocities."""
        there = np.tile(~np.isnan(self.places), 2)
        swing = np.minimum(np.abs(self._velocities) / _BRISK, 1.0)
        swing *= _SWING * np.sin(math.tau * self._walked / _CYCLE)
        left = self.radii * (swing + 1j * _HIP) * np.exp(1j * self._headings)
        places = np.append(self.places + left, self.places - left)[there]
        velocities = np.tile(self._velocities, 2)[there]
        discs = np.column_stack([places.real, places.imag, np.tile(_LEG * self.radii, 2)[there]])
        return discs, np.column_stack([velocities.real, velocities.imag])

    def detections(self, stamp: float) -> list[Detections]:
        """Return the detector's message, if the scenario has anyone whom it reports."""
        if not self._detected.any():
            return []
        seen = self._detected & ~np.isnan(self.places)
        noise = self._random.normal(0, _DETECTOR_NOISE, (seen.sum(), 2))
        places = self.places[seen] + noise @ (1, 1j)
        pairs = zip(places.tolist(), self.radii[seen].tolist(), strict=True)
        return [Detections(stamp, [Detection(at.real, at.imag, radius) for at, radius in pairs])]

    def _places(self) -> Places:
        return np.array([np.nan if w.place is None else w.place for w in self._walkers], complex)


def places_along(scenario: Scenario, times: list[float], states: Floats) -> tuple[Places, Floats]:
    """Return everyone's places (times, people) during a traced run, and their radii."""
    crowd = Crowd(scenario)
    places = [crowd.places]
    for time, seconds, poses in zip(times, np.diff(times).tolist(), states, strict=False):
        crowd.advance(time, seconds, poses)
        places.append(crowd.places)
    return np.array(places), crowd.radii
