"""`when_done: release`: letting go of a vehicle that has nothing to do, and taking it back."""

import math
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from ssqcqp_ros.knowledge.knowledge import Knowledge
from ssqcqp_ros.knowledge.odometry.state_estimator import StateEstimator
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.navigation.goal_checker import goal_errors
from ssqcqp_ros.planning.plan import Plan
from ssqcqp_ros.reasons import Cause, Report, Status

LAST_ZEROS = 3  # commands of zero that are sent before a planner falls silent
_DONE = Status.ARRIVED, Status.IDLE


class Release:
    """A released vehicle has a hold in every plan, so nothing drives it back or sends it aside."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        self._zeros = WeakKeyDictionary[StateEstimator, int]()  # sent since it was done
        self._reached = WeakKeyDictionary[StateEstimator, int]()  # the serial of finished goals

    def update(self, plan: Plan | None) -> None:
        """Before a tick's commands: let go, take back, and drop a goal that has been left."""
        requests = self._knowledge.requests
        for vehicle in self._knowledge.vehicles:
            if not (vehicle.released or vehicle in self._zeros):
                continue
            asked, settings = requests.waypoints[vehicle.name], vehicle.settings
            has_work = bool(asked.goals) and asked.serial != self._reached.get(vehicle)
            if vehicle.body.when_done == "hold" or (has_work and not requests.hold(vehicle.body)):
                self._zeros.pop(vehicle, None)
                vehicle.set_released(False)
            elif not vehicle.released:
                # Its last motion shows in the odometry only after the delay.
                waited = (
                    self._zeros[vehicle]
                    - (settings.command_delay + vehicle.delay) / settings.period
                )
                vehicle.set_released(waited >= LAST_ZEROS)
            elif asked.goals and not has_work and plan and _has_left(plan, vehicle.name):
                requests.send(vehicle.name)

    def reports(self, reports: list[Report], goals_left: Sequence[int]) -> list[Report]:
        """After a tick's commands: count the zeros, and say what each released vehicle is."""
        requests = self._knowledge.requests
        for index, vehicle in enumerate(self._knowledge.vehicles):
            (status, reason), asked = reports[index], requests.waypoints[vehicle.name]
            if reason and reason.cause is Cause.RELEASED:
                done = Report(Status.ARRIVED if asked.goals else Status.IDLE, reason)
                reports[index] = (
                    done if vehicle.released else Report(Status.WAITING, Cause.ROUTING())
                )
            elif vehicle.body.when_done == "release" and not vehicle.released:
                finished = status in _DONE and not goals_left[index]
                if finished:
                    self._reached[vehicle] = asked.serial
                if (finished or requests.hold(vehicle.body)) and not any(vehicle.sent):
                    self._zeros[vehicle] = self._zeros.get(vehicle, 0) + 1
                else:
                    self._zeros.pop(vehicle, None)
                    self._reached.pop(vehicle, None)
        return reports


def _has_left(plan: Plan, name: str) -> bool:
    """Whether a vehicle is no longer at its last goal."""
    situation = plan.situation
    if (place := situation.scenario.places.get(name)) is None:
        return False
    goal, pose = situation.waypoints[place].goals[-1:], situation.origins[place, POSE]
    errors = np.abs(goal_errors(pose.tolist(), goal[0])) if goal else np.zeros(3)
    settings, (metres, radians) = situation.scenario.planner, 4 * situation.noises[place]
    away = math.hypot(*errors[:2]) > settings.goal_tolerance + metres
    return bool(away or errors[2] > settings.yaw_tolerance + radians)
