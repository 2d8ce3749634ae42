"""Stopping to look: at floor that is about to be driven over, and at what blocks the way."""

import math
from collections import defaultdict, deque
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.following.directives import GO_TO
from ssqcqp_ros.guidance.search.blockages import BY_OBSTACLES
from ssqcqp_ros.guidance.traffic.snapshot import RouteSnapshot
from ssqcqp_ros.knowledge.perception.free_space.frontier import unseen_edge
from ssqcqp_ros.knowledge.perception.free_space.seen_floor import are_seen, sweeps_unseen
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import POSE, POSITION, TWIST, YAW
from ssqcqp_ros.navigation.behaviours.behaviour import Context, Manoeuvre
from ssqcqp_ros.reasons import Cause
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
_MOST_LOOKS, _MOST_UNSEEN = 3, 256
# for this many seconds. It is also the longest pause between two looks at what blocks a vehicle.
_LONGEST_PAUSE = 60.0
_FIRST_PAUSE = 3.0
# Remembered points within this many metres of the blind zone may be what blocks a vehicle.
_NEAR = 1.0
# It backs off until the nearest is this many metres outside the blind zone.
_BEYOND_BLIND = 0.2
# Seconds that each move may take, on top of twice what the limits need.
_SPARE_TIME = 2.0
_PULL_OUT = 2.0  # radii


@dataclass
class _State:
    """One vehicle's looking."""

    moves: deque[Manoeuvre] = field(default_factory=deque)
    deadline: float | None = None  # of the first move
    place: tuple[float, float] = (math.inf, math.inf)  # from which it last looked ahead
    looks: int = 0  # from there
    # The (x, y) of floor that looking does not show, and until when the vehicle goes round it.
    unseen: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    cannot_look: bool = False  # turning to see that floor would sweep it
    next_pull: float = -math.inf  # when it may next pull out
    moved: float = math.inf  # when it last did
    next_check: float | None = None
    pause: float = _FIRST_PAUSE
    near_memory: bool = False  # it is blocked, and near something that it no longer sees


class Looking:
    """A `Behaviour` that turns vehicles, or backs them off, until they see what they need to."""

    def __init__(self) -> None:
        self._states = defaultdict[int, _State](_State)

    def __call__(self, context: Context, taken: Collection[int]) -> dict[int, Manoeuvre]:
        situation, _, routes, checkers = context
        manoeuvres, visibilities = {}, situation.view.visibilities
        for vehicle in visibilities if situation.fleet.motion.can_stand else ():
            state, blockage = self._states[vehicle], routes.blockages.get(vehicle)
            if len(state.unseen):
                _forget_seen(state, situation, vehicle)
            if vehicle in taken or situation.holds[vehicle] or checkers[vehicle].placed:
                state.moves, state.deadline = deque(), None
            elif not state.moves and blockage and _has_room_to_pull_out(state, situation, vehicle):
                _pull_out(state, situation, vehicle)
            elif not state.moves and blockage and blockage.cause in BY_OBSTACLES:
                _check_blockage(state, situation, vehicle)
            elif not state.moves:
                state.next_check, state.pause, state.near_memory = None, _FIRST_PAUSE, False
                _check_route(state, situation, routes, vehicle)
            if _advance(state, situation, vehicle):
                manoeuvres[vehicle] = state.moves[0]
        return manoeuvres

    def unseen(self) -> Floats:
        """Return the points that looking does not show, as rows of x, y and whose they are."""
        states = self._states.items()
        rows = [one.unseen * (1, 1, 0) + (0, 0, v) for v, one in states if len(one.unseen)]
        return np.concatenate([np.zeros((0, 3)), *rows])

    def advice(self, vehicle: int, situation: Situation) -> str:
        """Return what to add to the reason for which a vehicle is blocked."""
        state, body = self._states[vehicle], situation.scenario.vehicles[vehicle]
        if len(state.unseen) and state.cannot_look:
            return str(Cause.UNSEEN_FLOOR())
        if len(state.unseen):
            return "its scanner shows nothing of the floor ahead: check it, and scan.no_return"
        if state.near_memory:
            return f"if what it saw nearby has gone, call {body.topic('clear_obstacles')}"
        return ""


