"""What each vehicle's schedule in the reservation table stands for, and where it ends."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.no_waiting import hold_before_zones
from ssqcqp_ros.guidance.route import ENTERED, FROM, RADIUS, RESERVATION, TINY, Route, making_way
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.traffic.reservation_table import ReservationTable
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.reasons import Reason
from ssqcqp_ros.vehicles.hulls import placed
from ssqcqp_ros.vehicles.renumbering import Renumbering

# The kinds of schedule: none, since the vehicle has no goal; time to get out of the way, until it
# has a route; a route with an open end; and a route that ends with a stay for ever.
UNSCHEDULED, MAKING_WAY, OPEN, FINAL = range(4)


class Schedules:
    """All changes to the reservation table go through here."""

    def __init__(self, routing: RoutingInput) -> None:
        count = len(routing.origins)
        self.table = ReservationTable(count, routing.cell_size)
        self.kinds = np.full(count, UNSCHEDULED)
        self.ends = np.full((count, 3), np.nan)  # the pose at which each schedule ends
        self.blocked = np.zeros(count, bool)  # that pose is not its goal
        self.last_legs: dict[int, Leg] = {}
        # Those whose schedules the present run has changed, and whether it has cancelled them.
        self.unsettled: dict[int, bool] = {}

    @property
    def routed(self) -> Mask:
        return np.asarray(self.kinds >= OPEN)

    def out_of_step(self, routing: RoutingInput, routed: Mask) -> list[int]:
        """Return those who follow no route, and whose schedules do not show where they stand."""
        stands = np.hypot(*(self.ends[:, :2] - routing.positions).T) < routing.half_widths / 4
        shown = (self.kinds == MAKING_WAY) & stands
        return np.flatnonzero(routing.has_goal & ~routed & ~shown).tolist()

    def release(self, goalless: Mask) -> bool:
        """Drop the schedules of those who are obstacles now. Return whether there were any."""
        vehicles = np.flatnonzero(goalless & (self.kinds != UNSCHEDULED)).tolist()
        for vehicle in vehicles:
            self.table.replace(vehicle, np.zeros((0, RESERVATION)))
            self.kinds[vehicle], self.ends[vehicle] = UNSCHEDULED, np.nan
        return bool(vehicles)

    def cancel(self, routing: RoutingInput, vehicle: int, seconds: float) -> None:
        """Leave a vehicle without a route, but with some seconds to get out of the way."""
        poses = np.array([routing.origins[vehicle, POSE], routing.goals[vehicle]])
        spots = placed(routing.bounding[vehicle], poses[: 1 + routing.is_final[vehicle]])
        self.table.replace(vehicle, making_way(spots, vehicle, seconds))
        self.kinds[vehicle], self.ends[vehicle] = MAKING_WAY, poses[0]
        self.blocked[vehicle] = False
        self.unsettled[vehicle] = True

    def reserve(
        self,
        routing: RoutingInput,
        vehicle: int,
        route: Route,
        blockage: Reason | None,
        onward: bool = False,
    ) -> Leg:
        """Write the route to a vehicle's goal, as a new schedule or `onward` from the old one."""
        waypoints = routing.waypoints[vehicle]
        stay = math.inf if blockage else routing.stay(vehicle)
        rows = route.reservations(vehicle, routing.bounding[vehicle, RADIUS], stay=stay)
        hold_before_zones(rows, route.points, routing.zones, routing.standoff(vehicle))
        if onward:
            start = self.table.extend(vehicle, rows, waypoints.dwell)
        else:
            start = self.table.replace(vehicle, rows)
        self.kinds[vehicle] = FINAL if stay == math.inf else OPEN
        leg = Leg(route, waypoints, routing.targets[vehicle], start, blockage)
        self.ends[vehicle], self.last_legs[vehicle] = route.poses[-1], leg
        self.blocked[vehicle] = blockage is not None
        self.unsettled.setdefault(vehicle, False)
        return leg

    def settle(self, pads: Floats | None) -> None:
        """End a run of prioritised planning. See `ReservationTable.settle`."""
        self.table.settle(pads)
        self.unsettled = {}

    def arrival(self, vehicle: int, mileage: float = math.inf) -> float:
        """Return when a vehicle comes to a mileage, or else to the end of its schedule."""
        rows = self.table.schedule(vehicle)
        return float(rows[int(rows[:-1, ENTERED].searchsorted(mileage - TINY)), FROM])

    def renumber(self, change: Renumbering) -> set[int]:
        """Return the vehicles whose schedules were changed by a run that will not end now."""
        self.table.renumber(change)
        self.kinds, self.ends = change.rows(self.kinds, UNSCHEDULED), change.rows(self.ends, np.nan)
        self.blocked = change.rows(self.blocked, False)
        self.last_legs, unsettled = change.keys(self.last_legs), change.keys(self.unsettled)
        self.unsettled = {}
        return set(unsettled)
