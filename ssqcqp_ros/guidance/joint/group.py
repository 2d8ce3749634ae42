"""The vehicles of a joint search, and a layer of the roadmap for each kind among them."""

import math
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.joint.roadmap.disc_layer import disc_layer
from ssqcqp_ros.guidance.joint.roadmap.free_space import FreeSpace, flood
from ssqcqp_ros.guidance.joint.roadmap.layer import Layer
from ssqcqp_ros.guidance.joint.roadmap.places import Packing, choose_places, wall_axis
from ssqcqp_ros.guidance.joint.roadmap.pose_layer import pose_layer
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.hybrid_astar.motion_primitives import SearchModel
from ssqcqp_ros.guidance.search.hybrid_astar.vehicle_model import model_of
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.search.single_agent import search_box, solo_query
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.vehicles.drives import PIVOTS
from ssqcqp_ros.world.geometry.hash_grid import clearance

# With more sizes of disc than this, those within a factor share the layer of their largest.
_MOST_SIZES, _ALIKE = 4, 1.3
# With this many times the room that its disc needs, and that its body needs to turn, a place is on
# open floor, and no junction.
_OPEN, _TO_TURN = 2.2, 1.6
_MOST_PLACES = 2500  # of a layer of poses
_SWING = 0.45  # the room that it leaves beside a wall, as a share of what turning there would take
_FINEST_POSES = 0.8  # its least spacing, since each place has many poses


class Member(NamedTuple):
    vehicle: int
    goal: Floats  # NaN if it only has to make room
    path: Floats  # poses from where it is, round which the roadmap is made; its solo path if known

    @classmethod
    def making_room(cls, routing: RoutingInput, vehicle: int) -> "Member":
        return cls(vehicle, np.full(3, np.nan), routing.poses[[vehicle]])


class Shapes(Enum):
    """What stands for a footprint or a car."""

    OUTER_DISCS = "the disc round it, if it pivots and has the room; or else its poses"
    POSES = "its poses"
    INNER_DISCS = "the disc inside it, which it cannot follow but cannot do better than"


class Resolution(NamedTuple):
    """How fine a roadmap is. The first two are shares of the distance at which two can pass."""

    spacing: float
    least: float
    pad: float  # the share of the half width that two keep on top of the margin
    along_walls: bool = False
    shapes: Shapes = Shapes.OUTER_DISCS


