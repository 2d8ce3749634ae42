"""A plan as RViz markers."""

import colorsys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.messages import topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.marker_codes import Action, Kind
from ssqcqp_ros.messages.portrait import Portrait, goal_outline, portrait_of, triangles_of
from ssqcqp_ros.messages.zone_portrait import TINT, ZonePortrait, mask_portraits, zone_portraits
from ssqcqp_ros.mpc.track import POSE, POSITION
from ssqcqp_ros.planning.plan import Command, Plan
from ssqcqp_ros.reasons import Status
from ssqcqp_ros.world.environment.floor import Floor
from ssqcqp_ros.world.geometry.shapes import Circle, Shape, compose
from ssqcqp_ros.world.site import World

Color = tuple[float, float, float]

GREY, AMBER, RED = (0.5, 0.5, 0.53), (0.9, 0.6, 0.1), (0.85, 0.15, 0.15)
_HEIGHT = 0.1
# A map's outline is large and rarely changes, so it is sent once in this many messages.
_MAP_EVERY = 30
_PREDICTED = 2.0  # seconds of a moving obstacle's way that are shown
_MOST_POINTS = 150  # of a route or a scan


def vehicle_color(index: int) -> Color:
    """Return a colour far from those of the neighbouring indices."""
    return colorsys.hsv_to_rgb((0.58 + index * 0.382) % 1, 0.75, 0.8)


def marker(
    encoder: Encoder,
    key: tuple[str, int],
    kind: int,
    scale: Sequence[float],
    color: Color,
    *,
    alpha: float = 1.0,
    pose: Sequence[float] = (0.0, 0.0),
    z: float = 0.0,
    stamp: float = 0.0,
    **fields: Any,
) -> Any:
    """Return one marker. A stamp of zero means the latest transform."""
    red, green, blue = color
    return encoder.make(
        "visualization_msgs/msg/Marker",
        header=encoder.header(stamp),
        ns=key[0],
        id=key[1],
        type=kind,
        pose=encoder.pose(pose, z),
        scale=encoder.vector(*scale),
        color=encoder.make("std_msgs/msg/ColorRGBA", r=red, g=green, b=blue, a=alpha),
        **fields,
    )


def shape_marker(
    encoder: Encoder, key: tuple[str, int], shape: Shape, color: Color = GREY, stamp: float = 0.0
) -> Any:
    """Return a shape as a CYLINDER or a closed LINE_STRIP."""
    if isinstance(shape, Circle):
        scale = 2 * shape.radius, 2 * shape.radius, _HEIGHT
        return marker(encoder, key, Kind.CYLINDER, scale, color, pose=shape.center, stamp=stamp)
    points = encoder.points(np.array([*shape.corners, shape.corners[0]]))
    return marker(encoder, key, Kind.LINE_STRIP, [0.04], color, points=points, stamp=stamp)


