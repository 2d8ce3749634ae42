"""The other vehicles that are near enough to matter, as their last messages describe them."""

import math
from dataclasses import dataclass

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.route import ENTERED, FROM, PASSED, UNTIL, Route
from ssqcqp_ros.knowledge.commitment import Head
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import POSITION
from ssqcqp_ros.world.vehicle import Vehicle

# After this many seconds and periods of silence, a neighbour is routed round like an obstacle.
_SILENCE, _SILENT_PERIODS = 1.5, 5
# Routes are agreed with those within this many of this vehicle's radii, or twice its plan's reach.
_INTEREST = 28


@dataclass(frozen=True)
class Neighbour:
    """One that has no `route` stays where its claim is."""

    name: str
    head: Head
    claim: Floats
    route: Floats  # as in `Commitment`; empty also if it is silent

    @property
    def rank(self) -> tuple[float, str]:
        return self.head.bid, self.name

    @property
    def position(self) -> Floats:
        return np.array([self.head.x, self.head.y])

    @property
    def end(self) -> tuple[float, float]:
        """Where it means to stay."""
        head = self.head
        return (head.goal_x, head.goal_y) if len(self.route) else (head.x, head.y)

    def bookings(self, owner: int, now: float) -> Floats:
        """Return what is left of its route, with times counted from `now` on the schedule."""
        rows = bookings(self.route, self.head.radius, owner, self.head.schedule - now)
        rows[:, PASSED : ENTERED + 1] += self.head.progress
        return rows


def bookings(route: Floats, radius: float, owner: int, shift: float) -> Floats:
    """Return the floor that a published route books, with `shift` added to its times."""
    times = route[:, 2:] + shift
    # However early or late a vehicle is, it is where it is until it has left.
    times[0, 0] = -math.inf
    rows = Route(route[:, :2], times, np.zeros(len(route) - 1)).bookings(owner, radius)
    return rows[rows[:, UNTIL] > rows[:, FROM]]


def neighbours(situation: Situation, reach: float) -> list[Neighbour]:
    """Return the vehicles that have been heard, and are near a situation's one vehicle."""
    (x, y), found = situation.origins[0, POSITION].tolist(), []
    interest = max(_INTEREST * situation.scenario.vehicles[0].radius, 2 * reach)
    silence = _SILENCE + _SILENT_PERIODS * situation.scenario.planner.period
    for name, (message, heard) in situation.commitments.items():
        head = message.head
        if math.hypot(head.x - x, head.y - y) < max(interest, reach + head.extent):
            route = message.route if situation.time - heard < silence else np.zeros((0, 4))
            found.append(Neighbour(name, head, message.claim, route))
    return found


def at_start(vehicle: Vehicle, margin: float) -> Neighbour:
    """Return what is assumed of a vehicle that has never been heard."""
    assert vehicle.start is not None
    (x, y, _), size = vehicle.start, vehicle.radius + margin / 2
    head = Head(0, x, y, x, y, vehicle.radius, size, 0.0, 0.0, 0.0, settled=True)
    return Neighbour(vehicle.name, head, np.array([[x, y, x, y, size]]), np.zeros((0, 4)))