def _check_route(state: _State, situation: Situation, routes: RouteSnapshot, vehicle: int) -> None:
    """Turn a vehicle that does not get on along its route: to look, or to face the route."""
    body, origin = situation.scenario.vehicles[vehicle], situation.origins[vehicle]
    if vehicle not in routes.routes or routes.progress[vehicle] >= routes.stops[vehicle]:
        state.moved = situation.time
        return
    if (np.abs(origin[TWIST]) > _STILL_SHARE * np.array(ranges(body)[1])).any():
        state.moved = situation.time
    ahead = situation.view.visibilities[vehicle].ahead
    short, stalled = ahead < _SHORT_SHARE * body.radius, situation.time - state.moved > _STALL_TIME
    oriented, stands = routes.routes[vehicle].orientation, not origin[TWIST].any()
    if not (short or stalled or (oriented and stands)):
        return
    dx, dy = routes.look_ahead(vehicle) - origin[POSITION]
    error = wrap(math.atan2(dy, dx) - origin[YAW])
    if oriented and not (short and _can_look(situation, vehicle)):
        if stalled or (stands and not len(state.unseen)):
            _go_round_unseen(state, situation, routes, vehicle)
    elif short and abs(error) < _AIMED and math.hypot(dx, dy) > ahead:
        _turn_to_unseen(state, situation, vehicle)
    elif stalled and abs(error) > _TURNED and not oriented:
        # Close to an obstacle, with no reversing, the solver may find no gain in turning further.
        state.moves.append(Manoeuvre.turn_to(origin[YAW] + error))


def _can_look(situation: Situation, vehicle: int) -> bool:
    """Whether a vehicle can turn to see the floor ahead, and sweep none that is unseen."""
    visibility, pose = situation.view.visibilities[vehicle], situation.origins[vehicle, POSE]
    if not (visibility.facings and drive_of(situation.scenario.vehicles[vehicle]).PIVOTS):
        return False
    turned = np.array([pose, (*pose[:2], visibility.facings[0])])
    return not (visibility.seen and sweeps_unseen(visibility.seen, turned))


def _go_round_unseen(
    state: _State, situation: Situation, routes: RouteSnapshot, vehicle: int
) -> None:
    """If its route is about to sweep unseen floor, have the edge of that count as an obstacle."""
    seen, route = situation.view.visibilities[vehicle].seen, routes.routes[vehicle]
    pose, radius = situation.origins[vehicle, POSE], situation.scenario.vehicles[vehicle].radius
    along = routes.progress[vehicle] + np.linspace(0, radius / 2, 6)
    poses = np.column_stack([np.interp(along, route.distances, axis) for axis in route.poses.T])
    state.moved = situation.time
    if seen and sweeps_unseen(seen, np.vstack([pose, poses])):
        edge = unseen_edge(seen, tuple(pose.tolist()), situation.scenario.planner.margin)
        until = np.full(len(edge), situation.time + _LONGEST_PAUSE)
        state.unseen, state.cannot_look = np.column_stack([edge, until]), True


def _has_room_to_pull_out(state: _State, situation: Situation, vehicle: int) -> bool:
    """Whether unseen floor may be what blocks a vehicle, and the floor ahead is seen and clear."""
    if not (state.cannot_look and len(state.unseen)) or situation.time < state.next_pull:
        return False
    room = _PULL_OUT * situation.scenario.vehicles[vehicle].radius
    return situation.view.visibilities[vehicle].ahead > room


