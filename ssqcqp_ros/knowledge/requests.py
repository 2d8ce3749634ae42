"""What the fleet has been asked to do: each vehicle's goals, and who is to stand still."""

import itertools

from ssqcqp_ros.knowledge.observations import Halt, Hold, Standby, StateFault
from ssqcqp_ros.knowledge.waypoints import NO_WAYPOINTS, Waypoints
from ssqcqp_ros.reasons import Cause, Reason
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import Vehicle


class Requests:
    """By vehicle name. Each kind of hold, and each vehicle's stop, is lifted alone."""

    def __init__(self, scenario: Scenario) -> None:
        self.waypoints: dict[str, Waypoints] = {}
        self.standby, self._serials = False, itertools.count(1)
        self.stopped: set[str] = set()  # "" is the fleet
        self.state_fault = ""
        for vehicle in scenario.vehicles:
            self.send(vehicle.name, Waypoints(vehicle.waypoints, vehicle.dwell))

    def send(self, name: str, asked: Waypoints = NO_WAYPOINTS) -> None:
        """Replace a vehicle's goals. With none, they are cancelled."""
        listed = asked._replace(serial=next(self._serials))
        self.waypoints[name] = listed if asked.goals else NO_WAYPOINTS

    def on_halt(self, halt: Hold) -> None:
        if isinstance(halt, Standby):
            self.standby = halt.inactive
        elif isinstance(halt, StateFault):
            self.state_fault = halt.text
        elif halt.stopped:
            self.stopped.add(halt.vehicle)
        else:
            self.stopped.discard(halt.vehicle)

    def holds(self) -> list[Hold]:
        """Return the observations that would bring about the holds in force."""
        stops = (Halt(True, name) for name in sorted(self.stopped))
        return [Standby(self.standby), StateFault(self.state_fault), *stops]

    def hold(self, vehicle: Vehicle) -> Reason | None:
        if self.state_fault:
            return Cause.STATE_UNUSABLE(self.state_fault)
        if self.standby:
            return Cause.INACTIVE()
        if "" in self.stopped:
            return Cause.FLEET_STOPPED()
        return Cause.STOPPED(vehicle.topic("resume")) if vehicle.name in self.stopped else None

    def reconfigure(self, old: Scenario, new: Scenario) -> None:
        """A vehicle keeps its present goals, unless those of its file have changed."""
        before = {vehicle.name: vehicle.waypoints for vehicle in old.vehicles}
        for vehicle in new.vehicles:
            if before.get(vehicle.name) != vehicle.waypoints:
                self.send(vehicle.name, Waypoints(vehicle.waypoints, vehicle.dwell))
        self.waypoints = {name: self.waypoints[name] for name in new.names}
        self.stopped &= {"", *new.names}
