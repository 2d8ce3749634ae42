"""A simulation that is recorded as the planner node would record it."""

from pathlib import Path

from ssqcqp_ros.bags import store
from ssqcqp_ros.bags.pieces import Pieces
from ssqcqp_ros.bags.recorder import Recorder
from ssqcqp_ros.history.changes import activities_of
from ssqcqp_ros.knowledge.observations import Observation
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.messages.topics import inputs
from ssqcqp_ros.planning.pipeline import Handoff
from ssqcqp_ros.planning.plan import Command
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.world.scenario import Scenario


class RecordedLoop(ClosedLoop):
    """Observations reach the planner through their bytes, so a replay meets the same round-off."""

    def __init__(self, place: Path | Pieces, written: Scenario, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.recorder = Recorder(place, written, scenario, 0.0, patient=True)
        self._encoder = Encoder(store.make, scenario.planner.frame, scenario.vehicles)
        self._inputs = {source.topic: source for source in reversed(inputs(scenario.vehicles))}

    def observe(self, observation: Observation) -> None:
        topic, kind, message = sensed(self._encoder, observation)
        data, source = store.serialize(kind, message), self._inputs[topic]
        self.recorder.on_input(source, data, self.run.time)
        super().observe(source.decode(store.deserialize(kind, data)))

    def tick(self) -> tuple[Command, ...]:
        now, last = self.run.time, self.planner.adopted
        self.recorder.on_tick(Handoff(last.work, True) if last else Handoff(), now)
        commands, stamped = super().tick(), self.run.scenario.planner.stamped
        for command in commands:
            self.recorder.on_output(
                self._encoder.command(command.vehicle, command.twist, now, stamped), now
            )
        self.recorder.after_tick(self.planner, activities_of(commands), now)
        return commands
