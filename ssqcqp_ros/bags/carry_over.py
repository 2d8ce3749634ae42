"""What a planner knows at the start of a piece, as far as a replay of that piece alone needs it."""

from typing import Any, NamedTuple

from ssqcqp_ros.bags import events
from ssqcqp_ros.knowledge.observations import Cancel, Goals, Observation
from ssqcqp_ros.planning.planner import Planner
from ssqcqp_ros.world.geometry.shapes import Pose
from ssqcqp_ros.world.scenario import Scenario


class CarryOver(NamedTuple):
    requests: list[Observation]
    # For each vehicle where its odometry's zero lies, and whether a localiser has said so.
    origins: dict[str, tuple[Pose, bool]]

    @classmethod
    def of(cls, planner: Planner) -> "CarryOver":
        requests: list[Observation] = [*planner.knowledge.requests.holds()]
        for name in planner.scenario.places:
            goals, dwell, *_, first = planner.waypoints(name)
            requests.append(Goals(name, goals, dwell, first=first) if goals else Cancel(name))
        transforms = {one.name: one.map_to_odom for one in planner.knowledge.vehicles}
        return cls(requests, {n: (t.origin, bool(t.corrected)) for n, t in transforms.items()})

    @classmethod
    def from_entry(cls, entry: dict[str, Any], scenario: Scenario, source: str) -> "CarryOver":
        requests = (events.event_of(one, scenario, source) for one in entry["requests"])
        origins = {n: ((x, y, yaw), known) for n, ((x, y, yaw), known) in entry["origins"].items()}
        return cls([one for one in requests if one], origins)

    def entry(self, scenario: Scenario) -> dict[str, Any]:
        requests = [events.entry_of(one, scenario) for one in self.requests]
        return {"requests": requests, "origins": self.origins}

    def apply(self, planner: Planner, now: float) -> None:
        """Bring a new planner to this."""
        for vehicle in planner.knowledge.vehicles:
            vehicle.map_to_odom.resume(*self.origins[vehicle.name])
        for observation in self.requests:
            planner.observe(observation, now)
