"""Feeding a bag to a `Planner`."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ssqcqp_ros.bags import events, log
from ssqcqp_ros.bags.carry_over import CarryOver
from ssqcqp_ros.bags.old_commitments import migrated
from ssqcqp_ros.bags.reading import Bag, BagEntry
from ssqcqp_ros.bags.recorder import HISTORY_TOPIC, LOG_TOPIC
from ssqcqp_ros.bags.span import Span
from ssqcqp_ros.bags.wiring import wire
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.history.changes import Activities, Activity, activities_of
from ssqcqp_ros.knowledge.observations import Broadcast, Reconfigure
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.onboard.peers import planner_for
from ssqcqp_ros.planning.plan import Command, Plan, Work
from ssqcqp_ros.world.geometry.twist import Twist
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import with_changes, with_settings

# For each solve, unless the scenario has a count of its own or the recording has the work.
ITERATIONS = 3
# After this many seconds without a message, the clock leaps to the next one.
_LONGEST_SILENCE = 30.0
# In m/s and rad/s: another processor's round-off does not make it another run.
_SAME_TWIST = 1e-6
_MOST_ASIDE = 10_000  # messages of tf that are held back
_ALL, _INSTANT = Span(), 1e-6


class Moment(NamedTuple):
    """One tick of a replay."""

    time: float
    commands: tuple[Command, ...]
    sent: list[Command]  # those of them that the node publishes
    plan: Plan | None  # the one that they come from


class Replay:
    """A recording of ours repeats its own ticks and work. Any other bag is ticked every period."""

    def __init__(
        self, bag: Bag, source: str | Path | None, settings: Sequence[str], remaps: Sequence[str]
    ) -> None:
        self.bag, self._changes, header = bag, (source, settings), log.read_header(bag)
        prefix = header["prefix"] if header else "/"
        self._own: str = header.get("vehicle", "") if header else ""
        self._wire = partial(wire, bag, remaps=remaps, prefix=prefix, onboard=bool(self._own))
        self._peer_format = header.get("commitments", 1) if header else None
        scenario = log.scenario_of(bag, header, source)
        fleet = with_settings(scenario, settings)
        self._is_logged = header is not None and not remaps and fleet.names == log.names(header)
        # Whether it goes by the log from the planner's start, and so can give the same commands.
        self.exact = self._is_logged and header is not None and header.get("piece", 1) == 1
        self._repeats_work = self.exact and fleet.planner.iterations == scenario.planner.iterations
        self._start(fleet)
        if fleet.planner.onboard and not self._own:
            bag.notes.append("planner.onboard is ignored, since no onboard planner made this bag")
        self.scenario = self.planner.scenario
        self._follows_tf = any(body.base_frame for body in self.scenario.vehicles)
        self._topics = {*self.wiring.inputs, *self.wiring.commands}
        self.slides = fleet.slides  # whether any vehicle can, at any time
        if self._is_logged:
            self._foresee()
        self.recorded: dict[str, Twist] = {}  # the bag's own latest twists
        self.release: str | None = header.get("release") if header else None  # that recorded it
        self.parted: float | None = None  # when an exact replay first gave other commands
        # Unless something is changed, what the vehicles said then counts, and not what they would.
        is_unchanged = self._is_logged and source is None and not settings
        self.has_history = is_unchanged and HISTORY_TOPIC in bag.topics
        self._said: dict[str, Activity] = {}

    def moments(self, span: Span = _ALL) -> Iterator[Moment]:
        """Those before the span are replayed too, since the later ones rest on them."""
        for moment in self._as_logged() if self._is_logged else self._every_period():
            if moment.time > span.end + _INSTANT:
                return
            if moment.time >= span.start - _INSTANT:
                yield moment

    def activities(self, moment: Moment) -> Activities:
        """Return what each vehicle said, at the moment that was given out last."""
        replayed = activities_of(moment.commands)
        return {name: self._said.get(name, activity) for name, activity in replayed.items()}

    def _start(self, fleet: Scenario) -> None:
        if not self.exact and fleet.planner.iterations is None:
            fleet = with_changes(fleet, {"planner.iterations": ITERATIONS}, "replay")
        self.fleet, self.planner = fleet, planner_for(fleet, self._own)
        self.wiring = self._wire(self.planner.scenario, strict=not self._is_logged)
        self.planner.knowledge.open_loop = not self.exact

    def _foresee(self) -> None:
        """Add the vehicles that join later to `scenario`, and their topics to those to read."""
        fleet, bodies = self.fleet, {body.name: body for body in self.scenario.vehicles}
        continued = True
        for entry in self.bag.read([LOG_TOPIC]):
            text = getattr(entry.message, "data", "")
            if '"changes"' in text or ('"requests"' in text and not continued):
                fleet = self._fleet_after(log.parse(self.bag, entry), fleet)
                self.slides |= fleet.slides
                wiring = self._wire(fleet, strict=False)
                self._topics |= {*wiring.inputs, *wiring.commands}
                joined = () if self._own else fleet.vehicles
                bodies |= {body.name: body for body in joined if body.name not in bodies}
            continued = '"continued"' in text
        self.scenario = self.scenario.with_vehicles(tuple(bodies.values()))

    def _fleet_after(self, record: dict[str, Any], fleet: Scenario) -> Scenario:
        if "format" in record:
            source, settings = self._changes
            return with_settings(log.scenario_of(self.bag, record, source), settings)
        event = events.event_of(record, fleet, str(self.bag.path))
        return event.scenario if isinstance(event, Reconfigure) else fleet

    def _entries(self, *more: str) -> Iterator[BagEntry]:
        for entry in self.bag.read({*self._topics, *more}):
            if entry.topic in self.wiring.commands:
                vehicle = self.wiring.commands[entry.topic]
                # Ours hold one twist for each tick. A second is the stop at the node's end.
                if not (self._is_logged and vehicle in self.recorded):
                    self.recorded[vehicle] = decode.twist(entry.message)
            elif entry.topic == HISTORY_TOPIC:
                self._said |= log.history_of(self.bag, entry)
            elif entry.topic in self.wiring.inputs or entry.topic in more:
                yield entry

    def _observe(self, entry: BagEntry, now: float) -> None:
        observation = self.wiring.inputs[entry.topic].decode(entry.message)
        if self._peer_format and isinstance(observation, Broadcast):
            observation = migrated(observation, self.scenario.names[0], self._peer_format)
        self.planner.observe(observation, now)

    def _is_aside(self, entry: BagEntry) -> bool:
        """Whether a message is tf, and no vehicle has its odometry from there."""
        return self.wiring.inputs[entry.topic].type == topics.TF and not self._follows_tf

    def _framed(self) -> Iterator[BagEntry]:
        """Leave out the tf after the last other message, since a replay spans only those."""
        waiting: list[BagEntry] = []
        for entry in self._entries():
            waiting.append(entry)
            if not self._is_aside(entry) or len(waiting) > _MOST_ASIDE:
                yield from waiting
                waiting.clear()

    def _every_period(self) -> Iterator[Moment]:
        begins, ticks, heard = 0.0, 0, None
        for entry in self._framed():
            if heard is None and self._is_aside(entry):
                self._observe(entry, entry.time)
                continue
            begins, heard = (entry.time, entry.time) if heard is None else (begins, heard)
            while (now := begins + ticks * self.scenario.planner.period) < entry.time:
                if now - heard > _LONGEST_SILENCE:
                    begins, ticks = entry.time, 0
                    break
                plan, ticks = self.planner.adopted, ticks + 1
                commands = self.planner.tick(now).commands
                yield Moment(now, commands, self.planner.to_send(commands), plan)
            heard = max(heard, entry.time)
            self._observe(entry, heard)

    def _as_logged(self) -> Iterator[Moment]:
        """A moment is given out at the next entry of the log, once its twists are read."""
        pending, moment, piece, continued = None, None, 0, False
        waiting: list[BagEntry] = []
        for entry in self._entries(LOG_TOPIC, *[HISTORY_TOPIC] * self.has_history):
            if entry.topic != LOG_TOPIC:
                waiting.append(entry)
                continue
            if moment is not None:
                yield self._compared(moment)
            record, moment = log.parse(self.bag, entry), None
            now, before, piece = record["time"], piece, record.get("piece", piece)
            if "requests" not in record:
                self._take_in(record, waiting)
            elif not (continued and piece == before + 1):
                pending = None
                self._resume(record, waiting, is_first=not before)
            waiting, continued = [], "continued" in record
            if "work" in record:
                planner, self.recorded = self.planner, {}
                pending = self._hand_off(pending, record)
                commands = planner.command(now)
                moment = Moment(now, commands, planner.to_send(commands), planner.adopted)
                pending = pending or planner.situation(now)
        if moment is not None:
            yield self._compared(moment)

    def _take_in(self, record: dict[str, Any], messages: list[BagEntry]) -> None:
        """Tell the planner the messages before an entry of the log, and any event in that."""
        if len(record["seen"]) != len(messages):
            raise InputError(
                f"{self.bag.path}: messages that its log names are missing; "
                f"to replay what is left, take {LOG_TOPIC} out of the bag too"
            )
        for message, now in zip(messages, record["seen"], strict=True):
            self._observe(message, now)
        if event := events.event_of(record, self.fleet, str(self.bag.path)):
            self.planner.observe(event, record["time"])
            if isinstance(event, Reconfigure):
                self.fleet = event.scenario
                self.wiring = self._wire(self.planner.scenario, strict=False)

    def _resume(self, header: dict[str, Any], latched: list[BagEntry], is_first: bool) -> None:
        """Begin with a piece that the one before does not lead up to."""
        self.exact = self._repeats_work = False
        if not is_first:
            self._start(self._fleet_after(header, self.fleet))
        self.bag.notes.append(
            f"piece {header['piece']} is replayed without the one before it, "
            "so the commands are not the very ones that were sent"
        )
        for message in (one for one in latched if one.topic in self.wiring.inputs):
            self._observe(message, header["time"])
        carried = CarryOver.from_entry(header, self.fleet, str(self.bag.path))
        carried.apply(self.planner, header["time"])

    def _compared(self, moment: Moment) -> Moment:
        """Once a command is not the recorded one, the vehicles no longer answer to this planner."""
        for command in moment.commands if self.exact and self.parted is None else ():
            pairs = zip(
                command.twist, self.recorded.get(command.vehicle, command.twist), strict=True
            )
            if any(abs(new - old) > _SAME_TWIST for new, old in pairs):
                self.parted, self.planner.knowledge.open_loop = moment.time, True
        return moment

    def _hand_off(self, pending: Situation | None, record: dict[str, Any]) -> Situation | None:
        """Do what the planning thread had finished by this tick. Return what it still works on."""
        if pending is None or record["work"] is None:
            return pending
        slices, iterations, *later = record["work"]
        work = Work(slices, tuple(iterations), *later) if self._repeats_work else None
        plan = self.planner.plan(pending, self.planner.adopted, work)
        if record["adopted"]:
            self.planner.adopt(plan)
        return None
