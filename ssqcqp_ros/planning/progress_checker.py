"""Keeping statuses true: a vehicle that gets nowhere does not go on saying that it drives.

It looks only at where vehicles are and at what they say, so it holds whatever has gone wrong. Time
counts against a vehicle while it says `driving`, while it waits for a route or for floor, and
while it waits for one that waits for it in turn or gets nowhere. Once it has used up its
patience it is `blocked`, until it makes progress. Routing goes on meanwhile.
"""

import math
from collections.abc import Collection

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.search.sipp.smoothing import speed_limits
from ssqcqp_ros.guidance.traffic.snapshot import RouteSnapshot
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import OMEGA, POSITION, V
from ssqcqp_ros.reasons import DRIVING, Cause, Report, Status

PATIENCE = 8.0  # seconds, on top of those of half a turn and of a stop

_SLOW = 0.2  # of the speed that is allowed: any less is no progress
# A route that is still followed after this share of the patience is advancing, or the route monitor
# would have dropped it. That is how shuffling in a bay counts as progress.
_PROVEN = 0.7
_UNDER_WAY = Status.DRIVING, Status.WAITING
_GRACE = 3.0  # seconds: of good cause that lift a verdict, and then to set off in
_QUEUE = 24  # with so many waiting for routes, that may take twice as long
_ROUTING = Report(Status.WAITING, Cause.ROUTING())
_SOON_OVER = Cause.ROUTING, Cause.AWAITING_CLAIM
_NO_PROGRESS = Report(Status.BLOCKED, Cause.NO_PROGRESS())


class ProgressChecker:
    def __init__(self, vehicles: int) -> None:
        self._places = np.full((vehicles, 2), np.nan)  # where each last made progress
        self._counted = np.zeros(vehicles)  # seconds since then that count against it
        self._excused = np.zeros(vehicles)  # seconds for which it has had good cause
        self._goals: list[tuple[int, int]] = [(0, 0)] * vehicles
        # For each that has stood for a while: its route, and its count and progress when noted.
        self._routes: dict[int, tuple[Route | None, float, float]] = {}
        self._verdicts: dict[int, Report] = {}

    def corrected(
        self,
        reports: tuple[Report, ...],
        situation: Situation,
        routes: RouteSnapshot,
        goals: list[tuple[int, int]],
        standing: Collection[str],
    ) -> tuple[Report, ...]:
        """`goals` change with each vehicle's goal. `standing` get nowhere under other planners."""
        fleet, period = situation.fleet, situation.scenario.planner.period
        patience = PATIENCE + math.pi / fleet.upper[:, OMEGA]
        patience += fleet.upper[:, V] / fleet.change[:, V] * period
        advanced = self._has_advanced(situation, routes, patience)
        advanced |= [new != old for new, old in zip(goals, self._goals, strict=True)]
        advanced |= [one.status in (Status.ARRIVED, Status.IDLE) for one in reports]
        advanced |= [hold is not None for hold in situation.holds]
        self._places[advanced], self._counted[advanced] = situation.origins[advanced, POSITION], 0
        self._verdicts = {v: verdict for v, verdict in self._verdicts.items() if not advanced[v]}
        self._goals, result = goals, list(reports)
        unrouted = {vehicle for vehicle, report in enumerate(reports) if report == _ROUTING}
        queueing = _QUEUE / (_QUEUE + len(unrouted))
        for vehicle in np.flatnonzero(~advanced).tolist():
            verdict = self._verdict(vehicle, reports, situation, standing)
            seconds = period * (queueing if vehicle in unrouted else 1.0)
            self._count(vehicle, verdict, seconds, float(patience[vehicle]))
            if vehicle in self._verdicts and reports[vehicle].status in _UNDER_WAY:
                result[vehicle] = self._verdicts[vehicle]
        return tuple(result)

    def _count(self, vehicle: int, verdict: Report | None, seconds: float, patience: float) -> None:
        """A verdict is lifted after a spell of good cause, or once people have let it go."""
        held = self._verdicts.get(vehicle)
        self._excused[vehicle] = 0.0 if verdict else self._excused[vehicle] + seconds
        is_freed = held and held.status is Status.WAITING and verdict == _NO_PROGRESS
        if held and (is_freed or self._excused[vehicle] > _GRACE):
            del self._verdicts[vehicle]
            self._counted[vehicle] = patience - _GRACE
        if verdict:
            self._counted[vehicle] += seconds
            if self._counted[vehicle] > patience:
                self._verdicts[vehicle] = verdict

    def _has_advanced(self, situation: Situation, routes: RouteSnapshot, patience: Floats) -> Mask:
        fleet, positions = situation.fleet, situation.origins[:, POSITION]
        moved = np.nan_to_num(np.hypot(*(positions - self._places).T), nan=np.inf)
        enough = np.minimum(fleet.radii, _SLOW * patience * fleet.upper[:, V])
        advanced, known, self._routes = moved > enough, self._routes, {}
        for vehicle in np.flatnonzero(~advanced & (self._counted > 1.0)).tolist():
            route, counted = routes.routes.get(vehicle), float(self._counted[vehicle])
            progress = float(routes.progress[vehicle])
            mark = known.get(vehicle)
            mark = mark if mark and mark[0] is route else (route, counted, progress)
            top, zones = fleet.upper[vehicle, V], situation.scenario.world.driving_zones
            (limit,) = speed_limits(zones, positions[[vehicle]], fleet.radii[vehicle], top)
            is_proven = counted - mark[1] > _PROVEN * patience[vehicle]
            advanced[vehicle] = moved[vehicle] > _SLOW * patience[vehicle] * limit or (
                is_proven and progress - mark[2] > enough[vehicle] / 4
            )
            if not advanced[vehicle]:
                self._routes[vehicle] = mark
        return np.asarray(advanced)

    def _verdict(
        self,
        vehicle: int,
        reports: tuple[Report, ...],
        situation: Situation,
        standing: Collection[str],
    ) -> Report | None:
        """Return what a vehicle is to say if it goes on like this; None if it has good cause."""
        status, reason = reports[vehicle]
        if status is Status.DRIVING and reason and reason.cause is Cause.DODGING:
            return Report(Status.WAITING, reason)
        if status is Status.DRIVING or (reason and reason.cause in _SOON_OVER):
            return _NO_PROGRESS
        chain, places = [vehicle], situation.scenario.places
        while name := _awaited(reports[chain[-1]]):
            if name not in places:
                return Report(Status.BLOCKED, Cause.DEADLOCK(name)) if name in standing else None
            if places[name] == vehicle:
                return Report(Status.BLOCKED, Cause.DEADLOCK(_awaited(reports[vehicle])))
            if places[name] in chain:
                return _NO_PROGRESS
            chain.append(places[name])
        last = chain[-1]
        is_stuck = self._counted[last] > PATIENCE / 2 and reports[last] == DRIVING
        return _NO_PROGRESS if last != vehicle and is_stuck else None


def _awaited(report: Report) -> str:
    status, reason = report
    waits = status is Status.WAITING and reason and reason.cause is Cause.YIELDING
    return str(reason.subjects[0]) if waits and reason else ""
