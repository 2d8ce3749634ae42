"""A vehicle of a scenario."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, get_args

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.parsing.names import checked_name, checked_path, joined
from ssqcqp_ros.world.parsing.schema import Coordinate, Number, PoseKey, Section
from ssqcqp_ros.world.sections.footprint import MAX_RADIUS, Footprint, is_size, radius_round
from ssqcqp_ros.world.sections.sensor import MAX_SENSORS, USUAL_SCANNER, Scanner, Sensor

MAX_GOALS = 10_000
DriveName = Literal["differential", "omni", "ackermann"]  # each is a file in `vehicles/drives`
DRIVE_NAMES: tuple[str, ...] = get_args(DriveName)

Goal = Annotated[tuple[Coordinate, ...], Field(min_length=2, max_length=3)]
_Small = Annotated[Number, Field(ge=0, le=100)]
# A sensor cannot share these with the planner.
_OWN_TOPICS = "odom", "pose", "goal_pose", "cmd_vel", "plan", "tf", "tf_static"


class Traits(Section):
    """Size, limits and sensors: the keys of `vehicle_defaults`."""

    # With a footprint, this is the radius of the disc about the origin that holds it.
    radius: Number = Field(
        0.2, ge=0.001, le=MAX_RADIUS, description="Radius of the body, in metres."
    )
    # Anticlockwise, in the vehicle's frame.
    footprint: Footprint | None = Field(
        None, description="The body's corners as '[[x, y], ...]', in place of its radius."
    )
    drive: DriveName = "differential"
    min_speed: Number = Field(-0.25, ge=-100, le=0, description="Fastest reverse, in m/s.")
    back_up_speed: Number = Field(
        0.0,
        ge=0,
        le=100,
        description="With min_speed 0: reverse where no way leads forward, in m/s.",
    )
    max_speed: Number = Field(0.5, ge=0.001, le=100, description="Fastest forward, in m/s.")
    max_lateral_speed: Number | None = Field(
        None, ge=0.001, le=100, description="An omni's fastest sideways, in m/s. Unset: max_speed."
    )
    max_yaw_rate: Number = Field(1.5, ge=0.001, le=100, description="Fastest turn, in rad/s.")
    max_accel: Number | None = Field(
        None, ge=0.001, le=1e4, description="Speeding up and braking, in m/s^2. Unset: no limit."
    )
    max_yaw_accel: Number | None = Field(
        None, ge=0.001, le=1e4, description="Change of turn rate, in rad/s^2. Unset: no limit."
    )
    min_turning_radius: Number | None = Field(
        None, ge=0.001, le=1e3, description="Of a car's tightest circle, in metres."
    )
    wheelbase: Number | None = Field(
        None, ge=0.001, le=100, description="Between a car's axles, in metres."
    )
    max_steer_rate: Number | None = Field(
        None, ge=0.001, le=1e3, description="Of a car's steering angle, in rad/s. Unset: no limit."
    )
    deadband: tuple[_Small, _Small] = (0.0, 0.0)  # the base ignores a smaller v, or omega
    localiser: bool = False  # true: its corrections are a condition for driving
    scan: Scanner | None = None  # short for an entry of `sensors` with the topic `scan`
    sensors: tuple[Sensor, ...] = Field((), max_length=MAX_SENSORS)
    heights_from: Literal["base", "floor"] = "base"  # floor: from the odometry frame, by tf
    odom_origin: PoseKey | None = None  # unset: from tf, or else the world's origin
    base_frame: str | None = Field(None, min_length=1, max_length=200)  # in place of odometry
    dwell: Number = Field(0.0, ge=0, le=1e6)  # seconds at each goal but the last
    gives_way: bool = False  # true: with no goal, it may step aside and come back
    when_done: Literal["hold", "release"] = "hold"  # release: something else may then drive it
    learn_gains: bool = True  # false where a safety monitor scales its commands
    auto_resume: bool = True  # false: once it has moved against its commands, only `resume` helps
    start_clearance: Number = Field(
        0.0, ge=0, le=100, description="Metres round the body that count as seen where it sets off."
    )

    @cached_property
    def declared(self) -> tuple[Sensor, ...]:
        """The sensors that it must not drive without."""
        short = [Sensor(topic=USUAL_SCANNER.topic, **dict(self.scan))] if self.scan else []
        return *short, *self.sensors

    @cached_property
    def heeded(self) -> tuple[Sensor, ...]:
        """The sensors whose messages are used."""
        named = any(sensor.topic == USUAL_SCANNER.topic for sensor in self.declared)
        return self.declared if named else (*self.declared, USUAL_SCANNER)

    @property
    def lateral_speed(self) -> float:
        """The sideways limit in force: zero for a drive that cannot slide."""
        return (self.max_lateral_speed or self.max_speed) if self.drive == "omni" else 0.0

    @property
    def turning_radius(self) -> float:
        """The limit in force: zero for a drive that can turn on the spot."""
        return (self.min_turning_radius or 0.0) if self.drive == "ackermann" else 0.0

    @property
    def backing_speed(self) -> float:
        """The `back_up_speed` in force: zero for a vehicle that may reverse anyway."""
        return 0.0 if self.min_speed else min(self.back_up_speed, self.max_speed)

    @property
    def top_speed(self) -> float:
        """The fastest it goes in any direction."""
        return max(self.max_speed, -self.min_speed, self.lateral_speed)

    @property
    def accelerations(self) -> tuple[float, float]:
        """The limits on the change of v and omega; infinite where there is none."""
        return self.max_accel or math.inf, self.max_yaw_accel or math.inf

    @property
    def limits(self) -> tuple[float, ...]:
        """Its size, and all its limits."""
        speeds = self.min_speed, self.max_speed, self.lateral_speed, self.max_yaw_rate
        steering = self.turning_radius, self.wheelbase or 0.0, self.max_steer_rate or math.inf
        outline = (value for corner in self.footprint or () for value in corner)
        return self.radius, *speeds, self.backing_speed, *self.accelerations, *steering, *outline

    def goals_to_meet(
        self, goals: Sequence[tuple[float, ...]], dwell: float
    ) -> tuple[tuple[float, ...], ...]:
        """A car would have to manoeuvre for a heading, so it heeds only those at which it stops."""
        if dwell or not self.turning_radius:
            return tuple(goals)
        return *(goal[:2] for goal in goals[:-1]), *goals[-1:]

    @model_validator(mode="before")
    @classmethod
    def _one_size(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        outlined = is_size(data.get("footprint"))
        if outlined and is_size(data.get("radius")):
            who = data.get("name") or "it"
            raise ValueError(f"{who} has both radius and footprint; keep one of them")
        unused = "radius" if outlined else "footprint"
        return {key: value for key, value in data.items() if key != unused}

    @model_validator(mode="after")
    def _radius_round_footprint(self) -> "Traits":
        if self.footprint:
            vars(self)["radius"] = radius_round(self.footprint)
        return self

    @model_serializer(mode="wrap")
    def _as_written(self, dump: SerializerFunctionWrapHandler) -> Any:
        """A radius that follows from a footprint is left out, so that a dump can be read back."""
        data = dump(self)
        if self.footprint:
            data.pop("radius", None)
        return data

    @model_validator(mode="after")
    def _distinct_topics(self) -> "Traits":
        taken = [*_OWN_TOPICS, *[USUAL_SCANNER.topic] * bool(self.scan)]
        for sensor in self.sensors:
            if sensor.topic in taken:
                raise ValueError(f"sensors: the topic {sensor.topic!r} is taken; give each its own")
            taken.append(sensor.topic)
        return self


class Vehicle(Traits):
    """A name and its traits, with the defaults filled in."""

    name: str
    namespace: str | None = None  # unset: its name
    start: PoseKey | None = None
    goal: Goal | None = None
    goals: tuple[Goal, ...] = Field((), max_length=MAX_GOALS)

    @property
    def waypoints(self) -> tuple[tuple[float, ...], ...]:
        """Its goals, however they were written."""
        return (self.goal,) if self.goal else self.goals

    @property
    def prefix(self) -> str:
        """The namespace in force."""
        return self.name if self.namespace is None else self.namespace

    @property
    def own_frame(self) -> str:
        """The frame of its commands, and of a simulated body."""
        return self.base_frame or joined(self.prefix, "base_link").lstrip("/")

    def topic(self, name: str) -> str:
        """Return the name of one of its topics, services or actions."""
        return joined(self.prefix, name)

    @property
    def wiring(self) -> tuple[object, ...]:
        """What gives its odometry meaning. With any of it changed, it is a new vehicle."""
        return self.name, self.prefix, self.base_frame, self.odom_origin

    def sensor(self, topic: str, kind: str) -> Sensor:
        """Return the sensor of a kind on a topic, or with no topic the first of that kind."""
        for sensor in self.heeded:
            if sensor.type == kind and topic in ("", sensor.topic):
                return sensor
        raise InputError(f"{self.name} has no {kind} on {topic or 'any topic'}; add it to sensors")

    @field_validator("name")
    @classmethod
    def _ros_name(cls, name: str) -> str:
        return checked_name(name)

    @field_validator("namespace")
    @classmethod
    def _ros_namespace(cls, namespace: str) -> str:
        return checked_path(namespace)

    @model_validator(mode="after")
    def _goal_or_goals(self) -> "Vehicle":
        if self.goal and self.goals:
            raise ValueError("it has both goal and goals; keep one of them")
        return self

    @model_validator(mode="after")
    def _steerable(self) -> "Vehicle":
        if self.drive == "ackermann" and not self.min_turning_radius:
            raise ValueError(
                f"{self.name} is a car (ackermann), and so needs min_turning_radius; "
                "add the radius of its tightest circle, at the middle of its rear axle"
            )
        if self.turning_radius and self.max_steer_rate and not self.wheelbase:
            raise ValueError(
                f"{self.name} has max_steer_rate, and so needs wheelbase; "
                "add the distance between its axles"
            )
        return self
