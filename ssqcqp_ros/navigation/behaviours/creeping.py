"""Keeping on trying with a base that has long not answered, so as to notice when it does."""

import math
from collections.abc import Collection

from ssqcqp_ros.guidance.traffic.snapshot import RouteSnapshot
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import POSITION
from ssqcqp_ros.navigation.behaviours.behaviour import Context, Manoeuvre
from ssqcqp_ros.reasons import Cause


class Creeping:
    """Such a vehicle gives up its route, so that the others are routed round it."""

    def __init__(self) -> None:
        self.manoeuvres: dict[int, Manoeuvre] = {}

    def __call__(self, context: Context, taken: Collection[int]) -> dict[int, Manoeuvre]:
        return {v: one for v, one in self.manoeuvres.items() if v not in taken}

    def prepare(self, situation: Situation, routes: RouteSnapshot) -> None:
        """Before routing, note where each newly immobile vehicle was heading."""
        for vehicle, condition in enumerate(situation.conditions):
            if not condition.immobile:
                self.manoeuvres.pop(vehicle, None)
            elif vehicle in routes.routes and vehicle not in self.manoeuvres:
                point, body = routes.look_ahead(vehicle), situation.scenario.vehicles[vehicle]
                if math.dist(point, situation.origins[vehicle, POSITION]) > body.radius / 4:
                    self.manoeuvres[vehicle] = Manoeuvre.go_to(point, Cause.BASE_SILENT, True)
