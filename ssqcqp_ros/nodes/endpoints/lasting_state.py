"""Keeping what operators have set in a planner node, and bringing it back at the next start."""

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ssqcqp_ros import __version__
from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.knowledge.waypoints import NO_WAYPOINTS, Waypoints
from ssqcqp_ros.nodes.inputs.planner_input import PlannerInput
from ssqcqp_ros.nodes.runtime.late_answers import LateAnswers
from ssqcqp_ros.nodes.runtime.parameters import ScenarioParameters
from ssqcqp_ros.planning.plan import Command
from ssqcqp_ros.state import content
from ssqcqp_ros.state.content import FORMAT, State
from ssqcqp_ros.state.saver import Saver
from ssqcqp_ros.state.state_file import StateFile, UnusableState
from ssqcqp_ros.world.scenario import Scenario

_PATIENCE = 2.0  # seconds for which an answer waits for the disk
_MOST_NAMED = 3  # misfits


class FoundState:
    """A state file as it is at the start. Its parameters and zones are set at once."""

    def __init__(self, path: str, parameters: ScenarioParameters) -> None:
        self.file, self.damage = StateFile(Path(path)), ""
        try:
            self.state = self.file.read()
        except UnusableState as error:
            self.state, self.damage = None, str(error)
        state = self.state
        self.misfits = parameters.restore(state.parameters, state.closed) if state else []


class LastingState:
    """While the file is unusable the fleet holds, and nothing is written until `accept`."""

    def __init__(
        self,
        node: LateAnswers,
        inputs: PlannerInput,
        parameters: ScenarioParameters,
        found: FoundState,
        vehicle: str,
    ) -> None:
        self._node, self._inputs, self._parameters = node, inputs, parameters
        self._file, self._vehicle = found.file, vehicle
        self._progress: list[tuple[int, int, bool]] = []  # of each vehicle, when last saved
        self._digests: tuple[Scenario | None, list[str]] = None, []
        fault, log = self._restore(found), node.get_logger()
        self._saver = None if fault else Saver(self._file)
        if fault:
            inputs.tell(seen.StateFault(text := f"the state file {self._file.path} {fault}"))
            log.error(f"the fleet holds: {text}")
        elif found.state:
            log.info(f"the state is restored from {self._file.path}: {_summary(found.state)}")
        else:
            log.info(f"there is no state in {self._file.path} yet")
        inputs.on_told = self._on_told

    def on_tick(self, commands: Sequence[Command], now: float) -> None:
        """Save goals that have come, and progress through them."""
        knowledge = self._inputs.planner.knowledge
        asked = knowledge.requests.waypoints
        progress = [(asked[c.vehicle].serial, c.goals_left, c.released) for c in commands]
        if self._saver and progress != self._progress:
            self._progress = progress
            self._saver.save(self._state())
        if self._saver and (failure := self._saver.failure):
            knowledge.warnings.warn(f"{self._file.path} cannot be saved: {failure}", now)

    def accept(self) -> dict[str, object]:
        """Go on with what is in force, in place of a file that is unusable."""
        if self._saver:
            return {"message": "the state file is sound, and nothing is changed"}
        self._saver = Saver(self._file, keep_old=True)
        self._inputs.tell(seen.StateFault(""))
        message = f"the fleet goes on; the old file is kept as {self._file.path.name}.rejected-N"
        self._node.get_logger().info(message)
        return {"message": message}

    def close(self, patience: float) -> None:
        if self._saver:
            self._saver.save(self._state())
            self._saver.close(patience)

    def _restore(self, found: FoundState) -> str:
        """Tell the planner all that fits. Return what is wrong with the file, if anything is."""
        if found.state is None:
            return found.damage
        restored = content.restored(found.state, self._inputs.planner.scenario, self._vehicle)
        for observation in restored.observations:
            self._inputs.tell(observation)
        misfits = [*restored.misfits, *found.misfits]
        more = f"; and {len(misfits) - _MOST_NAMED} more" * (len(misfits) > _MOST_NAMED)
        named = "; ".join(misfits[:_MOST_NAMED]) + more
        return f"does not fit the scenario ({named})" if misfits else ""

    def _on_told(self, observation: seen.Observation) -> None:
        if isinstance(observation, seen.Halt | seen.Cancel | seen.Reconfigure | seen.StateFault):
            number = self._saver.save(self._state()) if self._saver else None
            self._node.answer_after(partial(self._outcome, number, time.monotonic() + _PATIENCE))

    def _outcome(self, number: int | None, deadline: float) -> str | None:
        if self._saver is None or number is None:
            failure: str | None = "the file is unusable; call accept_state"
        elif (failure := self._saver.outcome(number)) is None and time.monotonic() > deadline:
            failure = f"the disk has not answered in {_PATIENCE:g} s"
        return failure and f"that could not be saved to {self._file.path} ({failure})"

    def _state(self) -> State:
        scenario, (stopped, waypoints) = self._inputs.planner.scenario, self._requests()
        if self._digests[0] is not scenario:
            self._digests = scenario, [content.digest_of(body) for body in scenario.vehicles]
        goals = {
            body.name: saved
            for body, digest in zip(scenario.vehicles, self._digests[1], strict=True)
            if (saved := content.saved_goals(body, digest, waypoints[body.name]))
        }
        return State(
            format=FORMAT,
            release=__version__,
            vehicle=self._vehicle,
            frame=scenario.planner.frame,
            **content.stops_as_keys(stopped),
            parameters=self._parameters.changes,
            closed=dict(self._parameters.closed),
            goals=goals,
        )

    def _requests(self) -> tuple[set[str], dict[str, Waypoints]]:
        """Return the stops and the goals, with any that still wait for a simulated clock."""
        planner = self._inputs.planner
        stopped = set(planner.knowledge.requests.stopped)
        waypoints = {name: planner.waypoints(name) for name in planner.scenario.places}
        for waiting in self._inputs.queue.observations():
            match waiting:
                case seen.Halt(stops, name):
                    stopped = stopped | {name} if stops else stopped - {name}
                case seen.Cancel(name):
                    waypoints[name] = NO_WAYPOINTS
                case seen.Goals(name, poses, request_id=request, first=first):
                    goals = tuple(map(tuple, poses))
                    waypoints[name] = Waypoints(goals, request_id=request, current=first)
        return stopped, waypoints


def warn_that_it_is_lost(
    inputs: PlannerInput, parameters: ScenarioParameters, observation: seen.Observation
) -> None:
    """This is for a node with no state file, whenever it is told something."""
    lost = ["a stop"] * (isinstance(observation, seen.Halt) and observation.stopped)
    if isinstance(observation, seen.Reconfigure):
        lost += ["a changed parameter"] * bool(parameters.changes)
        lost += ["the closing or opening of a zone"] * bool(parameters.closed)
    for what in lost:
        text = f"{what} will not last through a restart; to keep it, set the parameter state"
        inputs.planner.knowledge.warnings.warn(text, inputs.now())


def _summary(state: State) -> str:
    parts = {
        "stopped": ["the fleet"] * state.fleet_stopped + list(state.stopped),
        "set": [f"{name}={value}" for name, value in state.parameters.items()],
        "closed": [zone for zone, closed in state.closed.items() if closed],
        "opened": [zone for zone, closed in state.closed.items() if not closed],
        "goals of": list(state.goals),
    }
    listed = [f"{word} {', '.join(items)}" for word, items in parts.items() if items]
    return "; ".join(listed) or "nothing was set"
