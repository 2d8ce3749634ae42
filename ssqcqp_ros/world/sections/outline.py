"""The keys by which a scenario gives the shape of an obstacle or a zone."""

from typing import Annotated, Literal

import shapely
from pydantic import Field, field_validator

from ssqcqp_ros.world.geometry.shapes import Circle, Polygon, Shape, Vector
from ssqcqp_ros.world.parsing.schema import Coordinate, Number, Section

MAX_CORNERS = 5000

_Length = Annotated[Number, Field(gt=0, le=1e5)]


class Outline(Section):
    def shape(self) -> Shape:
        """Return the shape where the file puts it."""
        raise NotImplementedError


class CircleOutline(Outline):
    type: Literal["circle"]
    center: tuple[Coordinate, Coordinate]
    radius: _Length

    def shape(self) -> Shape:
        return Circle(self.center, self.radius)


class BoxOutline(Outline):
    type: Literal["box"]
    center: tuple[Coordinate, Coordinate]
    size: tuple[_Length, _Length]
    yaw: Coordinate = 0.0

    def shape(self) -> Shape:
        return Polygon.box(self.center, self.size, self.yaw)


class PolygonOutline(Outline):
    type: Literal["polygon"]
    points: tuple[tuple[Coordinate, Coordinate], ...] = Field(min_length=3, max_length=MAX_CORNERS)

    @field_validator("points")
    @classmethod
    def _simple(cls, points: tuple[Vector, ...]) -> tuple[Vector, ...]:
        if not shapely.Polygon([*points, points[0]]).is_valid:
            raise ValueError("the outline crosses itself or has no area; list the corners in order")
        return points

    def shape(self) -> Shape:
        return Polygon(self.points[:-1] if self.points[0] == self.points[-1] else self.points)