class Group:
    """It keeps the free space that it has flooded, for the next resolution."""

    def __init__(self, routing: RoutingInput, members: list[Member], reach: float) -> None:
        self.routing, self.members, self._reach = routing, members, reach
        self._spaces: dict[tuple[object, ...], tuple[FreeSpace, float]] = {}

    @property
    def has_whole_floor(self) -> bool:
        return all(space.is_whole for space, _ in self._spaces.values())

    def gap(self, resolution: Resolution) -> float:
        """Return what two bodies keep between them."""
        widths = self.routing.half_widths[[member.vehicle for member in self.members]]
        return self.routing.margin + resolution.pad * float(widths.min())

    def kinds(self, resolution: Resolution) -> list[tuple[bool, list[Member]]]:
        """Sort the members by the layer that they need. Each says whether that is of discs."""
        routing, kinds = self.routing, dict[tuple[object, ...], list[Member]]()
        few = len({routing.fleet.radii[member.vehicle] for member in self.members}) <= _MOST_SIZES
        for member in self.members:
            body = routing.scenario.vehicles[member.vehicle]
            is_disc = self._is_disc(member, resolution)
            size = body.radius if few else math.ceil(math.log(body.radius, _ALIKE))
            key = is_disc, size if is_disc else (body.drive, body.limits)
            kinds.setdefault((*key, routing.intrusions.get(member.vehicle)), []).append(member)
        return [(bool(key[0]), members) for key, members in kinds.items()]

    def layer(
        self, members: list[Member], is_disc: bool, resolution: Resolution
    ) -> Sliced[Layer | None]:
        """Return the layer of some members, or None if it would be too large."""
        routing, vehicles = self.routing, [member.vehicle for member in members]
        largest = vehicles[int(routing.fleet.radii[vehicles].argmax())]
        outer = float(routing.fleet.radii[largest])
        inner = float(routing.hulls.inscribed[largest, 2])
        radius = outer if is_disc and resolution.shapes is not Shapes.INNER_DISCS else inner
        query, goals = self._query(largest, radius), np.array([one.goal for one in members])
        space, axis = yield from self._space(query, largest)
        packing = _packing(resolution, 2 * radius + self.gap(resolution), is_disc, outer - inner)
        has_goal = ~np.isnan(goals[:, 0])
        places = yield from choose_places(query, space, goals[has_goal, :2], packing, axis)
        if not len(places) or (len(places) > _MOST_PLACES and not is_disc):
            return None
        if not is_disc:
            model, paths = search_model(routing, largest), [member.path for member in members]
            body, lattice = routing.bounding[largest], (places, packing.spacing, axis)
            return (yield from pose_layer(query, model, body, lattice, paths, goals))
        starts = routing.positions[vehicles]
        layer = yield from disc_layer(query, space, places, packing.spacing, starts, radius)
        numbers = zip(has_goal.cumsum().tolist(), has_goal.tolist(), strict=True)
        return layer._replace(goals=[[number - 1] * has for number, has in numbers])

    def _space(self, query: Query, vehicle: int) -> Sliced[tuple[FreeSpace, float]]:
        """Return the free space of a vehicle's query, and the axis of its walls."""
        key = query.needed, self.routing.intrusions.get(vehicle)
        if key not in self._spaces:
            seeds = np.concatenate([member.path[:, :2] for member in self.members])
            open_room = max(_OPEN * query.needed, _TO_TURN * self.routing.fleet.radii[vehicle])
            space = yield from flood(query, seeds, self._reach, float(open_room))
            self._spaces[key] = space, wall_axis(query, space)
        return self._spaces[key]

    def _query(self, vehicle: int, radius: float) -> Query:
        """Return the query of a disc on the group's floor."""
        routing = self.routing.as_for(vehicle)
        ends = np.concatenate([member.path[[0, -1], :2] for member in self.members])
        query = solo_query(routing, vehicle, routing.poses[vehicle], radius)
        return query._replace(box=search_box(routing, ends, math.inf))

    def _is_disc(self, member: Member, resolution: Resolution) -> bool:
        routing, vehicle = self.routing.as_for(member.vehicle), member.vehicle
        if not routing.oriented[vehicle] or resolution.shapes is Shapes.INNER_DISCS:
            return True
        needed = float(routing.fleet.radii[vehicle]) + routing.margin / 2
        ends = member.path[[0, -1], :2].tolist()
        has_room = all(clearance(routing.obstacles, x, y, x, y, needed) >= needed for x, y in ends)
        pivots = bool(PIVOTS[routing.fleet.drives[vehicle]])
        return resolution.shapes is Shapes.OUTER_DISCS and pivots and has_room


def _packing(resolution: Resolution, apart: float, is_disc: bool, overhang: float) -> Packing:
    """Two can pass so far `apart`. A body reaches further than its inner disc by its `overhang`."""
    apart *= 1.0 if is_disc else max(_FINEST_POSES / resolution.spacing, 1.0)
    off_walls = 0.0 if is_disc else _SWING * overhang
    sizes = resolution.spacing * apart, resolution.least * apart
    return Packing(*sizes, off_walls if resolution.along_walls else math.nan)


def search_model(routing: RoutingInput, vehicle: int) -> SearchModel:
    """Return the model of a vehicle that may back up, if it can."""
    body = routing.scenario.vehicles[vehicle]
    backing_speed = 0.0 if body.min_speed else body.backing_speed
    return model_of(replace(routing, backing_speed=backing_speed), vehicle)
