"""What each vehicle's line in the timetable stands for, and where it ends."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.errand import Leg
from ssqcqp_ros.guidance.route import BOOKING, FROM, RADIUS, Route, making_way
from ssqcqp_ros.guidance.timetable import Timetable
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.vehicles.hulls import placed

# What a line is: none, since the vehicle has no goal; time to get out of the way, until it has a
# route; a route with an open end; or one with a stay for ever.
NO_LINE, MAKING_WAY, OPEN, FINAL = range(4)


class Ledger:
    """All changes to the timetable go through here."""

    def __init__(self, brief: Brief) -> None:
        count = len(brief.origins)
        self.table = Timetable(count, brief.bucket_size)
        self.kinds = np.full(count, NO_LINE)
        self.ends = np.full((count, 3), np.nan)  # the pose at which each line ends
        self.last_legs: dict[int, Leg] = {}
        # Those whose lines the present round has changed, and whether it has cancelled them.
        self.unsettled: dict[int, bool] = {}

    @property
    def routed(self) -> Mask:
        return np.asarray(self.kinds >= OPEN)

    def out_of_step(self, brief: Brief, routed: Mask) -> list[int]:
        """Return those who follow no route, and whose lines do not show where they stand."""
        stands = np.hypot(*(self.ends[:, :2] - brief.positions).T) < brief.girths / 4
        shown = (self.kinds == MAKING_WAY) & stands
        return np.flatnonzero(brief.has_goal & ~routed & ~shown).tolist()

    def release(self, goalless: Mask) -> bool:
        """Drop the lines of those who are obstacles now. Return whether there were any."""
        vehicles = np.flatnonzero(goalless & (self.kinds != NO_LINE)).tolist()
        for vehicle in vehicles:
            self.table.replace(vehicle, np.zeros((0, BOOKING)))
            self.kinds[vehicle], self.ends[vehicle] = NO_LINE, np.nan
        return bool(vehicles)

    def cancel(self, brief: Brief, vehicle: int, seconds: float) -> None:
        """Leave a vehicle without a route, but with some seconds to get out of the way."""
        poses = np.array([brief.origins[vehicle, POSE], brief.goals[vehicle]])
        spots = placed(brief.spines[vehicle], poses[: 1 + brief.is_final(vehicle)])
        self.table.replace(vehicle, making_way(spots, vehicle, seconds))
        self.kinds[vehicle], self.ends[vehicle] = MAKING_WAY, poses[0]
        self.unsettled[vehicle] = True

    def book(
        self, brief: Brief, vehicle: int, route: Route, fault: str | None, onward: bool
    ) -> Leg:
        """Write the route to a brief's goal, as a new line or `onward` from the end of the old."""
        errand = brief.errands[vehicle]
        stay = math.inf if fault else brief.stay(vehicle)
        rows = route.bookings(vehicle, brief.spines[vehicle, RADIUS], stay=stay)
        if onward:
            start = self.table.extend(vehicle, rows, errand.dwell)
        else:
            start = self.table.replace(vehicle, rows)
        self.kinds[vehicle], self.ends[vehicle] = (
            FINAL if stay == math.inf else OPEN,
            route.poses[-1],
        )
        leg = self.last_legs[vehicle] = Leg(
            route, errand, errand.done, brief.targets[vehicle], start, fault
        )
        self.unsettled.setdefault(vehicle, False)
        return leg

    def settle(self, pads: Floats | None) -> None:
        """End a round. See `Timetable.settle`."""
        self.table.settle(pads)
        self.unsettled = {}

    def arrival(self, vehicle: int) -> float:
        """Return when a vehicle comes to the end of its line."""
        return float(self.table.line(vehicle)[-1, FROM])

    def renumber(self, sources: Indices) -> set[int]:
        """Return those whose lines were changed by a round that will not end now."""
        olds = dict(enumerate(sources.tolist()))
        self.table.renumber(sources)
        self.kinds = np.where(sources < 0, NO_LINE, self.kinds[sources])
        self.ends = np.where(sources[:, None] < 0, np.nan, self.ends[sources])
        self.last_legs = {
            new: self.last_legs[old] for new, old in olds.items() if old in self.last_legs
        }
        unsettled, self.unsettled = self.unsettled, {}
        return {new for new, old in olds.items() if old in unsettled}