class Painter:
    """Draws each plan, and deletes what the one before had and this one has not."""

    def __init__(self, encoder: Encoder, first_id: int = 0) -> None:
        """Planners that share the topic give different ids to their vehicles."""
        self._encoder, self._first_id = encoder, first_id
        self._shown: set[tuple[str, int]] = set()
        self._floor: Floor | None = None
        self._fixed: list[Any] = []
        self._ruled: World | None = None
        self._zone_markers: list[Any] = []
        self._mask_markers: list[Any] = []  # they are large, so they go as seldom as the map
        self._map_age = 0

    def paint(self, plan: Plan, commands: Sequence[Command]) -> Any:
        markers = list(self._world(plan))
        for command in commands:
            index = plan.situation.scenario.places.get(command.vehicle)
            if index is not None and plan.situation.located[index]:
                markers += self._vehicle(plan, index, command)
        shown = {(item.ns, item.id) for item in (*markers, *self._mask_markers)}
        for key in sorted(self._shown - shown - {("map", 0)}):
            markers.append(marker(self._encoder, key, 0, [], GREY, action=Action.DELETE))
        self._shown = shown
        return self._encoder.make(topics.MARKERS, markers=markers)

    def _world(self, plan: Plan) -> Iterator[Any]:
        encoder, situation, floor = self._encoder, plan.situation, plan.situation.floor
        if floor is not self._floor:
            self._map_age *= self._floor is not None and floor.occupancy is self._floor.occupancy
            self._fixed = [
                shape_marker(encoder, ("obstacles", i), s) for i, s in enumerate(floor.shapes)
            ]
            self._floor = floor
        if (world := situation.scenario.world) is not self._ruled:
            if not (self._ruled and self._ruled.mask_areas is world.mask_areas):
                self._mask_markers = list(self._masks(world))
            zones, self._ruled = enumerate(zone_portraits(world)), world
            self._zone_markers = [one for pair in zones for one in self._zone(*pair)]
        yield from self._zone_markers
        yield from self._fixed
        if floor.occupancy and self._map_age % _MAP_EVERY == 0:
            ends = encoder.points(floor.occupancy.walls.reshape(-1, 2))
            yield marker(encoder, ("map", 0), Kind.LINE_LIST, [0.03], GREY, points=ends)
        if self._map_age % _MAP_EVERY == 0:
            yield from self._mask_markers
        self._map_age += 1
        people = np.concatenate([situation.movers.discs, situation.bystanders])
        for index, (x, y, radius) in enumerate(people.tolist()):
            yield shape_marker(encoder, ("moving obstacles", index), Circle((x, y), radius), AMBER)
        if len(ways := situation.movers.sweeps(_PREDICTED)):
            ends = encoder.points(ways[:, :4].reshape(-1, 2))
            yield marker(encoder, ("predictions", 0), Kind.LINE_LIST, [0.03], AMBER, points=ends)
        if len(situation.points):
            points = encoder.points(_thinned(situation.points, 4 * _MOST_POINTS))
            yield marker(encoder, ("scans", 0), Kind.POINTS, [0.03, 0.03], RED, points=points)
        corners = situation.scenario.world.bounds.corners
        if np.isfinite(corners).all():
            box = corners[[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]], [0, 1]]
            yield self._line(("bounds", 0), box, 0.015, GREY, 0.6)

    def _zone(self, index: int, zone: ZonePortrait) -> Iterator[Any]:
        encoder, (area, color, *_) = self._encoder, zone
        key, points = ("zones", index), encoder.points(triangles_of(area.polygon))
        yield marker(encoder, key, Kind.TRIANGLE_LIST, [1.0] * 3, color, alpha=TINT, points=points)
        yield self._line(("zone boundaries", index), area.rings[0], 0.02, color, 0.8)
        yield self._label(("zone limits", index), zone)
        if len(strokes := zone.arrow()):
            key, points = ("zone directions", index), encoder.points(strokes.reshape(-1, 2))
            yield marker(encoder, key, Kind.LINE_LIST, [0.03], color, points=points)

    def _masks(self, world: World) -> Iterator[Any]:
        encoder, patches = self._encoder, list(mask_portraits(world))
        for index, color in enumerate(dict.fromkeys(one.color for one in patches)):
            parts = [triangles_of(one.area.polygon) for one in patches if one.color == color]
            key, points = ("masks", index), encoder.points(np.concatenate(parts))
            yield marker(
                encoder, key, Kind.TRIANGLE_LIST, [1.0] * 3, color, alpha=TINT, points=points
            )
        for index, patch in enumerate(one for one in patches if one.label):
            yield self._label(("mask limits", index), patch)

    def _label(self, key: tuple[str, int], zone: ZonePortrait) -> Any:
        anchor, depth = zone.anchor()
        height = min(max(depth / 3, 0.1), 0.5)
        size, text = (height / 2, 0, height), zone.label
        return marker(
            self._encoder, key, Kind.TEXT, size, zone.color, pose=anchor, z=_HEIGHT, text=text
        )

    def _vehicle(self, plan: Plan, index: int, command: Command) -> Iterator[Any]:
        encoder, number = self._encoder, self._first_id + index
        color = vehicle_color(number)
        vehicle = plan.situation.scenario.vehicles[index]
        portrait = portrait_of(vehicle)
        size, (tail, tip) = portrait.thickness, portrait.nose.tolist()
        ahead = plan.situation.waypoints[index].goals[-max(plan.progress[index].goals, 1) :]
        pose = plan.tracks[index, 0, POSE].tolist()
        arrow = (tip[0] - tail[0], size / 5, size / 5)
        nose = compose(pose, (tail[0], tail[1], 0.0))
        yield self._body(("bodies", number), portrait, pose, _HEIGHT, color, 1.0)
        white = (1.0, 1.0, 1.0)
        yield marker(encoder, ("headings", number), Kind.ARROW, arrow, white, pose=nose, z=_HEIGHT)
        yield self._line(("plans", number), plan.tracks[index, :, POSITION], size / 4, color, 0.9)
        if len(route := plan.routes.remaining(index)) > 1:
            route = _thinned(route, _MOST_POINTS)
            yield self._line(("routes", number), route, size / 10, color, 0.4)
        if len(ahead) > 1:
            points = np.array([goal[:2] for goal in ahead[:_MOST_POINTS]])
            yield self._line(("waypoints", number), points, size / 10, color, 0.2)
        if ahead:
            there = portrait._replace(outline=goal_outline(vehicle, ahead[0]))
            yield self._body(("goals", number), there, ahead[0], _HEIGHT / 10, color, 0.25)
        waiting = f" {command.reason}" if command.status is Status.WAITING else ""
        tone = RED if command.status in (Status.BRAKING, Status.BLOCKED) else color
        text = f"{command.vehicle}: {command.status.value}{waiting}"
        above = (pose[0], pose[1] + vehicle.radius + 0.8 * size)
        scale = (size / 2, 0, size)  # RViz takes x for the width of a space
        key = ("status", number)
        yield marker(encoder, key, Kind.TEXT, scale, tone, pose=above, z=0.3, text=text)

    def _body(
        self,
        key: tuple[str, int],
        portrait: Portrait,
        pose: Sequence[float],
        height: float,
        color: Color,
        alpha: float,
    ) -> Any:
        """Return a filled outline at a pose."""
        encoder, outline = self._encoder, portrait.outline
        if isinstance(outline, Circle):
            size = 2 * outline.radius, 2 * outline.radius, height
            return marker(encoder, key, Kind.CYLINDER, size, color, alpha=alpha, pose=pose)
        points = encoder.points(portrait.triangles)
        return marker(
            encoder,
            key,
            Kind.TRIANGLE_LIST,
            (1.0, 1.0, 1.0),
            color,
            alpha=alpha,
            pose=pose,
            z=height / 2,
            points=points,
        )

    def _line(
        self, key: tuple[str, int], points: Floats, width: float, color: Color, alpha: float
    ) -> Any:
        line = self._encoder.points(points)
        return marker(self._encoder, key, Kind.LINE_STRIP, [width], color, alpha=alpha, points=line)


def _thinned(points: Floats, most: int) -> Floats:
    return points[np.linspace(0, len(points) - 1, min(len(points), most)).round().astype(int)]
