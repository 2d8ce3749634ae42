"""The planner of one vehicle among others that plan for themselves."""

import math
import time
from dataclasses import replace

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge.commitment import Commitment, Head
from ssqcqp_ros.knowledge.observations import Observation, Reconfigure
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import POSITION
from ssqcqp_ros.onboard.ledger import Ledger
from ssqcqp_ros.onboard.neighbours import Neighbour, at_start, neighbours
from ssqcqp_ros.onboard.right_of_way import RightOfWay
from ssqcqp_ros.onboard.territory import Territory, gap_to
from ssqcqp_ros.planning.fallbacks import brake_along
from ssqcqp_ros.planning.plan import Plan, Report, Status, Work
from ssqcqp_ros.planning.planner import Planner
from ssqcqp_ros.planning.replanner import Replanner
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.limits import InputLimits
from ssqcqp_ros.world.scenario import Scenario

# Seconds to listen before asking for any floor, so that vehicles not in the scenario are heard.
LISTENING = 1.0


class OnboardPlanner(Planner):
    """Commands one vehicle of a scenario. Each plan carries a commitment, to be broadcast."""

    def __init__(self, fleet: Scenario, name: str) -> None:
        check_fleet(fleet, "scenario", name)
        super().__init__(_alone(fleet, name))
        self.replanner, self._roster = _OnboardReplanner(name), fleet.vehicles

    def observe(self, observation: Observation, now: float) -> None:
        if isinstance(observation, Reconfigure):
            fleet = observation.scenario
            check_fleet(fleet, "scenario", self.scenario.names[0])
            for gone in {vehicle.name for vehicle in self._roster} - set(fleet.names):
                self.knowledge.commitments.pop(gone, None)
            self._roster = fleet.vehicles
            observation = Reconfigure(_alone(fleet, self.scenario.names[0]))
        super().observe(observation, now)

    def situation(self, now: float) -> Situation:
        # After a restart the vehicle is no longer at its start, so only odometry places it.
        located = np.array([self.knowledge.vehicles[0].seen])
        return replace(super().situation(now), located=located, roster=self._roster)


def check_fleet(fleet: Scenario, source: str, name: str = "") -> None:
    """Refuse a scenario that onboard planners, or the one for a named vehicle, cannot have."""
    if name and name not in fleet.names:
        raise InputError(
            f"vehicle: {name!r} is not in the scenario; use one of {', '.join(fleet.names[:20])}"
        )
    if fleet.world.drift_speed:
        raise InputError(
            f"{source}: world.drift: onboard planning needs vehicles that can rest; "
            "remove the drift, or plan centrally"
        )


def _alone(fleet: Scenario, name: str) -> Scenario:
    vehicle = fleet.vehicles[fleet.names.index(name)]
    return Scenario(
        world=fleet.world,
        vehicles=(vehicle,),
        planner=fleet.planner.model_copy(update={"onboard": True}),
    ).with_text_warnings(fleet.text_warnings)