def _pull_out(state: _State, situation: Situation, vehicle: int) -> None:
    """Drive straight on, until the floor beside the whole body is such as it has seen."""
    x, y, yaw = situation.origins[vehicle, POSE].tolist()
    way = _PULL_OUT * situation.scenario.vehicles[vehicle].radius
    ahead = np.array([x + way * math.cos(yaw), y + way * math.sin(yaw)])
    state.moves.append(Manoeuvre.go_to(ahead, Cause.LOOKING))
    state.unseen[:, 2] = situation.time + _SPARE_TIME
    state.next_pull = situation.time + _LONGEST_PAUSE / 4


def _forget_seen(state: _State, situation: Situation, vehicle: int) -> None:
    """Drop the unseen points that have expired, or that have been seen since."""
    kept, seen = state.unseen[:, 2] > situation.time, situation.view.visibilities[vehicle].seen
    if state.cannot_look:
        kept &= seen is not None and ~are_seen(seen, state.unseen[:, :2].copy())
    state.unseen = state.unseen[kept]


def _turn_to_unseen(state: _State, situation: Situation, vehicle: int) -> None:
    """Look at the floor that ends the way ahead. If that keeps failing, have routes avoid it."""
    (x, y), visibility = situation.origins[vehicle, POSITION], situation.view.visibilities[vehicle]
    if math.dist((x, y), state.place) > _SHORT_SHARE * situation.scenario.vehicles[vehicle].radius:
        state.place, state.looks = (x, y), 0
    state.looks += 1
    if state.looks > _MOST_LOOKS:
        until = np.full(len(visibility.unseen), situation.time + _LONGEST_PAUSE)
        more = np.column_stack([visibility.unseen, until])
        state.unseen, state.cannot_look = np.vstack([state.unseen, more])[-_MOST_UNSEEN:], False
        state.looks = _MOST_LOOKS - 1
    if visibility.facings:
        back = float(situation.origins[vehicle, YAW])
        state.moves.extend(Manoeuvre.turn_to(yaw) for yaw in (*visibility.facings, back))


def _check_blockage(state: _State, situation: Situation, vehicle: int) -> None:
    """Look again at remembered points that may block a vehicle, since near ones never expire."""
    now, origin = situation.time, situation.origins[vehicle]
    state.next_check = now + state.pause if state.next_check is None else state.next_check
    if now < state.next_check:
        return
    state.next_check, state.pause = None, min(4 * state.pause, _LONGEST_PAUSE)
    radius, here = situation.scenario.vehicles[vehicle].radius, origin[POSITION]
    visibility = situation.view.visibilities[vehicle]
    point = situation.view.nearest_remembered(here, max(visibility.blind_radius, radius) + _NEAR)
    state.near_memory = point is not None
    if point is None:
        return
    if 0 < (distance := math.dist(point, here)) < visibility.blind_radius + _BACKED_OFF:
        back = point + (here - point) / distance * (visibility.blind_radius + _BEYOND_BLIND)
        state.moves.append(Manoeuvre.go_to(back))
    if not visibility.all_round:
        state.moves.extend(Manoeuvre.turn_to(origin[YAW] + k * math.tau / 3) for k in (1, 2, 3))


def _advance(state: _State, situation: Situation, vehicle: int) -> bool:
    """Drop the moves that are done, or that take too long. Return whether one is left."""
    body, origin = situation.scenario.vehicles[vehicle], situation.origins[vehicle]
    while state.moves:
        mode, (x, y, yaw), *_ = state.moves[0]
        if mode == GO_TO:
            left = math.dist((x, y), origin[POSITION])
            done = left < max(_BACKED_OFF, _SHORT_SHARE * body.radius)
            needed = 2 * left / body.max_speed + math.pi / body.max_yaw_rate
        else:
            left = abs(wrap(yaw - origin[YAW]))
            done = left < _TURNED or not drive_of(body).PIVOTS
            needed = left / body.max_yaw_rate + math.sqrt(left / body.accelerations[1])
        if state.deadline is None:
            state.deadline = situation.time + _SPARE_TIME + 2 * needed
        if not done and situation.time < state.deadline:
            return True
        state.moves.popleft()
        state.deadline = None
    return False
