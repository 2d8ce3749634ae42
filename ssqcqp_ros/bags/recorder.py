"""Recording what a planner took in and sent, so that the run can be repeated exactly.

Beside the messages goes a log, as JSON on one more topic. It gives the settings, the map, the
planner's time for each message, and the work done in each tick; docs/replay.md describes it.
"""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ssqcqp_ros import __version__
from ssqcqp_ros.bags import events, packed_map, store
from ssqcqp_ros.bags.background import BackgroundWriter
from ssqcqp_ros.bags.carry_over import CarryOver
from ssqcqp_ros.bags.pieces import Pieces, PieceWriter
from ssqcqp_ros.bags.writing import BagWriter
from ssqcqp_ros.history.changes import Activities, ChangeDetector
from ssqcqp_ros.knowledge.observations import Observation, Reconfigure
from ssqcqp_ros.knowledge.peers import messages
from ssqcqp_ros.messages.topics import TEXT, Delivery, Input, Outgoing
from ssqcqp_ros.planning.pipeline import Handoff
from ssqcqp_ros.planning.planner import Planner
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import differences

FORMAT = 5
LOG_TOPIC, HISTORY_TOPIC = "/ssqcqp/log", "/ssqcqp/history"


class Recorder:
    """No method waits for the disk or raises for it. If writing fails, `failure` says why."""

    def __init__(
        self,
        place: Path | Pieces,
        written: Scenario,
        scenario: Scenario,
        now: float,
        *,
        vehicle: str = "",
        namespace: str = "",
        serialize: Callable[[str, Any], bytes] = store.serialize,
        patient: bool = False,
    ) -> None:
        """`written` is the scenario as in its file, and `vehicle` that of an onboard planner.

        A patient recorder does wait for the disk.
        """
        self._place, self._written, self._scenario = place, written, scenario
        self._vehicle, self._prefix = vehicle, namespace.rstrip("/") + "/"
        self._sink = PieceWriter(place) if isinstance(place, Pieces) else BagWriter(place)
        self._writer, self._serialize = BackgroundWriter(self._sink, patient), serialize
        self._seen: list[float] = []
        self._latched: set[str] = set()
        self._piece = 0
        self._begin_piece(None, now)

    @property
    def failure(self) -> str | None:
        where = self._place.folder if isinstance(self._place, Pieces) else self._place
        cause = self._writer.failure
        return f"recording to {where} has stopped: {cause}" if cause else None

    def on_input(self, source: Input, data: bytes, now: float) -> None:
        """Note a message that the planner was given, as it was on the wire."""
        self._seen.append(now)
        if source.delivery is Delivery.STATE:
            self._latched.add(source.topic)
        self.on_output(Outgoing(source.recorded_as or source.topic, source.type, data), now)

    def on_event(self, observation: Observation, now: float) -> None:
        """Note something that the planner was told by other means than a topic."""
        self._log(now, **events.entry_of(observation, self._scenario))
        if isinstance(observation, Reconfigure):
            self._scenario = observation.scenario

    def on_tick(self, handoff: Handoff, now: float) -> None:
        self._log(now, work=handoff.work, adopted=handoff.adopted)

    def on_output(self, outgoing: Outgoing, now: float) -> None:
        size = len(outgoing.message) if isinstance(outgoing.message, bytes) else 0
        self._writer.submit(partial(self._write, outgoing, now), now, size)

    def after_tick(self, planner: Planner, fleet: Activities, now: float) -> None:
        """Note what each vehicle has said, and begin the next piece if that is due."""
        if changes := self._detector.changes(now, fleet):
            entry = {"time": now, "vehicles": {name: one._asdict() for _, name, one in changes}}
            self._writer.submit(partial(self._write_json, HISTORY_TOPIC, entry), now)
        if isinstance(self._place, Pieces) and isinstance(self._sink, PieceWriter):
            is_over = abs(now - self._piece_began) >= self._place.seconds
            if (is_over or self._sink.filled == self._piece) and not self._writer.failure:
                self._log(now, continued=True)
                self._begin_piece(CarryOver.of(planner), now)

    def close(self, patience: float | None = None) -> None:
        """Write what is waiting and end the bag, for so many seconds at most."""
        self._writer.close(patience)

    def _begin_piece(self, carried: CarryOver | None, now: float) -> None:
        self._piece, self._piece_began, self._detector = self._piece + 1, now, ChangeDetector()
        write = partial(self._write_header, self._piece, self._scenario, carried, now)
        self._writer.submit(write, now)

    def _log(self, now: float, **entry: object) -> None:
        entry, self._seen = {"time": now, "seen": self._seen, **entry}, []
        self._writer.submit(partial(self._write_json, LOG_TOPIC, entry), now)

    # These run on the writer's thread.

    def _write_header(
        self, piece: int, scenario: Scenario, carried: CarryOver | None, now: float
    ) -> None:
        if isinstance(self._sink, PieceWriter):
            self._sink.next_piece(now)
        header = {
            "time": now,
            "seen": [],
            "format": FORMAT,
            "release": __version__,
            "piece": piece,
            "prefix": self._prefix,
            "vehicle": self._vehicle,
            "commitments": messages.FORMAT,
            "scenario": scenario.model_dump(mode="json"),
            "overrides": differences(self._written, scenario),
            "map": packed_map.pack(grid) if (grid := scenario.world.occupancy) else None,
            "masks": packed_map.pack_masks(scenario.world.masks),
        }
        self._write_json(LOG_TOPIC, header | (carried.entry(scenario) if carried else {}))
        self._sink.flush()

    def _write_json(self, topic: str, entry: dict[str, Any]) -> None:
        data = store.serialize(TEXT, store.make(TEXT, data=json.dumps(entry)))
        self._sink.write(topic, TEXT, data, entry["time"])

    def _write(self, outgoing: Outgoing, now: float) -> None:
        topic, kind, message = outgoing
        data = message if isinstance(message, bytes) else self._serialize(kind, message)
        name = topic if topic.startswith("/") else self._prefix + topic
        self._sink.write(name, kind, data, now, latched=topic in self._latched)
