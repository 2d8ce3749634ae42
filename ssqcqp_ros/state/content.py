"""What a state file holds, and how that relates to a scenario."""

import hashlib
import json
from collections.abc import Collection, Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import Field, field_validator

from ssqcqp_ros.knowledge.observations import Cancel, Goals, Halt, Observation
from ssqcqp_ros.knowledge.waypoints import Waypoints
from ssqcqp_ros.world.parsing.schema import Count, Number, Section
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import Vehicle

FORMAT = 1
_FARTHEST = 1e8  # as for a goal on a topic
_Goal = Annotated[
    tuple[Annotated[Number, Field(gt=-_FARTHEST, lt=_FARTHEST)], ...],
    Field(min_length=2, max_length=3),
]


class SavedGoals(Section):
    """How a vehicle's goals differ from those that the scenario would give it at a start."""

    file_goals: str  # a digest of the scenario's
    done: Count = Field(0, ge=0)  # of the scenario's
    sent: tuple[_Goal, ...] | None = None  # in their place; none at all if they were cancelled


class State(Section):
    format: Count = Field(ge=1)
    release: str = ""  # that wrote it
    vehicle: str = ""  # of an onboard planner
    frame: str = ""  # of the goals
    fleet_stopped: bool = False
    stopped: tuple[str, ...] = ()
    parameters: Mapping[str, Any] = {}
    closed: Mapping[str, bool] = {}  # by zone
    goals: Mapping[str, SavedGoals] = {}

    @field_validator("parameters")
    @classmethod
    def _have_values(cls, parameters: Mapping[str, Any]) -> Mapping[str, Any]:
        """A scenario would take a null for its default."""
        if None in parameters.values():
            raise ValueError("one has no value")
        return parameters


class Restored(NamedTuple):
    observations: list[Observation]  # that bring a new planner to as much of a state as fits
    misfits: list[str]


def digest_of(body: Vehicle) -> str:
    return hashlib.sha256(json.dumps(body.waypoints).encode()).hexdigest()[:16]


def saved_goals(body: Vehicle, digest: str, waypoints: Waypoints) -> SavedGoals | None:
    """An action ends with its planner, so its goals count as cancelled."""
    goals = () if waypoints.request_id else waypoints.goals
    if goals != body.waypoints:
        return SavedGoals(file_goals=digest, sent=goals)
    done = waypoints.current if goals else 0
    return SavedGoals(file_goals=digest, done=done) if done else None


def stops_as_keys(stopped: Collection[str]) -> dict[str, Any]:
    return {"fleet_stopped": "" in stopped, "stopped": tuple(sorted(filter(None, stopped)))}


def restored(state: State, scenario: Scenario, vehicle: str) -> Restored:
    """Work out the stops and goals, for a scenario of the vehicles that the planner commands."""
    if state.vehicle != vehicle:
        return Restored([], [f"it is that of the planner for {state.vehicle or 'a whole fleet'}"])
    observations: list[Observation] = [Halt()] * state.fleet_stopped
    observations += [Halt(True, name) for name in state.stopped if name in scenario.places]
    gone = [name for name in (*state.stopped, *state.goals) if name not in scenario.places]
    misfits = [f"there is no vehicle {name[:100]!r}" for name in dict.fromkeys(gone)]
    for body in (body for body in scenario.vehicles if body.name in state.goals):
        name, saved = body.name, state.goals[body.name]
        if saved.file_goals != digest_of(body) or saved.done >= max(len(body.waypoints), 1):
            misfits.append(f"the goals of {name} in the scenario have changed")
        elif saved.sent and state.frame != scenario.planner.frame:
            misfits.append(f"the goal of {name} is in another frame")
            observations.append(Cancel(name))
        elif saved.sent is not None:
            observations.append(Goals(name, saved.sent) if saved.sent else Cancel(name))
        elif saved.done:
            observations.append(Goals(name, body.waypoints, first=saved.done))
    return Restored(observations, misfits)
