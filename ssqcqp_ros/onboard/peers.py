"""What a planner on board one vehicle adds to a tick: the others' claims, and its own."""

import math
from dataclasses import replace

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge.peers.commitment import RELEASED, Commitment, Head
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import POSE, POSITION
from ssqcqp_ros.onboard.claim import Claim
from ssqcqp_ros.onboard.lease_policy import Pace
from ssqcqp_ros.onboard.neighbours import Neighbour, Neighbourhood, at_start, interest
from ssqcqp_ros.onboard.receipts import Receipts
from ssqcqp_ros.onboard.right_of_way import RightOfWay
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.peers import Peers
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.planning.planner import Planner
from ssqcqp_ros.planning.safety.collision_checks import runs_into_fixed
from ssqcqp_ros.reasons import Cause, Report, Status
from ssqcqp_ros.vehicles.motion import Motion
from ssqcqp_ros.vehicles.stops import brake_along
from ssqcqp_ros.world.environment.moving_obstacles import Movers, driven_by_others
from ssqcqp_ros.world.scenario import Scenario

# Seconds to listen before holding any floor, so that vehicles not in the scenario are heard.
# It ends sooner once all those in the scenario have spoken, and know of no other.
LISTENING = 1.0
# For these seconds of waiting for floor, a vehicle gets on with the turn that its plan begins with.
_HOPEFUL = 1.0


def check_fleet(fleet: Scenario, source: str, name: str = "") -> None:
    """Refuse a scenario that onboard planners, or the one for a named vehicle, cannot have."""
    if name and name not in fleet.names:
        raise InputError(
            f"vehicle: {name!r} is not in the scenario; use one of {', '.join(fleet.names[:20])}"
        )
    if not Motion.of(fleet).can_stand:
        raise InputError(
            f"{source}: world.drift: onboard planning needs vehicles that can rest; "
            "remove the drift, or plan centrally"
        )


def planner_for(fleet: Scenario, name: str = "") -> Planner:
    """Return the planner on board a named vehicle, or with no name that of the whole fleet."""
    return Planner(fleet, OnboardPeers(name) if name else None)


