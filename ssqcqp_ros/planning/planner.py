"""The planner: one object with no clock, no thread and no ROS."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ssqcqp_ros.knowledge.knowledge import Knowledge
from ssqcqp_ros.knowledge.observations import Observation, Reconfigure
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import CONTROLS, TWIST
from ssqcqp_ros.planning.peers import NoPeers, Peers
from ssqcqp_ros.planning.plan import Command, Plan, Progress, Report, Status, Work
from ssqcqp_ros.planning.replanner import Replanner
from ssqcqp_ros.planning.shortage import Shortage
from ssqcqp_ros.planning.throttle import Throttle
from ssqcqp_ros.planning.zone_pulses import within_zones
from ssqcqp_ros.vehicles.stops import resting_twist
from ssqcqp_ros.world.scenario import Scenario

_LAST_ZEROS = 2.5  # periods for which a stop is repeated, before a planner on standby falls silent


@dataclass(frozen=True)
class Tick:
    """The commands to send now, and the plan for the next ones."""

    commands: tuple[Command, ...]
    plan: Plan
    warnings: tuple[str, ...]  # those that are new


class Planner:
    """Observations go in through `observe`, and `tick` is called once every period.

    The commands of a tick come from the plan made during the tick before, for the state predicted
    then. So they never wait for the solver. To solve on another thread, call the four parts of
    `tick` yourself: only `plan` is slow, and it shares nothing with the other three.
    """

    def __init__(self, scenario: Scenario, peers: Peers | None = None) -> None:
        self._peers = peers or NoPeers()
        fleet, scenario = scenario, self._peers.own_part(scenario)
        self.knowledge = Knowledge(scenario)
        self.knowledge.set_roster(fleet)
        self.replanner = Replanner(len(scenario.vehicles), self._peers)
        self.shortage = Shortage(self.knowledge.notices)
        self.adopted: Plan | None = None
        self._throttles = {vehicle: Throttle(vehicle) for vehicle in self.knowledge.vehicles}

    @property
    def scenario(self) -> Scenario:
        return self.knowledge.scenario

    def observe(self, observation: Observation, now: float) -> None:
        """Take in something that arrived at `now`."""
        if not isinstance(observation, Reconfigure):
            self.knowledge.observe(observation, now)
            return
        self.knowledge.observe(Reconfigure(self._peers.own_part(observation.scenario)), now)
        self.knowledge.set_roster(observation.scenario)
        known = self._throttles
        self._throttles = {v: known.get(v) or Throttle(v) for v in self.knowledge.vehicles}

    def tick(self, now: float) -> Tick:
        """Give this period's commands, and plan the next period's."""
        commands = self.command(now)
        plan = self.plan(self.situation(now), self.adopted)
        self.adopt(plan)
        return Tick(commands, plan, self.knowledge.notices.take_fresh())

    def command(self, now: float) -> tuple[Command, ...]:
        """Return the commands that are due, which are taken to be sent."""
        self.knowledge.watch_clock(now)
        commands, fleet = [], within_zones(self.knowledge.fleet, self.adopted, now)
        for index, vehicle in enumerate(self.knowledge.vehicles):
            controls, report = self._due(index, now)
            v, omega, lateral = self._throttles[vehicle].command(fleet, index, controls, now)
            left = self.progress(vehicle.name).goals
            commands.append(Command(vehicle.name, v, omega, *report, left, lateral))
        return tuple(commands)

    def progress(self, name: str) -> Progress:
        """Return what is left of a vehicle's goals: all of them, until a plan has begun on them."""
        plan, itinerary = self.adopted, self.knowledge.orders.itineraries[name]
        place = plan.situation.scenario.places.get(name) if plan else None
        if plan and place is not None and plan.situation.goals[place] is itinerary:
            return plan.progress[place]
        return Progress(len(itinerary.goals), math.nan) if itinerary else Progress(0, 0.0)

    def to_send(self, commands: Sequence[Command]) -> list[Command]:
        """Return those of this tick's commands that a node publishes.

        Where a zero twist is no stop, a vehicle with no pose yet is sent nothing. Nor is
        one that a planner on standby has brought to rest, so that something else can drive it.
        """
        standby, can_stand = self.knowledge.orders.standby, self.knowledge.fleet.motion.can_stand
        return [
            command
            for command, vehicle in zip(commands, self.knowledge.vehicles, strict=True)
            if (vehicle.seen or can_stand) and not (standby and vehicle.rested > _LAST_ZEROS)
        ]

    def situation(self, now: float) -> Situation:
        """Return the snapshot from which to plan the next period's commands."""
        return self.knowledge.situation(now)

    def plan(
        self, situation: Situation, last: Plan | None, repeat: Work | None = None, used: float = 0.0
    ) -> Plan:
        """Make a plan to follow `last`, with exactly the work to `repeat`, or within the budget.

        The seconds of the period that are `used` already come off that.
        """
        return self.replanner.plan(situation, last, repeat, used)

    def adopt(self, plan: Plan) -> None:
        """Follow a plan from now on. Do not adopt one whose first command is overdue."""
        self.adopted = plan
        self.shortage.note(plan)

    def _due(self, index: int, now: float) -> tuple[Sequence[float], Report]:
        plan, hold = self.adopted, self.knowledge.hold(index, now)
        name = self.knowledge.vehicles[index].name
        place = plan.situation.scenario.places.get(name) if plan else None
        if plan is None or place is None or plan.situation.epoch != self.knowledge.epoch:
            return self._stop(index, now), Report(Status.BRAKING, hold or "there is no plan yet")
        step, report = max(plan.step_at(now), 0), plan.reports[place]
        if hold is not None and plan.situation.holds[place] is None:
            return self._stop(index, now), Report(Status.BRAKING, hold)
        if step >= plan.tracks.shape[1] - 1:
            return self._stop(index, now), Report(Status.BRAKING, "its last plan has run out")
        if report.status is Status.ARRIVED and self.progress(name).goals:
            report = Report(Status.WAITING, "for a route")
        if step > 0 and report.status is Status.DRIVING:
            report = Report(Status.DRIVING, "the solver is late; on its last checked plan")
        controls = plan.guarded[place, step + 1, :CONTROLS].tolist()
        return controls, report if hold is None else Report(Status.BRAKING, hold)

    def _stop(self, index: int, now: float) -> Sequence[float]:
        """Return the controls of the hardest stop that keeps to the present curve."""
        vehicle = self.knowledge.vehicles[index]
        if vehicle.seen and not self.knowledge.fleet.motion.can_stand:
            poses, *_ = vehicle.trail(now + self.scenario.planner.command_delay)
            return *resting_twist(self.knowledge.fleet, index, float(poses[-1, 2])), 0.0
        changes = zip(
            vehicle.demand, self.knowledge.fleet.change[index, TWIST].tolist(), strict=True
        )
        share = max(
            (1 - change / abs(value) for value, change in changes if abs(value) > change),
            default=0.0,
        )
        return *(share * vehicle.twist).tolist(), vehicle.steered
