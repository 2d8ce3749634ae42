"""Stopping to look: at floor that is about to be driven over, and at what blocks the way."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.guidance.search.single_agent import OBSTRUCTIONS
from ssqcqp_ros.guidance.traffic.router import Router
from ssqcqp_ros.knowledge.perception.free_space.visibility import Visibility
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import POSITION, TWIST, YAW
from ssqcqp_ros.vehicles.drives import drive_of
from ssqcqp_ros.vehicles.fleet import ranges
from ssqcqp_ros.world.geometry.plane import wrap

# A vehicle looks when the seen floor ahead is shorter than this share of its radius,
_SHORT_SHARE = 0.25
# and it points within this angle of where it is to go.
_AIMED = 0.3
# A look is over within this angle of its heading, and backing off within this distance of its end.
_TURNED, _BACKED_OFF = 0.05, 0.05
# It has stalled after this many seconds below this share of its top speed and turn rate.
_STALL_TIME, _STILL_SHARE = 0.5, 0.1
# After this many looks from one place, the floor that stays unseen is routed round,
_MOST_LOOKS = 5
# for this many seconds. It is also the longest pause between two looks at what blocks a vehicle.
_LONGEST_PAUSE = 60.0
_FIRST_PAUSE = 3.0
# Remembered points within this many metres of the blind zone may be what blocks a vehicle.
_NEAR = 1.0
# It backs off until the nearest is this many metres outside the blind zone.
_BEYOND_BLIND = 0.2
# Seconds that each move may take, on top of twice what the limits need.
_SPARE_TIME = 2.0


@dataclass
class _Watch:
    """One vehicle's looking. A move is (x, y, NaN) to go somewhere, or (NaN, NaN, yaw) to turn."""

    moves: deque[tuple[float, float, float]] = field(default_factory=deque)
    deadline: float | None = None  # of the first move
    place: tuple[float, float] = (math.inf, math.inf)  # from which it last looked ahead
    looks: int = 0  # from there
    shunned: deque[tuple[float, float, float]] = field(default_factory=lambda: deque(maxlen=64))
    moved: float = math.inf  # when it last did
    next_check: float | None = None
    pause: float = _FIRST_PAUSE
    uncertainties: bool = False  # it is blocked, and near something that it cannot see


class Looking:
    """Turns vehicles, or backs them off, so that their scanners see what they need to."""

    def __init__(self, vehicles: int) -> None:
        self.moves = np.full((vehicles, 3), np.nan)  # each vehicle's present one
        self._watches: dict[int, _Watch] = {}

    @property
    def busy(self) -> Mask:
        return np.asarray(~np.isnan(self.moves).all(axis=1))

    def shunned(self, now: float) -> Floats:
        """Return the points (n, 2) that looking did not show, which routes should go round."""
        rows = [row for watch in self._watches.values() for row in watch.shunned if row[2] > now]
        return np.reshape(rows, (-1, 3))[:, :2]

    def advice(self, vehicle: int, situation: Situation) -> str:
        """Return what to add to the reason for which a vehicle is blocked."""
        watch, body = self._watches.get(vehicle, _Watch()), situation.scenario.vehicles[vehicle]
        if watch.shunned and watch.shunned[-1][2] > situation.time:
            return "; its scanner shows nothing of the floor ahead: check it, and scan.no_return"
        if watch.uncertainties:
            return f"; if what it saw nearby has gone, call {body.topic('clear_obstacles')}"
        return ""

    def update(self, situation: Situation, router: Router, free: Mask) -> None:
        """Choose the present move of each vehicle that is `free` to make one."""
        self.moves[:] = np.nan
        for vehicle, visibility in situation.view.visibilities.items():
            watch = self._watches.setdefault(vehicle, _Watch())
            if not free[vehicle]:
                watch.moves.clear()
                watch.deadline = None
                continue
            if not watch.moves:
                if router.active.faults.get(vehicle) in OBSTRUCTIONS:
                    _check_blockage(watch, situation, vehicle, visibility)
                else:
                    watch.next_check, watch.pause, watch.uncertainties = None, _FIRST_PAUSE, False
                    _check_way(watch, situation, router, vehicle, visibility)
            if _advance(watch, situation, vehicle):
                self.moves[vehicle] = watch.moves[0]


