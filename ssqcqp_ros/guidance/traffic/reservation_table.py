"""The reservation table: who has which floor, and when. It is changed one vehicle at a time.

A vehicle's *schedule* is its reservations in the order of driving: a stay, a move, a stay, and so
on. Each is a capsule and a span of time. Places on a schedule are told by *mileage*, which only
ever rises: a schedule that replaces another begins beyond that one's end. So all precedence
constraints about the old one count as met, and need not be looked for.

The last stay lasts for ever at a last goal. Elsewhere it is an *open end*, and lasts only as long
as the vehicle needs to get away. Others may reserve that place for later, and then wait for it.

The table takes whatever it is given: the searches keep reservations apart. It guarantees that every
two which are near each other, and apart in time, get a precedence constraint.

Source: Silver, "Cooperative pathfinding", AIIDE 2005, whose table has cells and time steps.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.cost_to_go import CostGrid, add_flow
from ssqcqp_ros.guidance.route import (
    AT,
    ENTERED,
    FROM,
    LEAST,
    MILEAGES,
    OTHER,
    OWNER,
    PASSED,
    PAST,
    RESERVATION,
    SOFT,
    TINY,
    UNTIL,
    WAITER,
)
from ssqcqp_ros.guidance.traffic.precedence import (
    NO_PRECEDENCES,
    first_clashes,
    in_order,
    precedences_of,
    retime,
)
from ssqcqp_ros.vehicles.renumbering import Renumbering
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, gather
from ssqcqp_ros.world.geometry.plane import capsule_distance

_LEAST_ROOM = 1024  # rows


class ReservationTable:
    """Times count from the last `retime`. A row that is no longer in a schedule has no owner."""

    def __init__(self, vehicles: int, cell_size: float) -> None:
        self._spans = np.zeros((vehicles, 2), np.int64)  # each schedule's rows
        self._mileages = np.zeros((vehicles, 2))  # at which each schedule began, and ends
        self._unordered: dict[int, float] = {}  # the mileage from which each has no constraints yet
        self._precedences, self._settled = [NO_PRECEDENCES], np.zeros(vehicles)
        self.traffic, self._used = HashGrid.of(np.zeros((0, RESERVATION)), cell_size), 0

    def schedule(self, vehicle: int) -> Floats:
        return self.traffic.rows[slice(*self._spans[vehicle])]

    def replace(self, vehicle: int, rows: Floats) -> float:
        """Give a vehicle a new schedule, measured from zero. Return the mileage where it begins."""
        start = self._mileages[vehicle, 1] + 1
        self._unordered[vehicle] = self._mileages[vehicle, 0] = start
        self._write(vehicle, _from_mileage(rows, start))
        return float(start)

    def extend(self, vehicle: int, rows: Floats, pause: float) -> float:
        """Carry a schedule on from its open end, after a pause. Return the mileage there."""
        schedule = self.schedule(vehicle)
        start = float(schedule[-1, ENTERED])
        rows = _from_mileage(rows, start)
        rows[0, FROM], rows[0, LEAST] = schedule[-1, FROM], rows[0, LEAST] + pause
        self._unordered.setdefault(vehicle, start)
        self._write(vehicle, np.concatenate([schedule[:-1], rows]))
        return start

    def settle(self, pads: Floats | None) -> None:
        """Order all that was written: reservations within `pads` of each other get a constraint."""
        for vehicle, start in self._unordered.items():
            schedule = self.schedule(vehicle)
            if pads is not None:
                new = schedule[schedule[:, ENTERED] >= start]
                self._precedences.append(precedences_of(new, self.traffic, pads))
        self._unordered, self._settled = {}, self._mileages[:, 0].copy()

    def precedences(self, mileages: Floats, slack: Floats) -> Floats:
        """Return the settled constraints that are not yet met, and are at most `slack` behind."""
        precedences = np.concatenate(self._precedences)
        waiters, others = precedences[:, WAITER].astype(int), precedences[:, OTHER].astype(int)
        matters = precedences[:, AT] >= np.maximum(mileages - slack, self._settled)[waiters] - TINY
        matters &= precedences[:, PAST] > np.maximum(mileages, self._settled)[others] + TINY
        kept = precedences[matters]
        self._precedences = [in_order(kept) if len(self._precedences) > 1 else kept]
        return self._precedences[0]

    def retime(self, mileages: Floats, rested: Floats, slack: Floats) -> None:
        """Count all times from now, as early as the order allows.

        `rested` shortens a first stay. Below zero it holds a vehicle up, wherever that is.
        """
        retime(self.traffic.rows, self._spans, self.precedences(mileages, slack), mileages, rested)
        self._index(self.traffic.rows)

    def count_flows(self, grid: CostGrid) -> None:
        grid.flows[:] = 0.0
        _count_flows(grid, self.traffic.rows, self._spans)

    def met_along(
        self, points: Floats, reach: float, since: float, ends_only: bool, among: Mask
    ) -> list[int]:
        """Return those whose schedules, or their two ends, are near some points; soonest first."""
        firsts = _first_meetings(self.traffic, self._spans, points.copy(), reach, since, ends_only)
        met = np.flatnonzero(among & (firsts[:, 0] < np.inf))
        return met[np.lexsort(firsts[met].T[::-1])].tolist()

    def clashing(self, rows: Floats, pads: Floats, among: Mask) -> list[int]:
        """Return those who have floor within the pads of some reservations, at the same time."""
        gaps, closest = np.minimum(pads[int(rows[0, OWNER])], pads), np.full(len(pads), np.inf)
        clashes = first_clashes(rows, self.traffic, gaps, closest, TINY)
        return np.flatnonzero(among & (clashes < np.inf)).tolist()

    def renumber(self, change: Renumbering) -> None:
        places, old = change.new_places, change.old_places
        precedences = np.concatenate(self._precedences)
        precedences[:, [WAITER, OTHER]] = places[precedences[:, [WAITER, OTHER]].astype(int)]
        both_stay = (precedences[:, [WAITER, OTHER]] >= 0).all(axis=1)
        self._precedences = [in_order(precedences[both_stay])]
        self._spans, self._mileages = change.rows(self._spans, 0), self._mileages[old]
        self._unordered, self._settled = {}, self._settled[old]
        self._repack(0)

    def _write(self, vehicle: int, rows: Floats) -> None:
        self.schedule(vehicle)[:, OWNER], self._spans[vehicle] = -1, 0
        if self._used + len(rows) > len(self.traffic.rows):
            self._repack(len(rows))
        first, self._used = self._used, self._used + len(rows)
        self.traffic.rows[first : self._used], self._spans[vehicle] = rows, (first, self._used)
        self._mileages[vehicle, 1] = rows[:, PASSED].max(initial=self._mileages[vehicle, 0])
        self.traffic = self.traffic.listing(_lasting(self.traffic.rows, self._spans[[vehicle]]))

    def _repack(self, more: int) -> None:
        counts = np.diff(self._spans).ravel()
        ends = counts.cumsum()
        rows = np.zeros((max(2 * (ends[-1] + more), _LEAST_ROOM), RESERVATION))
        in_use = np.arange(ends[-1]) + np.repeat(self._spans[:, 1] - ends, counts)
        rows[: ends[-1]] = self.traffic.rows[in_use]
        rows[: ends[-1], OWNER] = np.repeat(np.arange(len(counts)), counts)
        self._spans, self._used = np.column_stack([ends - counts, ends]), int(ends[-1])
        self._index(rows)

    def _index(self, rows: Floats) -> None:
        self.traffic = HashGrid.of(rows, self.traffic.size, _lasting(rows, self._spans))


@kernel
def _lasting(rows: Floats, spans: Indices) -> Indices:
    """Return those rows of some schedules that last for any time. Most stays do not."""
    lasting, count = np.empty((spans[:, 1] - spans[:, 0]).sum(), np.int64), 0
    for schedule in range(len(spans)):
        for row in range(spans[schedule, 0], spans[schedule, 1]):
            lasting[count] = row
            count += rows[row, UNTIL] > rows[row, FROM]
    return lasting[:count]


def _from_mileage(rows: Floats, start: float) -> Floats:
    rows = rows.copy()
    rows[rows[:, PASSED] != SOFT, MILEAGES] += start
    return rows


@lean_kernel
def _count_flows(grid: CostGrid, rows: Floats, spans: Indices) -> None:
    for vehicle in range(len(spans)):
        for stay in range(spans[vehicle, 0], spans[vehicle, 1] - 2, 2):
            if rows[stay + 1, PASSED] != SOFT:
                add_flow(grid, rows[stay, 0], rows[stay, 1], rows[stay + 2, 0], rows[stay + 2, 1])


@kernel
def _first_meetings(
    traffic: HashGrid, spans: Indices, points: Floats, reach: float, since: float, ends_only: bool
) -> Floats:
    """Return for each owner the first point that it comes near, and when; or infinity."""
    rows, firsts = traffic.rows, np.full((len(spans), 2), np.inf)
    for point in range(len(points)):
        x, y = points[point, 0], points[point, 1]
        for row in traffic.found[: gather(traffic, x, y, x, y, reach)]:
            owner = int(rows[row, OWNER])
            if owner < 0 or (ends_only and spans[owner, 0] + 1 < row < spans[owner, 1] - 1):
                continue
            sooner = point <= firsts[owner, 0] and rows[row, FROM] < firsts[owner, 1]
            lasts = rows[row, UNTIL] > since
            if sooner and lasts and capsule_distance(x, y, x, y, rows[row]) < reach:
                firsts[owner, 0], firsts[owner, 1] = point, rows[row, FROM]
    return firsts
