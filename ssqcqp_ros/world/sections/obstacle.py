"""The obstacles of a scenario."""

import math
from typing import Annotated

from pydantic import Field, field_validator

from ssqcqp_ros.world.geometry.shapes import Shape
from ssqcqp_ros.world.parsing.schema import Number
from ssqcqp_ros.world.sections.faults import Moment
from ssqcqp_ros.world.sections.outline import BoxOutline, CircleOutline, Outline, PolygonOutline

MAX_OBSTACLES = 5000
MAX_SPANS = 100

Speed = Annotated[Number, Field(ge=-100, le=100)]
_Span = tuple[Moment, Moment | None]  # with no end, for good


class _Obstacle(Outline):
    velocity: tuple[Speed, Speed] = (0.0, 0.0)
    mapped: bool = True  # false: it is in the simulation, but only scans reveal it
    glass: bool = False  # true: a simulated scanner sees it only by beams that meet it squarely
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
        return self.shape().moved(self.velocity[0] * time, self.velocity[1] * time)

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


class CircleObstacle(CircleOutline, _Obstacle):
    pass


class BoxObstacle(BoxOutline, _Obstacle):
    pass


class PolygonObstacle(PolygonOutline, _Obstacle):
    pass


Obstacle = Annotated[CircleObstacle | BoxObstacle | PolygonObstacle, Field(discriminator="type")]