def _check_way(
    watch: _Watch, situation: Situation, router: Router, vehicle: int, visibility: Visibility
) -> None:
    """Turn a vehicle that does not get on along its route: to look, or to face the route."""
    body, origin = situation.scenario.vehicles[vehicle], situation.origins[vehicle]
    tops = ranges(body)[1]
    if (
        vehicle not in router.active.routes
        or router.active.progress[vehicle] >= router.active.stops[vehicle]
    ):
        watch.moved = situation.time
        return
    if any(abs(rate) > _STILL_SHARE * top for rate, top in zip(origin[TWIST], tops, strict=True)):
        watch.moved = situation.time
    short = visibility.ahead < _SHORT_SHARE * body.radius
    stalled = situation.time - watch.moved > _STALL_TIME
    if not (short or stalled):
        return
    dx, dy = router.active.aim(vehicle) - origin[POSITION]
    error = wrap(math.atan2(dy, dx) - origin[YAW])
    if short and abs(error) < _AIMED and math.hypot(dx, dy) > visibility.ahead:
        _look_ahead(watch, situation, vehicle, visibility)
    elif stalled and abs(error) > _TURNED and not router.active.routes[vehicle].orientation:
        # Hard by an obstacle, with no reversing, the solver may find no gain in turning further.
        watch.moves.append((math.nan, math.nan, origin[YAW] + error))


def _look_ahead(watch: _Watch, situation: Situation, vehicle: int, visibility: Visibility) -> None:
    x, y = situation.origins[vehicle, POSITION].tolist()
    if math.dist((x, y), watch.place) > _SHORT_SHARE * situation.scenario.vehicles[vehicle].radius:
        watch.place, watch.looks = (x, y), 0
    watch.looks += 1
    if watch.looks > _MOST_LOOKS:
        watch.shunned.append((*visibility.unseen, situation.time + _LONGEST_PAUSE))
        watch.looks = _MOST_LOOKS - 1
    if not math.isnan(visibility.facing):
        watch.moves.append((math.nan, math.nan, visibility.facing))


def _check_blockage(
    watch: _Watch, situation: Situation, vehicle: int, visibility: Visibility
) -> None:
    """Near marks never expire. So a blocked vehicle looks at them, ever more rarely."""
    now, origin = situation.time, situation.origins[vehicle]
    if watch.next_check is None:
        watch.next_check = now + watch.pause
    if now < watch.next_check:
        return
    watch.next_check, watch.pause = None, min(4 * watch.pause, _LONGEST_PAUSE)
    radius, here = situation.scenario.vehicles[vehicle].radius, origin[POSITION]
    point = situation.view.nearest_remembered(here, max(visibility.blind_radius, radius) + _NEAR)
    watch.uncertainties = point is not None
    if point is None:
        return
    if 0 < (distance := math.dist(point, here)) < visibility.blind_radius + _BACKED_OFF:
        x, y = point + (here - point) / distance * (visibility.blind_radius + _BEYOND_BLIND)
        watch.moves.append((x, y, math.nan))
    if not visibility.all_round:
        watch.moves.extend((math.nan, math.nan, origin[YAW] + k * math.tau / 3) for k in (1, 2, 3))


def _advance(watch: _Watch, situation: Situation, vehicle: int) -> bool:
    """Drop the moves that are done, or that take too long. Return whether one is left."""
    body, origin = situation.scenario.vehicles[vehicle], situation.origins[vehicle]
    while watch.moves:
        x, y, yaw = watch.moves[0]
        if math.isnan(yaw):
            left = math.dist((x, y), origin[POSITION])
            done = left < max(_BACKED_OFF, _SHORT_SHARE * body.radius)
            needed = 2 * left / body.max_speed + math.pi / body.max_yaw_rate
        else:
            left = abs(wrap(yaw - origin[YAW]))
            done = left < _TURNED or not drive_of(body).PIVOTS
            needed = left / body.max_yaw_rate + math.sqrt(left / body.accelerations[1])
        if watch.deadline is None:
            watch.deadline = situation.time + _SPARE_TIME + 2 * needed
        if not done and situation.time < watch.deadline:
            return True
        watch.moves.popleft()
        watch.deadline = None
    return False
