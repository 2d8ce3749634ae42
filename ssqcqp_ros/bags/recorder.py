"""Recording what a planner took in and sent, so that the run can be repeated exactly.

Beside the messages goes a log, as JSON on one more topic. It gives the settings, the map, the
planner's time for each message, and the work done in each tick; docs/replay.md describes it.
"""

import json
import queue
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ssqcqp_ros import __version__
from ssqcqp_ros.bags import events, packed_map, store
from ssqcqp_ros.bags.writing import BagWriter
from ssqcqp_ros.knowledge.observations import Observation, Reconfigure
from ssqcqp_ros.knowledge.peers import messages
from ssqcqp_ros.messages.topics import Delivery, Input, Outgoing
from ssqcqp_ros.planning.pipeline import Handoff
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import differences

FORMAT = 3
LOG_TOPIC, LOG_TYPE = "/ssqcqp/log", "std_msgs/msg/String"

# Messages that may wait for the disk. Past this the recording ends, since a gap would spoil it.
_BACKLOG, _BACKLOG_BYTES = 20_000, 500e6
_FLUSH_PERIOD = 1.0  # seconds of the run that a crash may lose


class Recorder:
    """No method waits for the disk or raises for it. If writing fails, `failure` says why."""

    def __init__(
        self,
        path: Path,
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
        self.failure: str | None = None
        self._path, self._writer = path, BagWriter(path)
        self._scenario, self._prefix = scenario, namespace.rstrip("/") + "/"
        self._serialize, self._patient = serialize, patient
        self._seen: list[float] = []
        self._latched: set[str] = set()
        self._queued = self._written = 0  # bytes of inputs; each is counted by one thread
        self._queue: queue.Queue[tuple[Outgoing, float] | None] = queue.Queue(_BACKLOG)
        self._thread = threading.Thread(target=self._write_all, name="recording", daemon=True)
        self._thread.start()
        self._log(
            now,
            format=FORMAT,
            release=__version__,
            prefix=self._prefix,
            vehicle=vehicle,
            commitments=messages.FORMAT,
            scenario=scenario.model_dump(mode="json"),
            overrides=differences(written, scenario),
            map=packed_map.pack(grid) if (grid := scenario.world.occupancy) else None,
            masks=packed_map.pack_masks(scenario.world.masks),
        )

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
        self._queued += _bulk(outgoing.message)
        if self._queued - self._written > _BACKLOG_BYTES and not (self._patient or self.failure):
            self._fail("the disk does not keep up")
        if self.failure is None:
            try:
                self._queue.put((outgoing, now), block=self._patient)
            except queue.Full:
                self._fail("the disk does not keep up")

    def close(self) -> None:
        """Write what is waiting, and end the bag."""
        self._queue.put(None)
        self._thread.join()

    def _log(self, now: float, **entry: object) -> None:
        text, self._seen = json.dumps({"time": now, "seen": self._seen, **entry}), []
        data = store.serialize(LOG_TYPE, store.make(LOG_TYPE, data=text))
        self.on_output(Outgoing(LOG_TOPIC, LOG_TYPE, data), now)

    def _write_all(self) -> None:
        flushed, items = 0.0, iter(self._queue.get, None)
        try:
            for (topic, kind, message), now in items:
                data = message if isinstance(message, bytes) else self._serialize(kind, message)
                name = topic if topic.startswith("/") else self._prefix + topic
                self._writer.write(name, kind, data, now, latched=topic in self._latched)
                self._written += _bulk(message)
                if abs(now - flushed) > _FLUSH_PERIOD:
                    self._writer.flush()
                    flushed = now
            self._writer.close()
        except Exception as error:  # whatever it is, the planner must go on
            self._fail(getattr(error, "strerror", None) or repr(error))
            for _ in items:
                pass

    def _fail(self, cause: str) -> None:
        self.failure = f"recording to {self._path} has stopped: {cause}"


def _bulk(message: Any) -> int:
    return len(message) if isinstance(message, bytes) else 0
