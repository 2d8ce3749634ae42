"""Who goes first, where one planner commands the whole fleet: as its timetable has it."""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.gates import retimed
from ssqcqp_ros.guidance.guide import Guide, Round
from ssqcqp_ros.guidance.timetable import Timetable
from ssqcqp_ros.world.scenario import Scenario


class Dispatcher:
    """A `Precedence` whose gates change only when routes are booked."""

    def due(self, guide: Guide, brief: Brief) -> list[int]:
        return []

    def new_round(self, guide: Guide, brief: Brief) -> Round:
        kept, progress = retimed(guide.routes, guide.gates, guide.progress), guide.progress.copy()
        for vehicle in np.flatnonzero(brief.placed).tolist():
            if vehicle in kept:
                kept[vehicle], progress[vehicle] = brief.staying(vehicle), 0.0
        return Timetable(brief, kept, progress, guide.scout, guide.rounds)

    def fresh_gates(self, guide: Guide, brief: Brief) -> dict[int, Floats]:
        return {}

    def awaited(self, guide: Guide, vehicle: int, scenario: Scenario) -> str:
        return scenario.vehicles[guide.waits_for[vehicle]].name
