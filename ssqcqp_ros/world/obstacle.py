"""The obstacles of a scenario."""

import math
from typing import Annotated, Literal

import shapely
from pydantic import Field, field_validator

from ssqcqp_ros.world.faults import Moment
from ssqcqp_ros.world.schema import Coordinate, Number, Section
from ssqcqp_ros.world.shapes import Circle, Polygon, Shape, Vector

MAX_OBSTACLES = 5000
MAX_CORNERS = 5000
MAX_SPANS = 100

Speed = Annotated[Number, Field(ge=-100, le=100)]
_Length = Annotated[Number, Field(gt=0, le=1e5)]
_Span = tuple[Moment, Moment | None]  # with no end, for good


class _Obstacle(Section):
    velocity: tuple[Speed, Speed] = (0.0, 0.0)
    mapped: bool = True  # false: it is in the simulation, but only scans reveal it
    when: tuple[_Span, ...] | None = Field(None, min_length=1, max_length=MAX_SPANS)

    @field_validator("when")
    @classmethod
    def _ordered(cls, spans: tuple[_Span, ...]) -> tuple[_Span, ...]:
        for begin, end in spans:
            if end is not None and end <= begin:
                raise ValueError(f"[{begin:g}, {end:g}] is empty; write [begin, end] in that order")
        return spans

    def shape_at(self, time: float) -> Shape:
        """Return the shape where it is after `time` seconds."""
        return self._shape().moved(self.velocity[0] * time, self.velocity[1] * time)

    @property
    def moves(self) -> bool:
        return any(self.velocity)

    @property
    def is_fixed(self) -> bool:
        """Whether it is always in one place. A planner takes only such obstacles from the file."""
        return not self.moves and self.when is None

    @property
    def spans(self) -> list[tuple[float, float]]:
        """From when until when it is there."""
        return [(begin, end or math.inf) for begin, end in self.when or [(0.0, None)]]

    def is_there(self, time: float) -> bool:
        return any(begin <= time < end for begin, end in self.spans)

    def _shape(self) -> Shape:
        raise NotImplementedError


class CircleObstacle(_Obstacle):
    type: Literal["circle"]
    center: tuple[Coordinate, Coordinate]
    radius: _Length

    def _shape(self) -> Shape:
        return Circle(self.center, self.radius)


class BoxObstacle(_Obstacle):
    type: Literal["box"]
    center: tuple[Coordinate, Coordinate]
    size: tuple[_Length, _Length]
    yaw: Coordinate = 0.0

    def _shape(self) -> Shape:
        return Polygon.box(self.center, self.size, self.yaw)


class PolygonObstacle(_Obstacle):
    type: Literal["polygon"]
    points: tuple[tuple[Coordinate, Coordinate], ...] = Field(min_length=3, max_length=MAX_CORNERS)

    @field_validator("points")
    @classmethod
    def _simple(cls, points: tuple[Vector, ...]) -> tuple[Vector, ...]:
        if not shapely.Polygon([*points, points[0]]).is_valid:
            raise ValueError("the outline crosses itself or has no area; list the corners in order")
        return points

    def _shape(self) -> Shape:
        return Polygon(self.points[:-1] if self.points[0] == self.points[-1] else self.points)


Obstacle = Annotated[CircleObstacle | BoxObstacle | PolygonObstacle, Field(discriminator="type")]
