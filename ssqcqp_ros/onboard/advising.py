"""The joint search on board one vehicle, for itself and its neighbours. The result is advice."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ssqcqp_ros.guidance.joint.goals import MOST_NAMED, best_effort, wish_of
from ssqcqp_ros.guidance.joint.routes import route_along
from ssqcqp_ros.guidance.leg import Leg
from ssqcqp_ros.guidance.routing_input import RoutingInput, needs_orientation
from ssqcqp_ros.guidance.search.blockages import goal_blockage
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.guidance.traffic.precedence import precedence_pads
from ssqcqp_ros.knowledge.peers.intent import Advice, Outcome
from ssqcqp_ros.knowledge.restrictions import areas_entered
from ssqcqp_ros.knowledge.waypoints import Waypoints
from ssqcqp_ros.mpc.track import FIELDS, POSE
from ssqcqp_ros.onboard.claim import leeway
from ssqcqp_ros.onboard.neighbours import Neighbour
from ssqcqp_ros.reasons import Cause, Reason
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.hulls import Hulls
from ssqcqp_ros.world.sections.vehicle import Vehicle

_OUTCOMES = {Cause.NO_WAY_PAST: Outcome.NO_WAY_PAST, Cause.NO_WAY_FOUND: Outcome.GAVE_UP}


def advise(
    routing: RoutingInput,
    members: Sequence[Neighbour],
    outsiders: Sequence[Neighbour],
    roster: Sequence[Vehicle],
    seed: int,
) -> Sliced[list[Advice]]:
    """Return advice for this vehicle, and then for each of the members."""
    group, wishes = _with_members(routing, members, roster), []
    for vehicle in range(1 + len(members)):
        has_given_up = vehicle > 0 and members[vehicle - 1].intent.stalled
        blockage = goal_blockage(group, vehicle, np.full_like(group.goals, np.nan))
        blockage = Cause.YIELDING("") if has_given_up else blockage
        wishes.append((yield from wish_of(group, vehicle, blockage, Reachability())))
    staying = [other.end_capsule for other in outsiders if other.stay == math.inf]
    gap = float(precedence_pads(group).max()) + leeway(group.half_widths.max(), group.margin)
    routes, blockages = yield from best_effort(
        group, wishes, np.reshape(staying, (-1, 5)), gap, seed
    )
    advice = []
    for vehicle in range(1 + len(members)):
        route = routes[vehicle].delayed(routing.time)
        outcome = Outcome.REACHES_GOAL
        if vehicle in blockages:
            outcome = _OUTCOMES.get(blockages[vehicle].cause, Outcome.MAKES_ROOM)
        advice.append(Advice(outcome, np.hstack([route.poses, route.times])))
    return advice


def advised_leg(
    routing: RoutingInput, advice: Advice, mates: Sequence[str], stalled: Reason | None
) -> Leg | None:
    """Return the leg that some advice gives this vehicle; None if it was for another goal or body.

    One that was `stalled` stays so, if it was only asked to make room.
    """
    poses, times, names = advice.route[:, :3].copy(), advice.route[:, 3:].copy(), tuple(mates)
    blockage = {
        Outcome.MAKES_ROOM: stalled or Cause.YIELDING(names[0]),
        Outcome.NO_WAY_PAST: Cause.NO_WAY_PAST(names[:MOST_NAMED]),
        Outcome.GAVE_UP: Cause.NO_WAY_FOUND(),
    }.get(advice.outcome)
    miss = math.dist(poses[-1, :2], routing.goals[0, :2])
    if (np.isnan(poses[:, 2]) == routing.oriented[0]).any():
        return None
    if blockage is None and miss > routing.scenario.planner.goal_tolerance:
        return None
    route = replace(route_along(routing, 0, poses), times=times)
    return Leg(route, routing.waypoints[0], routing.targets[0], blockage=blockage)


def _with_members(
    routing: RoutingInput, members: Sequence[Neighbour], roster: Sequence[Vehicle]
) -> RoutingInput:
    """Return the input that a central planner would have for this vehicle and some neighbours."""
    own, known = routing.scenario.vehicles[0], {body.name: body for body in roster}
    bodies = [known.get(other.name) or _presumed(own, other) for other in members]
    scenario = routing.scenario.with_vehicles((own, *bodies))
    fleet, hulls, origins = Fleet.of(scenario), Hulls.of(scenario), np.zeros((len(members), FIELDS))
    origins[:, POSE] = np.reshape([other.pose for other in members], (-1, 3))
    goals = np.reshape([(*other.goal, other.intent.goal_yaw) for other in members], (-1, 3))
    # One that only visits its goal has some other after it.
    counts = [1 if other.intent.stay == math.inf else 2 for other in members]
    lists = [Waypoints((other.goal,) * count) for other, count in zip(members, counts, strict=True)]
    there = np.hypot(*(goals - origins[:, POSE])[:, :2].T) < scenario.planner.goal_tolerance
    origins = np.vstack([routing.origins, origins])
    entered = areas_entered(routing.floor, scenario, hulls, origins[:, POSE])
    return replace(
        routing,
        scenario=scenario,
        fleet=fleet,
        hulls=hulls,
        origins=origins,
        intrusions={**entered, **routing.intrusions},
        radii=np.append(routing.radii, fleet.radii[1:]),
        waypoints=[*routing.waypoints, *lists],
        goals=np.vstack([routing.goals, goals]),
        placed=np.append(routing.placed, there),
        rested=np.zeros(len(fleet.radii)),
        giving_way=np.array([*routing.giving_way, *(other.intent.gives_way for other in members)]),
        oriented=needs_orientation(fleet, hulls),
        blind=np.append(routing.blind, np.zeros(len(members), bool)),
    )


def _presumed(own: Vehicle, other: Neighbour) -> Vehicle:
    """A neighbour that the scenario lacks is taken for a disc that pivots, and is as quick."""
    limits = {"max_speed": own.max_speed, "max_yaw_rate": own.max_yaw_rate}
    return Vehicle.model_validate({"name": other.name, "radius": other.head.radius, **limits})
