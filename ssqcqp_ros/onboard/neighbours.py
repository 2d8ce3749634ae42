"""The other vehicles that are near enough to matter, as their last messages describe them."""

import math
from dataclasses import dataclass

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.route import FROM, MILEAGES, UNTIL, Orientation, Route
from ssqcqp_ros.knowledge.peers.commitment import Head
from ssqcqp_ros.knowledge.peers.intent import Intent
from ssqcqp_ros.knowledge.peers.messages import Lease
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import POSITION
from ssqcqp_ros.onboard.leases import TOUCHING, Leases
from ssqcqp_ros.vehicles.hulls import placed
from ssqcqp_ros.world.sections.vehicle import Vehicle

# After this many seconds and periods of silence, a neighbour is routed round like an obstacle.
_SILENCE, _SILENT_PERIODS = 1.5, 5
# Routes are agreed with those within this many of this vehicle's radii, or twice its plan's reach.
_INTEREST = 28
_CLEAR = 2 * TOUCHING  # metres from a lease, at which a request needs no receipt from its holder
_NO_ROUTE, _A_DISC = np.zeros((0, 4)), Intent()


@dataclass(frozen=True)
class Neighbour:
    """One that has no `route` stays where its claim is."""

    name: str
    head: Head
    claim: Floats
    route: Floats  # as in `Commitment`; empty also if it is silent
    is_heard: bool = False  # its `head` is recent
    intent: Intent = _A_DISC

    @property
    def rank(self) -> tuple[float, str]:
        return self.head.bid, self.name

    @property
    def position(self) -> Floats:
        return np.array([self.head.x, self.head.y])

    @property
    def pose(self) -> Floats:
        return np.array([self.head.x, self.head.y, self.intent.yaw])

    @property
    def goal(self) -> tuple[float, float]:
        """With no route, that is where it is."""
        head = self.head
        return (head.goal_x, head.goal_y) if len(self.route) else (head.x, head.y)

    @property
    def body(self) -> Floats:
        """The capsule that its route reserves, in its own frame."""
        return np.array([*self.intent.body[:4], self.intent.body[4] or self.head.radius])

    @property
    def end_capsule(self) -> Floats:
        """Its body, where its route ends."""
        if not len(self.route):
            return placed(self.body, self.pose)
        yaw = self.intent.yaws[-1] if len(self.intent.yaws) else 0.0
        return placed(self.body, np.append(self.route[-1, :2], yaw))

    @property
    def stay(self) -> float:
        """The seconds for which it needs its route's end."""
        return math.inf if self.intent.blocked else self.intent.stay

    @property
    def keeps_its_end(self) -> bool:
        """Whether it is to stay there for good, and would not make room."""
        return self.intent.stay == math.inf and not (self.intent.blocked or self.intent.gives_way)

    @property
    def dwells(self) -> bool:
        """Whether it stands at a goal that it only visits, and has not outstayed its time."""
        return len(self.route) == 2 and self.intent.stood < self.stay < math.inf

    @property
    def follows_group(self) -> bool:
        return bool(self.intent.group) and (len(self.route) > 2 or self.intent.pending)

    def reservations(self, owner: int, now: float) -> Floats:
        """Return what is left of its route, with times counted from `now` on the schedule."""
        yaws, body, count = self.intent.yaws, self.body, len(self.route)
        turning = Orientation(yaws, np.zeros(count), self.intent.lever, body[:4])
        times = self.route[:, 2:] + self.head.schedule - now
        orientation = turning if len(yaws) else None
        route = Route(self.route[:, :2], times, np.zeros(count - 1), orientation=orientation)
        rows = route.reservations(owner, body[4], self.stay)
        rows[:, MILEAGES] += self.head.progress
        return lasting(rows)


def lasting(rows: Floats) -> Floats:
    """Return those of a published route's reservations that last for any time."""
    # However early or late a vehicle is, it is where it is until it has left.
    rows[0, FROM] = -math.inf
    return rows[rows[:, UNTIL] > rows[:, FROM]]


def interest(radius: float, reach: float) -> float:
    """Return the distance within which a vehicle agrees on routes with the others."""
    return max(_INTEREST * radius, 2 * reach)


def at_start(vehicle: Vehicle, margin: float) -> Lease:
    """Return what is presumed of a vehicle that has never been heard of."""
    assert vehicle.start is not None
    (x, y, _), size = vehicle.start, vehicle.radius + margin / 2
    return Lease(vehicle.name, 0, 0, x, y, (x, y, x, y, size), vehicle.radius, 0.0)


class Neighbourhood:
    """A vehicle is silent only once it has been within `interest`, and unheard, for a while."""

    def __init__(self) -> None:
        self._met: dict[str, float] = {}  # when each came that near

    def nearby(
        self, situation: Situation, leases: Leases, audience: list[str], reach: float
    ) -> list[Neighbour]:
        """Return the `audience`, and any other vehicle that may claim floor within reach."""
        (x, y), now = situation.origins[0, POSITION].tolist(), situation.time
        self._met = {name: min(self._met.get(name, now), now) for name in audience}
        recently = now - _SILENCE - _SILENT_PERIODS * situation.scenario.planner.period
        body = np.array([[x, y, x, y, situation.scenario.vehicles[0].radius]])
        found = []
        for lease, gap in zip(leases.all, leases.gaps(body)[0].tolist(), strict=True):
            if gap > reach and lease.name not in self._met:
                continue
            message, heard = situation.inbox.commitments.get(lease.name, (None, -math.inf))
            silent = self._met.get(lease.name, now) <= recently or not lease.sequence
            if message and heard > recently and lease.name in self._met:
                parts = message.head, message.claim, message.route
                found.append(
                    Neighbour(lease.name, *parts, True, situation.inbox.intents[lease.name])
                )
            # A silent one may be anywhere in its lease. From inside that, no route leads round it.
            elif silent and (gap > _CLEAR or not message):
                found.append(_filling(lease))
            elif message and len(claim := _still_leased(message.claim, lease)):
                found.append(Neighbour(lease.name, message.head, claim, _NO_ROUTE))
        return found


def _filling(lease: Lease) -> Neighbour:
    (x, y), (ax, ay, bx, by, width) = (lease.x, lease.y), lease.capsule
    claim = np.array([[ax, ay, bx, by, width + _CLEAR]])
    extent = max(math.hypot(ax - x, ay - y), math.hypot(bx - x, by - y)) + width + _CLEAR
    head = Head(lease.sequence, x, y, x, y, lease.radius, extent, 0.0, 0.0, 0.0, settled=True)
    return Neighbour(lease.name, head, claim, _NO_ROUTE)


def _still_leased(claim: Floats, lease: Lease) -> Floats:
    """Return the part of an old claim that its sender may not have given up."""
    return claim[Leases({lease.name: lease}).gaps(claim)[:, 0] < TOUCHING]
