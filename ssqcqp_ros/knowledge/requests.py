"""What the fleet has been told to do: each vehicle's goals, and who is to stand still."""

from dataclasses import dataclass

from ssqcqp_ros.knowledge.observations import Halt, Standby
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import Vehicle


@dataclass(frozen=True, eq=False)
class Waypoints:
    """Goals in the world frame, to be visited in order. A new one begins at its first."""

    goals: tuple[tuple[float, ...], ...]
    dwell: float = 0.0
    order: object = None  # the observation that asked for it


class Requests:
    """All by the vehicle's name. The fleet's stop, a vehicle's and standby are lifted apart."""

    def __init__(self, scenario: Scenario) -> None:
        self.waypoints = {vehicle.name: _written(vehicle) for vehicle in scenario.vehicles}
        self._stopped: set[str] = set()  # "" is the fleet
        self.standby = False

    def send(self, name: str, itinerary: Waypoints | None) -> None:
        self.waypoints[name] = itinerary

    def on_halt(self, halt: Halt | Standby) -> None:
        if isinstance(halt, Standby):
            self.standby = halt.inactive
        elif halt.stopped:
            self._stopped.add(halt.vehicle)
        else:
            self._stopped.discard(halt.vehicle)

    def hold(self, vehicle: Vehicle) -> str | None:
        if self.standby:
            return "the planner is not active; configure and activate it"
        if "" in self._stopped:
            return "stopped on request; call the resume service to go on"
        if vehicle.name in self._stopped:
            return f"stopped on request; call {vehicle.topic('resume')} to go on"
        return None

    def reconfigure(self, old: Scenario, new: Scenario) -> None:
        """A vehicle keeps its present goals, unless those of its file have changed."""
        before = {vehicle.name: vehicle.waypoints for vehicle in old.vehicles}
        self.waypoints = {
            vehicle.name: self.waypoints[vehicle.name]
            if before.get(vehicle.name) == vehicle.waypoints
            else _written(vehicle)
            for vehicle in new.vehicles
        }
        self._stopped &= {"", *new.names}


def _written(vehicle: Vehicle) -> Waypoints | None:
    return Waypoints(vehicle.waypoints, vehicle.dwell) if vehicle.waypoints else None
