"""What each vehicle's line in the timetable stands for, and where it ends."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.route import FROM, RADIUS, RESERVATION, Route, making_way
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.traffic.reservation_table import ReservationTable
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.vehicles.hulls import placed

# What a line is: none, since the vehicle has no goal; time to get out of the way, until it has a
# route; a route with an open end; or one with a stay for ever.
UNSCHEDULED, MAKING_WAY, OPEN, FINAL = range(4)


class Schedules:
    """All changes to the timetable go through here."""

    def __init__(self, routing: RoutingInput) -> None:
        count = len(routing.origins)
        self.table = ReservationTable(count, routing.bucket_size)
        self.kinds = np.full(count, UNSCHEDULED)
        self.ends = np.full((count, 3), np.nan)  # the pose at which each line ends
        self.last_legs: dict[int, Leg] = {}
        # Those whose lines the present round has changed, and whether it has cancelled them.
        self.unsettled: dict[int, bool] = {}

    @property
    def routed(self) -> Mask:
        return np.asarray(self.kinds >= OPEN)

    def out_of_step(self, routing: RoutingInput, routed: Mask) -> list[int]:
        """Return those who follow no route, and whose lines do not show where they stand."""
        stands = np.hypot(*(self.ends[:, :2] - routing.positions).T) < routing.half_widths / 4
        shown = (self.kinds == MAKING_WAY) & stands
        return np.flatnonzero(routing.has_goal & ~routed & ~shown).tolist()

    def release(self, goalless: Mask) -> bool:
        """Drop the lines of those who are obstacles now. Return whether there were any."""
        vehicles = np.flatnonzero(goalless & (self.kinds != UNSCHEDULED)).tolist()
        for vehicle in vehicles:
            self.table.replace(vehicle, np.zeros((0, RESERVATION)))
            self.kinds[vehicle], self.ends[vehicle] = UNSCHEDULED, np.nan
        return bool(vehicles)

    def cancel(self, routing: RoutingInput, vehicle: int, seconds: float) -> None:
        """Leave a vehicle without a route, but with some seconds to get out of the way."""
        poses = np.array([routing.origins[vehicle, POSE], routing.goals[vehicle]])
        spots = placed(routing.bounding[vehicle], poses[: 1 + routing.is_final(vehicle)])
        self.table.replace(vehicle, making_way(spots, vehicle, seconds))
        self.kinds[vehicle], self.ends[vehicle] = MAKING_WAY, poses[0]
        self.unsettled[vehicle] = True

    def reserve(
        self, routing: RoutingInput, vehicle: int, route: Route, fault: str | None, onward: bool
    ) -> Leg:
        """Write the route to a brief's goal, as a new line or `onward` from the end of the old."""
        errand = routing.errands[vehicle]
        stay = math.inf if fault else routing.stay(vehicle)
        rows = route.reservations(vehicle, routing.bounding[vehicle, RADIUS], stay=stay)
        if onward:
            start = self.table.extend(vehicle, rows, errand.dwell)
        else:
            start = self.table.replace(vehicle, rows)
        self.kinds[vehicle], self.ends[vehicle] = (
            FINAL if stay == math.inf else OPEN,
            route.poses[-1],
        )
        leg = self.last_legs[vehicle] = Leg(
            route, errand, errand.done, routing.targets[vehicle], start, fault
        )
        self.unsettled.setdefault(vehicle, False)
        return leg

    def settle(self, pads: Floats | None) -> None:
        """End a round. See `ReservationTable.settle`."""
        self.table.settle(pads)
        self.unsettled = {}

    def arrival(self, vehicle: int) -> float:
        """Return when a vehicle comes to the end of its line."""
        return float(self.table.schedule(vehicle)[-1, FROM])

    def renumber(self, sources: Indices) -> set[int]:
        """Return those whose lines were changed by a round that will not end now."""
        olds = dict(enumerate(sources.tolist()))
        self.table.renumber(sources)
        self.kinds = np.where(sources < 0, UNSCHEDULED, self.kinds[sources])
        self.ends = np.where(sources[:, None] < 0, np.nan, self.ends[sources])
        self.last_legs = {
            new: self.last_legs[old] for new, old in olds.items() if old in self.last_legs
        }
        unsettled, self.unsettled = self.unsettled, {}
        return {new for new, old in olds.items() if old in unsettled}
