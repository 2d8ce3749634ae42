"""The rule of who goes first, which differs between a central planner and an onboard one."""

from typing import NamedTuple, Protocol

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.guidance.traffic.active_routes import ActiveRoutes
from ssqcqp_ros.vehicles.renumbering import Renumbering
from ssqcqp_ros.world.scenario import Scenario

# A generator that yields after each slice, and returns the new legs of each vehicle that has any.
RoutingJob = Sliced[dict[int, list[Leg]]]


class Ticket(NamedTuple):
    """A vehicle's turn to be routed."""

    vehicle: int
    afresh: bool  # from where it is; or else with the legs that it has
    number: int  # it counts the turns from one, and so seeds what is left to chance


class TrafficPolicy(Protocol):
    def due(self, routing: RoutingInput, active: ActiveRoutes) -> dict[int, bool]:
        """Return who needs a turn though their routes still serve; each with `Ticket.afresh`."""

    def reserve(
        self, routing: RoutingInput, active: ActiveRoutes, ticket: Ticket, searches: Reachability
    ) -> RoutingJob:
        """Find and reserve a vehicle's route. That may give others new routes too."""

    def cancelled(self) -> list[int]:
        """Return who must stop, since the job under way plans for them from where they stand."""

    def precedences(self, routing: RoutingInput, active: ActiveRoutes) -> Floats | None:
        """Return all precedence constraints in order, or None if unchanged. Called once a tick."""

    def name_of(self, awaited: int, scenario: Scenario) -> str:
        """Name the vehicle for which a precedence constraint waits, given its OTHER."""

    def renumber(self, change: Renumbering) -> set[int]:
        """Drop any job under way, as vehicles join or leave. Return whose routes that loses."""