class OnboardPeers(Peers):
    """Plans keep clear of the others' claims, and are followed only as far as its own is held."""

    def __init__(self, name: str) -> None:
        self._name, self._receipts, self._claim = name, Receipts(name), Claim()
        self._right_of_way, self._listened = RightOfWay(name), 0.0
        self._foreign, self._refused = _claims([]), 0.0
        self._neighbourhood, self._placed, self._barred = Neighbourhood(), False, False

    def own_part(self, fleet: Scenario) -> Scenario:
        check_fleet(fleet, "scenario", self._name)
        return Scenario(
            world=fleet.world,
            vehicles=(fleet.vehicles[fleet.places[self._name]],),
            planner=fleet.planner.model_copy(update={"onboard": True}),
        ).with_text_warnings(fleet.text_warnings)

    def traffic_policy(self) -> RightOfWay:
        self._right_of_way = RightOfWay(self._name)
        return self._right_of_way

    def constrain(self, situation: Situation) -> Situation:
        settings, fleet = situation.scenario.planner, situation.fleet
        self._listened += settings.period
        receipts, inbox, reach = self._receipts, situation.inbox, _reach(situation)
        here, start = situation.origins[0, POSITION], situation.scenario.vehicles[0].start
        if situation.measured[0] and not self._placed:
            self._placed = True
            receipts.began_at_start = not start or math.dist(here, start[:2]) < fleet.radii[0]
        heard = {self._name, *inbox.leases}
        unheard = [vehicle for vehicle in situation.roster if vehicle.name not in heard]
        presumed = [at_start(vehicle, settings.margin) for vehicle in unheard if vehicle.start]
        receipts.update([vehicle.name for vehicle in unheard], presumed, inbox, situation.time)
        if self._listened < LISTENING and receipts.has_met_all():
            self._listened = LISTENING
        others = self._neighbourhood.nearby(situation, receipts.leases, receipts.audience, reach)
        if self._listened < LISTENING:
            others = [other for other in others if other.name in inbox.leases]
        self._right_of_way.update(others, situation.roster, situation.noises[0])
        close = [one for one in others if math.dist(one.position, here) < reach + one.head.extent]
        self._foreign = _claims(close)

        (centres, radius), pose = situation.hulls.covering(0), situation.origins[0, POSE]
        radius += float(fleet.bulges[0])
        self._claim.resize(centres, radius, settings.margin, pose, self._foreign)
        senior = [other.rank > self._right_of_way.rank or not len(other.route) for other in close]
        yields = np.repeat(senior, [len(other.claim) for other in close]).astype(bool)
        self._claim.settle(self._are_known, self._foreign, yields)

        # A claim has half the margin in it already.
        half, standing = settings.margin / 2, _claims([one for one in others if not len(one.route)])
        return replace(
            situation,
            claims=_thinner(self._foreign, half),
            standing=_thinner(standing, half),
            movers=situation.movers.plus(_driven_by_others(others)),
            # After a restart the vehicle is no longer at its start, so only odometry places it.
            located=situation.measured,
        )

    def confine(self, draft: Draft) -> None:
        """Ask for the floor along the track, and cut the commands where the held floor ends."""
        initial, claim, commanded = draft.initial, self._claim, draft.commanded
        wanted, steps = commanded[0, :, POSE].copy(), commanded.shape[1] - 1
        # Where only a step and a stop are commanded, later steps need the floor along the track.
        onward = draft.tracks[0, :, POSE].copy()
        paths = [wanted] if np.array_equal(wanted, onward) else [onward, wanted]
        held = claim.steps_held(wanted)
        self._refused = 0.0 if held else self._refused + initial.fleet.motion.period
        if held < steps:
            cuts = [(kept, 1.0) for kept in range(held, -1, -1)]
            if 0 < self._refused < _HOPEFUL:
                cuts.insert(0, (1, 0.0))
            stops = (brake_along(initial.limits, commanded, *cut) for cut in cuts)
            stop = next((one for one in stops if self._holds(draft, one)), draft.braking)
            if (stop[0, 1] != commanded[0, 1]).any():
                draft.sources[0] = Source.SLOWED
            commanded[:] = stop
        if held == 0:
            names = tuple(self._receipts.lagging[:3])
            reason = Cause.AWAITING_RECEIPT(names) if names else Cause.AWAITING_CLAIM()
            draft.delays[0] = Report(Status.WAITING, reason)

        # The body may have stalled on its trail, and a dropped plan leaves the last in force.
        if not initial.situation.uncertainties[0]:
            tracks = commanded, initial.commanded
            planned = [track[0, :, POSE] for track in tracks]
            claim.release([initial.situation.trails[0], *paths, *planned])
        for path in paths:
            claim.ask(path, self._foreign, self._receipts.sequence)

    def _are_known(self, requests: Floats, sequences: Indices) -> Mask:
        return self._receipts.are_known(requests, sequences) & (self._listened >= LISTENING)

    def _holds(self, draft: Draft, stop: Floats) -> bool:
        """Whether a stop stays on held floor. A slower track may also take a tighter curve."""
        inside = self._claim.steps_held(stop[0, :, POSE]) == stop.shape[1] - 1
        return inside and not runs_into_fixed(draft, stop, np.zeros(1, np.int64))[0]

    def getting_nowhere(self) -> list[str]:
        return self._right_of_way.standstill.getting_nowhere(self._right_of_way.others)

    def commitment(self, situation: Situation) -> bytes | None:
        if not situation.located[0]:
            return None
        right_of_way, here = self._right_of_way, situation.origins[0, POSITION]
        claim = self._claim.published(situation.trails[0], float(situation.uncertainties[0]))
        ends = np.linalg.norm(claim[:, :4].reshape(-1, 2, 2) - here, axis=2).max(axis=1)
        x, y = here.tolist()
        goal_x, goal_y = right_of_way.goal or (x, y)
        head = Head(
            sequence=self._receipts.sequence,
            x=x,
            y=y,
            goal_x=goal_x,
            goal_y=goal_y,
            radius=situation.scenario.vehicles[0].radius,
            extent=float((ends + claim[:, 4]).max()),
            progress=right_of_way.progress,
            schedule=right_of_way.schedule,
            bid=right_of_way.rank[0],
            settled=right_of_way.settled,
        )
        if 0 in situation.released:
            dx, dy = situation.released[0]
            head = head._replace(goal_x=x + dx, goal_y=y + dy, bid=RELEASED)
        # An older release reads only the barrier, and warns of the messages in between.
        self._barred = bool(situation.inbox.outdated) and not self._barred
        if self._barred:
            return Commitment.barrier(self._name, head).data
        period = situation.scenario.planner.period
        speed = float(situation.fleet.strides[0]) / period
        pace = Pace(period, speed, interest(head.radius, _reach(situation)), self._claim.discs)
        return self._receipts.message(head, claim, right_of_way.route, right_of_way.intent, pace)


def _reach(situation: Situation) -> float:
    """Return how far from the vehicle a claim can be that a plan must keep clear of."""
    fleet, scenario = situation.fleet, situation.scenario
    return float(
        fleet.strides[0] * situation.steps + 2 * (fleet.radii[0] + scenario.planner.margin)
    )


def _driven_by_others(others: list[Neighbour]) -> Movers:
    heads = (one.head for one in others if one.head.bid == RELEASED and one.is_heard)
    rows = np.reshape(
        [(h.x, h.y, h.radius, h.goal_x - h.x, h.goal_y - h.y) for h in heads], (-1, 5)
    )
    rows = rows[rows[:, 3:].any(axis=1)]
    return driven_by_others(rows[:, :3], rows[:, 3:])


def _claims(others: list[Neighbour]) -> Floats:
    return np.concatenate([np.zeros((0, 5)), *(other.claim for other in others)])


def _thinner(capsules: Floats, by: float) -> Floats:
    return np.hstack([capsules[:, :4], np.maximum(capsules[:, 4:] - by, 0.0)])
