"""Bringing as many of a group to their goals as can be. The others only make room."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.joint.effort import Effort
from ssqcqp_ros.guidance.joint.group import Member
from ssqcqp_ros.guidance.joint.search import joint_routes
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.search.sipp.search import Failure
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.reasons import Cause, Reason

MOST_NAMED = 3  # vehicles, in a reason
# For the search with all goals, for each with fewer, and for each member. A thousand take about a
# second, in which the group stands and no other vehicle gets a route.
_SLICES, _LATER_SLICES, _SLICES_EACH = 3500, 1200, 10


class Wish(NamedTuple):
    member: Member
    blockage: Reason | None  # why it has no goal


def wish_of(
    routing: RoutingInput, vehicle: int, blockage: Reason | None, reachability: Reachability
) -> Sliced[Wish]:
    """Find a vehicle's solo path, unless it has a blockage already."""
    solo = blockage or (yield from reachability.solo(routing, vehicle))[1]
    if isinstance(solo, Reason):
        return Wish(Member.making_room(routing, vehicle), solo)
    return Wish(Member(vehicle, routing.goals[vehicle], solo.poses), None)


def head_start(routing: RoutingInput) -> float:
    """Return the seconds that those in a group's way get to leave.

    A joint plan's times begin after them. That sets the order of passing, and delays nobody.
    """
    return 2 * max(map(routing.leaving_time, np.flatnonzero(routing.has_goal).tolist()))


def best_effort(
    routing: RoutingInput, wishes: list[Wish], parked: Floats, gap: float, seed: int
) -> Sliced[tuple[dict[int, Route], dict[int, Reason]]]:
    """Return a route for each, and the reasons of those whose routes do not end at their goals.

    After each failure twice as many give up their goals. Those who are to stay there do so
    before those who only visit, since they can come afterwards; and else the earlier in the list.
    """
    members = {member.vehicle: member for member, _ in wishes}
    blockages = {member.vehicle: blockage for member, blockage in wishes if blockage}
    bound = sorted(members.keys() - blockages.keys(), key=list(members).index)
    bound.sort(key=lambda vehicle: (not routing.giving_way[vehicle], not routing.is_final[vehicle]))
    for vehicle, holder in _crowded_out(routing, bound).items():
        blockages[vehicle] = Cause.YIELDING(routing.scenario.vehicles[holder].name)
        bound.remove(vehicle)
    failures: dict[int, Failure] = {}
    while True:
        making_room = {v: Member.making_room(routing, v) for v in members.keys() - set(bound)}
        effort = Effort((_LATER_SLICES if failures else _SLICES) + _SLICES_EACH * len(members))
        group = list((members | making_room).values())
        routes = yield from joint_routes(routing, group, parked, gap, seed, effort)
        if not isinstance(routes, Failure):
            break
        count = len(failures) or 1
        failures, bound = failures | dict.fromkeys(bound[:count], routes), bound[count:]
        if not bound:
            routes = {vehicle: routing.staying(vehicle) for vehicle in members}
            break
    visitors = [vehicle for vehicle in bound if not routing.is_final[vehicle]]
    for vehicle, failure in failures.items():
        names = _nearest(routing, vehicle, visitors or [v for v in members if v != vehicle])
        if visitors:
            blockages[vehicle] = Cause.YIELDING(names[0])
        elif failure is Failure.CLOSED_IN and names:
            blockages[vehicle] = Cause.NO_WAY_PAST(names)
        else:
            blockages[vehicle] = Cause.NO_WAY_FOUND()
    seconds = head_start(routing)
    return {v: route.setting_off_after(seconds) for v, route in routes.items()}, blockages


def _crowded_out(routing: RoutingInput, vehicles: list[int]) -> dict[int, int]:
    """Return those whose goals overlap that of another, and who that is.

    One that is there already keeps its goal, unless it is idle; and else the last in the list.
    """
    ranked = sorted(vehicles, key=lambda v: bool(routing.placed[v] and not routing.giving_way[v]))
    kept, losers, widths = list[int](), {}, routing.half_widths
    for vehicle in ranked[::-1]:
        apart = np.hypot(*(routing.goals[kept, :2] - routing.goals[vehicle, :2]).T)
        if len(near := np.flatnonzero(apart < widths[kept] + widths[vehicle])):
            losers[vehicle] = kept[near[0]]
        else:
            kept.append(vehicle)
    return losers


def _nearest(routing: RoutingInput, vehicle: int, others: list[int]) -> tuple[str, ...]:
    others = sorted(others, key=lambda other: math.dist(*routing.positions[[vehicle, other]]))
    return tuple(routing.scenario.vehicles[other].name for other in others[:MOST_NAMED])
