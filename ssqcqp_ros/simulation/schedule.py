"""Which faults are in force at a time of a run."""

import bisect
import math
from collections import defaultdict
from typing import TypeVar

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.faults import OdomReset, Spell

Kind = TypeVar("Kind", bound=Spell)

# Times this close, in seconds, differ only by rounding.
INSTANT = 1e-6


class Schedule:
    """A scenario's faults by vehicle index, and the times at which anything begins or ends."""

    def __init__(self, scenario: Scenario) -> None:
        check_faults(scenario, "scenario")
        indices = {name: index for index, name in enumerate(scenario.names)}
        self._spells: dict[type[Spell], list[tuple[int, Spell]]] = defaultdict(list)
        self._resets: list[tuple[int, OdomReset]] = []
        edges = {edge for item in scenario.world.obstacles for span in item.spans for edge in span}
        for fault in sorted(scenario.simulation.faults, key=lambda fault: fault.begin):
            if isinstance(fault, OdomReset):
                self._resets.append((indices[fault.vehicle], fault))
            else:
                self._spells[type(fault)].append((indices[fault.vehicle], fault))
                edges.add(fault.until)
            edges.add(fault.begin)
        self._edges = sorted(edges | {math.inf})

    def active(self, kind: type[Kind], now: float) -> list[tuple[int, Kind]]:
        """Return the faults of a kind that are in force, each with its vehicle."""
        return [
            (vehicle, fault)
            for vehicle, fault in self._spells[kind]
            if isinstance(fault, kind) and fault.begin <= now + INSTANT < fault.until
        ]

    def take_resets(self, now: float) -> list[tuple[int, OdomReset]]:
        """Return the resets that have fallen due since the last call."""
        count = bisect.bisect(self._resets, now + INSTANT, key=lambda item: item[1].begin)
        due, self._resets = self._resets[:count], self._resets[count:]
        return due

    def next_change(self, now: float) -> float:
        """Return when a fault next begins or ends, or an obstacle comes or goes; or infinity."""
        return self._edges[bisect.bisect(self._edges, now + INSTANT)]


def check_faults(scenario: Scenario, source: str) -> None:
    """Refuse a fault of a vehicle, or of a sensor, that is not there."""
    vehicles = {vehicle.name: vehicle for vehicle in scenario.vehicles}
    for index, fault in enumerate(scenario.simulation.faults):
        key, vehicle = f"{source}: simulation.faults[{index}]", vehicles.get(fault.vehicle)
        if vehicle is None:
            raise InputError(
                f"{key}.vehicle: there is no vehicle {fault.vehicle[:100]!r}; "
                f"use a name from `vehicles`, such as {scenario.names[0]}"
            )
        if fault.type.startswith("scan") and not vehicle.declared:
            raise InputError(f"{key}: {vehicle.name} has no scanner; give it `scan: {{}}`")
        if fault.type.startswith("localiser") and not vehicle.localiser:
            raise InputError(f"{key}: {vehicle.name} has no localiser; give it `localiser: true`")
