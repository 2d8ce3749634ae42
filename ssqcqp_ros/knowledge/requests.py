"""What the fleet has been asked to do: each vehicle's goals, and who is to stand still."""

import itertools
from collections.abc import Sequence

from ssqcqp_ros.knowledge.observations import Halt, Standby
from ssqcqp_ros.knowledge.waypoints import NO_WAYPOINTS, Waypoints
from ssqcqp_ros.reasons import Cause, Reason
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import Vehicle


class Requests:
    """By vehicle name. The fleet's stop, a vehicle's stop and standby are each lifted alone."""

    def __init__(self, scenario: Scenario) -> None:
        self.waypoints: dict[str, Waypoints] = {}
        self.standby, self._serials = False, itertools.count(1)
        self._stopped: set[str] = set()  # "" is the fleet
        for vehicle in scenario.vehicles:
            self.send(vehicle.name, vehicle.waypoints, vehicle.dwell)

    def send(
        self, name: str, goals: Sequence[tuple[float, ...]], dwell: float = 0, request_id: str = ""
    ) -> None:
        """Replace a vehicle's goals. With none, they are cancelled."""
        listed = Waypoints(tuple(goals), dwell, next(self._serials), request_id)
        self.waypoints[name] = listed if goals else NO_WAYPOINTS

    def on_halt(self, halt: Halt | Standby) -> None:
        if isinstance(halt, Standby):
            self.standby = halt.inactive
        elif halt.stopped:
            self._stopped.add(halt.vehicle)
        else:
            self._stopped.discard(halt.vehicle)

    def hold(self, vehicle: Vehicle) -> Reason | None:
        if self.standby:
            return Cause.INACTIVE()
        if "" in self._stopped:
            return Cause.FLEET_STOPPED()
        return Cause.STOPPED(vehicle.topic("resume")) if vehicle.name in self._stopped else None

    def reconfigure(self, old: Scenario, new: Scenario) -> None:
        """A vehicle keeps its present goals, unless those of its file have changed."""
        before = {vehicle.name: vehicle.waypoints for vehicle in old.vehicles}
        for vehicle in new.vehicles:
            if before.get(vehicle.name) != vehicle.waypoints:
                self.send(vehicle.name, vehicle.waypoints, vehicle.dwell)
        self.waypoints = {name: self.waypoints[name] for name in new.names}
        self._stopped &= {"", *new.names}
