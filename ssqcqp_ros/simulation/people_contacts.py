"""The simulator's check for contact with people."""

import numpy as np
import shapely

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.simulation.contacts import FAR, Gap
from ssqcqp_ros.simulation.crowd import Crowd
from ssqcqp_ros.simulation.solids import Places, Solid, swept_gap
from ssqcqp_ros.world.scenario import Scenario

_TOWARD = 0.1  # m/s, from which on a vehicle is said to have driven into someone


class PeopleWatch:
    """Keeps a run's least gap to a person, and says whose doing the first contact was."""

    def __init__(self, scenario: Scenario) -> None:
        self.least, self._names = Gap(), scenario.names
        self._solids = [Solid.of_vehicle(vehicle) for vehicle in scenario.vehicles]
        self._radii = np.array([vehicle.radius for vehicle in scenario.vehicles])

    def follow(self, poses: Floats, times: Floats, before: Places, crowd: Crowd) -> str | None:
        """Take in the vehicles' poses (vehicles, times, 3), while the crowd came from `before`."""
        places, steps = poses[..., :2] @ (1, 1j), crowd.places - before
        ways = np.abs(np.diff(places)).sum(axis=1)[:, None] + np.abs(steps)
        rough = np.abs(places[:, :1] - before) - self._radii[:, None] - crowd.radii - ways
        shares, contact = (times - times[0]) / (times[-1] - times[0]), None
        for vehicle, person in np.argwhere(rough < min(self.least.metres, FAR)).tolist():
            path = before[person] + shares * steps[person]
            body = Solid.of(shapely.Point(0, 0), crowd.radii[person])
            walked = np.column_stack([path.real, path.imag, 0 * shares])
            gap = Gap(swept_gap(self._solids[vehicle], poses[vehicle], body, walked), vehicle)
            self.least = min(self.least, gap)
            if gap.touches and contact is None:
                offset, step = path[-1] - places[vehicle, -1], np.diff(places[vehicle]).sum()
                drove = (step * offset.conjugate()).real > _TOWARD * abs(offset) * np.ptp(times)
                how = "drove into" if drove else "was walked into by"
                contact = f"{self._names[vehicle]} {how} person {person} at {times[0]:.2f} s"
        return contact