class _OnboardReplanner(Replanner):
    """Plans clear of the others' claims, and follows that plan only as far as its own is held."""

    def __init__(self, name: str) -> None:
        super().__init__(1, lambda _: RightOfWay(name))
        self._name, self._ledger, self._territory = name, Ledger(name), Territory()
        self._listened, self._waiting = 0.0, False
        self._foreign = _claims([])

    def plan(self, situation: Situation, last: Plan | None, repeat: Work | None = None) -> Plan:
        began, settings = time.perf_counter(), situation.scenario.planner
        body, guide = situation.scenario.vehicles[0], self._guide
        self._listened += settings.period
        latest = {name: message for name, (message, _) in situation.commitments.items()}
        self._ledger.update([vehicle.name for vehicle in situation.roster], latest, situation.time)
        reach = body.top_speed * settings.period * situation.scenario.steps + 2 * (
            body.radius + settings.margin
        )
        guide.others = neighbours(situation, reach)
        if self._listened >= LISTENING:
            unheard = (v for v in situation.roster if v.name not in latest and v.name != self._name)
            guide.others += [at_start(v, settings.margin) for v in unheard if v.start]
        here = situation.origins[0, POSITION]
        close = [
            other
            for other in guide.others
            if math.dist(other.position, here) < reach + other.head.extent
        ]
        self._foreign = _claims(close)

        fleet = Fleet.of(situation.scenario)
        extent = float(fleet.radii[0] + fleet.bulges[0])
        self._territory.resize(extent, settings.margin, gap_to(here, extent, self._foreign))
        senior = [other.rank > guide.rank or not len(other.route) for other in close]
        self._territory.settle(
            self._ledger.is_known,
            self._foreign,
            np.repeat(senior, [len(o.claim) for o in close]).astype(bool),
        )

        # A claim has half the margin in it already.
        half = settings.margin / 2
        standing = _claims([other for other in guide.others if not len(other.route)])
        situation = replace(
            situation, claims=_thinner(self._foreign, half), standing=_thinner(standing, half)
        )
        plan = super().plan(situation, last, repeat)
        return replace(
            plan,
            reports=(self._report(plan.reports[0]),),
            commitment=self._commitment(situation) if situation.located[0] else None,
            seconds=time.perf_counter() - began,
        )

    def _confine(
        self,
        situation: Situation,
        fleet: Fleet,
        limits: InputLimits,
        tracks: Floats,
        shifted: Floats,
    ) -> None:
        """Ask for the floor along the track, and end the track where the held floor ends."""
        territory = self._territory
        wanted, steps = tracks[0, :, POSITION].copy(), tracks.shape[1] - 1
        held = territory.steps_held(wanted)
        self._waiting = held == 0
        if held < steps:
            stops = (brake_along(fleet, limits, tracks, kept) for kept in range(held, -1, -1))
            inside = (
                track for track in stops if territory.steps_held(track[0, :, POSITION]) == steps
            )
            tracks[:] = next(inside, brake_along(fleet, limits, shifted, 0))

        # The body may have stalled on its trail, and a dropped plan leaves the last in force.
        if not situation.doubts[0]:
            planned = tracks[0, :, POSITION], shifted[0, :, POSITION]
            territory.release([situation.trails[0], wanted, *planned])
        if self._listened >= LISTENING:
            territory.ask(wanted, self._foreign, self._ledger.sequence)

    @property
    def _guide(self) -> RightOfWay:
        assert isinstance(self.navigator.guide, RightOfWay)
        return self.navigator.guide

    def _report(self, report: Report) -> Report:
        if report.status is not Status.DRIVING or not self._waiting:
            return report
        names = ", ".join(self._ledger.lagging[:3])
        reason = f"for a receipt from {names}" if names else "for the floor ahead to be granted"
        return Report(Status.WAITING, reason)

    def _commitment(self, situation: Situation) -> bytes:
        guide, here = self._guide, situation.origins[0, POSITION]
        radius = situation.scenario.vehicles[0].radius
        claim = self._territory.claim(situation.trails[0], float(situation.doubts[0]))
        ends = np.linalg.norm(claim[:, :4].reshape(-1, 2, 2) - here, axis=2).max(axis=1)
        route, progress, schedule = guide.published()
        x, y = here.tolist()
        goal_x, goal_y = guide.goal or (x, y)
        extent = float((ends + claim[:, 4]).max())
        head = Head(
            self._ledger.sequence,
            x,
            y,
            goal_x,
            goal_y,
            radius,
            extent,
            progress,
            schedule,
            guide.rank[0],
            guide.settled,
        )
        return Commitment.of(self._name, head, self._ledger.receipts(), claim, route).data


def _claims(others: list[Neighbour]) -> Floats:
    return np.concatenate([np.zeros((0, 5)), *(other.claim for other in others)])


def _thinner(capsules: Floats, by: float) -> Floats:
    return np.hstack([capsules[:, :4], np.maximum(capsules[:, 4:] - by, 0.0)])
