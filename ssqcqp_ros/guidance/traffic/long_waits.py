"""Noticing that a vehicle waits longer than was foreseen when its route was chosen."""

import math

import numpy as np

from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.traffic.active_routes import ActiveRoutes

# Seconds of standing after which a vehicle's arrival is worked out anew; and by which that must
# have slipped for another route to be looked for.
_LONG_WAIT, _SLIP = 3.0, 3.0


class LongWaits:
    def __init__(self) -> None:
        self._since: dict[int, float] = {}  # it has stood at a precedence constraint
        self._expected: dict[int, float] = {}  # each one's arrival, when its route was chosen
        self._searched: dict[int, float] = {}  # the slip at which that was last reconsidered

    def expect(self, legs: dict[int, list[Leg]], now: float) -> None:
        for vehicle, own in legs.items():
            self._expected[vehicle] = now + float(own[-1].route.times[-1, 0])
            self._searched.pop(vehicle, None)

    def due(self, routing: RoutingInput, active: ActiveRoutes) -> list[int]:
        """Return who has waited long. A joint plan is not changed for one of its members."""
        waiting = np.flatnonzero(active.waiting & active.routed).tolist()
        alone = (v for v in waiting if not (active.legs[v][0].group or v in active.blockages))
        self._since = {vehicle: self._since.get(vehicle, routing.time) for vehicle in alone}
        return [v for v, since in self._since.items() if routing.time > since + _LONG_WAIT]

    def take(self, vehicle: int, now: float) -> bool:
        """Return whether a vehicle is due. If so, it is not again until it has waited as long."""
        is_due = now > self._since.get(vehicle, math.inf) + _LONG_WAIT
        if is_due:
            self._since[vehicle] = now
        return is_due

    def slip(self, vehicle: int, arrival: float) -> float:
        """Return by how much an arrival is later than expected; zero if that is not worth a search.

        After a search that changed nothing, it has to slip as much again.
        """
        slip = arrival - self._expected.get(vehicle, arrival)
        if slip < max(_SLIP, 2 * self._searched.get(vehicle, 0.0)):
            return 0.0
        self._searched[vehicle] = slip
        return slip
