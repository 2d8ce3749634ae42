"""The joint search of a group: on ever finer roadmaps, and over ever more of the floor.

On each roadmap the search is complete, within a limit on its work. It returns `CLOSED_IN` only if
the finest roadmap of all the floor that the group can reach has no plan. The vehicles outside the
group are left out, since they could only make it harder.
"""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.guidance.joint.astar import astar
from ssqcqp_ros.guidance.joint.effort import Effort
from ssqcqp_ros.guidance.joint.group import Group, Member, Resolution, Shapes
from ssqcqp_ros.guidance.joint.lacam import lacam
from ssqcqp_ros.guidance.joint.lns import shortened
from ssqcqp_ros.guidance.joint.roadmap.graph import Roadmap, roadmap_of
from ssqcqp_ros.guidance.joint.roadmap.layer import Layer, offsets_of
from ssqcqp_ros.guidance.joint.routes import timed, untimed_route
from ssqcqp_ros.guidance.joint.timetable import Agility
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.sipp.search import Failure
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.mpc.track import YAW, V
from ssqcqp_ros.vehicles.drives import DRIVES

_HANDFUL = 6  # vehicles, up to which A* is tried first

_RESOLUTIONS = (
    Resolution(1.3, 1.0, 0.4),  # room to turn a corner past a neighbour
    Resolution(1.05, 1.0, 0.15),  # as many places as fit
    Resolution(1.05, 1.0, 0.15, shapes=Shapes.POSES),
    Resolution(0.5, 0.4, 0.05, along_walls=True, shapes=Shapes.POSES),
)
# A lattice of poses lacks many ways. So it takes this to show that there is none.
_PROOF = _RESOLUTIONS[-1]._replace(shapes=Shapes.INNER_DISCS)
_REACHES = 12, 60, 300  # radii of the largest vehicle, to each side of the members' paths


class _Plan(NamedTuple):
    members: list[tuple[Member, int]]  # in the roadmap's order, each with the number of its layer
    layers: list[Layer]
    roadmap: Roadmap
    moves: Indices


def joint_routes(
    routing: RoutingInput,
    members: list[Member],
    parked: Floats,
    gap: float,
    seed: int,
    effort: Effort,
) -> Sliced[dict[int, Route] | Failure]:
    """Return a route for each member. Those that come within a `gap` do so at different times.

    `parked` are the capsules of other vehicles, which it had better leave where they are. The
    `effort` is for finding a plan, and not for shortening it.
    """
    radius = float(routing.fleet.radii[[member.vehicle for member in members]].max())
    for reach in _REACHES:
        group, tried, failures = Group(routing, members, reach * radius), [], []
        for resolution in _RESOLUTIONS:
            shapes = [is_disc for is_disc, _ in group.kinds(resolution)]
            if (resolution.spacing, shapes) in tried:
                continue
            tried.append((resolution.spacing, shapes))
            plan = yield from effort.spend(_plan_on(group, resolution, parked, seed))
            if plan is None:
                return Failure.GAVE_UP
            if isinstance(plan, _Plan):
                return (yield from _routes_of(routing, plan, gap, seed))
            failures.append(plan)
        if group.has_whole_floor or Failure.CLOSED_IN not in failures:
            break
    last: _Plan | Failure | None = failures[-1]
    if group.has_whole_floor and not all(shapes):
        last = yield from effort.spend(_plan_on(group, _PROOF, parked, seed))
    is_shown = group.has_whole_floor and last is Failure.CLOSED_IN
    return Failure.CLOSED_IN if is_shown else Failure.GAVE_UP


def _plan_on(
    group: Group, resolution: Resolution, parked: Floats, seed: int
) -> Sliced[_Plan | Failure]:
    members, layers = list[tuple[Member, int]](), list[Layer]()
    for is_disc, alike in group.kinds(resolution):
        if (layer := (yield from group.layer(alike, is_disc, resolution))) is None:
            return Failure.GAVE_UP
        members += [(member, len(layers)) for member in alike]
        layers.append(layer)
    if (roadmap := (yield from roadmap_of(layers, group.gap(resolution), parked))) is None:
        return Failure.GAVE_UP
    moves: Indices | Failure = Failure.GAVE_UP
    if len(members) <= _HANDFUL:
        moves = yield from astar(roadmap)
    if moves is Failure.GAVE_UP:
        moves = yield from lacam(roadmap, seed)
    return moves if isinstance(moves, Failure) else _Plan(members, layers, roadmap, moves)


def _routes_of(
    routing: RoutingInput, plan: _Plan, gap: float, seed: int
) -> Sliced[dict[int, Route]]:
    agility, layers = _agility(routing, [member.vehicle for member, _ in plan.members]), plan.layers
    moves = yield from shortened(plan.roadmap, agility, plan.moves, seed)
    firsts, routes, all_turns = offsets_of(np.array([len(one.ends) for one in layers])), {}, []
    for index, (member, own) in enumerate(plan.members):
        turns = np.flatnonzero(moves[:, 0] == index)
        ways = [layers[own].way(edge) for edge in (moves[turns, 1] - firsts[own]).tolist()]
        routes[member.vehicle], of_segments = untimed_route(routing, member, ways, turns)
        all_turns.append(of_segments)
        yield
    return (yield from timed(routing, routes, all_turns, gap))


def _agility(routing: RoutingInput, vehicles: list[int]) -> Agility:
    fleet = routing.fleet
    rates = [DRIVES[fleet.drives[vehicle]].veer_rate(fleet, vehicle) for vehicle in vehicles]
    restarts = fleet.upper[vehicles, V] / fleet.change[vehicles, V] * fleet.motion.period
    return Agility(routing.origins[vehicles, YAW], np.array(rates), restarts)
