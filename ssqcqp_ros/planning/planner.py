"""The planner: one object with no clock, no thread and no ROS."""

import math
import reprlib
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge.knowledge import Knowledge
from ssqcqp_ros.knowledge.observations import Observation, Reconfigure
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.knowledge.waypoints import NO_WAYPOINTS, Waypoints
from ssqcqp_ros.mpc.track import CONTROLS, LATERAL, STEER, TWIST, V
from ssqcqp_ros.navigation.waypoint_progress import GoalProgress
from ssqcqp_ros.planning.actuator_compensation import ActuatorCompensation
from ssqcqp_ros.planning.budget import lost_to_a_slow_start
from ssqcqp_ros.planning.overload import OverloadMonitor
from ssqcqp_ros.planning.peers import Peers
from ssqcqp_ros.planning.plan import Command, Plan, Work
from ssqcqp_ros.planning.release import LAST_ZEROS, Release
from ssqcqp_ros.planning.replanner import Replanner
from ssqcqp_ros.reasons import Cause, Reason, Report, Status
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.stops import resting_twist
from ssqcqp_ros.world.scenario import Scenario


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
        if not isinstance(scenario, Scenario):
            raise InputError(
                f"scenario: {reprlib.repr(scenario)} is not a scenario; pass load_scenario(FILE)"
            )
        self._peers = peers or Peers()
        fleet, scenario = scenario, self._peers.own_part(scenario)
        self.knowledge = Knowledge(scenario)
        self.knowledge.set_roster(fleet)
        self.replanner = Replanner(len(scenario.vehicles), self._peers)
        self.overload = OverloadMonitor(self.knowledge.warnings)
        self.adopted: Plan | None = None
        self._compensation, self._release = ActuatorCompensation(), Release(self.knowledge)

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

    def tick(self, now: float) -> Tick:
        """Give this period's commands, and plan the next period's."""
        began, commands, situation = time.perf_counter(), self.command(now), self.situation(now)
        used = lost_to_a_slow_start(time.perf_counter() - began, self.scenario.planner.period)
        plan = self.plan(situation, self.adopted, None, used)
        self.adopt(plan)
        return Tick(commands, plan, self.knowledge.warnings.take_fresh())

    def command(self, now: float) -> tuple[Command, ...]:
        """Return the commands that are due, which are taken to be sent."""
        knowledge = self.knowledge
        knowledge.watch_clock(now)
        self._release.update(self.adopted)
        names = knowledge.scenario.places
        left = [self.progress(name).goals for name in names]
        wanted, reports = self._due(now, left)
        twists = self._compensation.command(knowledge.vehicles, self._limits(now), wanted, now)
        commands, reports = [], self._release.reports(reports, left)
        rows = zip(knowledge.vehicles, twists, reports, left, strict=True)
        for vehicle, (v, omega, lateral), (status, reason), goals in rows:
            text, code = (str(reason), reason.cause.code) if reason else ("", "")
            others = reason.waits_for if reason else ()
            fields = v, omega, status, text, goals, lateral, code, vehicle.released, others
            commands.append(Command(vehicle.name, *fields))
        return tuple(commands)

    def progress(self, name: str) -> GoalProgress:
        """Return what is left of a vehicle's goals: all of them, until a plan has begun on them."""
        plan, asked = self.adopted, self.knowledge.requests.waypoints[name]
        place = plan.situation.scenario.places.get(name) if plan else None
        if plan and place is not None and plan.situation.waypoints[place].serial == asked.serial:
            return plan.progress[place]
        return GoalProgress(len(asked.goals) - asked.current, math.nan if asked.goals else 0.0)

    def waypoints(self, name: str) -> Waypoints:
        """Return a vehicle's goals as far as it has got. Once released at the last, it has none."""
        asked, left = self.knowledge.requests.waypoints[name], self.progress(name).goals
        is_released = self.knowledge.vehicles[self.scenario.places[name]].released
        if not asked.goals or (is_released and not left):
            return NO_WAYPOINTS
        return asked._replace(current=len(asked.goals) - max(left, 1))

    def to_send(self, commands: Sequence[Command]) -> list[Command]:
        """Return those of this tick's commands that a node publishes.

        A vehicle is sent nothing while a zero twist may be no stop: before its first odometry is
        due, and under a drift until it has a pose. Nor is one that is released, or that a planner
        on standby has brought to rest, so that something else can drive it.
        """
        standby, can_stand = self.knowledge.requests.standby, self.knowledge.fleet.motion.can_stand
        return [
            command
            for command, vehicle in zip(commands, self.knowledge.vehicles, strict=True)
            if (vehicle.in_control if can_stand else vehicle.seen)
            and not (command.released or (standby and vehicle.rested > LAST_ZEROS - 0.5))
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
        self.overload.note(plan)

    def _limits(self, now: float) -> Fleet:
        """Return the limits of this period's commands, with those of the zones that they are in."""
        fleet, plan = self.knowledge.fleet.backing_up(), self.adopted
        if not (plan and plan.speed_limits and plan.situation.fleet is self.knowledge.fleet):
            return fleet
        sample = min(max(plan.step_at(now), 0) + 1, plan.commanded.shape[1] - 1)
        most = np.full(fleet.upper.shape, np.inf)
        most[:, V] = most[:, LATERAL] = plan.speed_limits(sample)
        lower, upper = np.maximum(fleet.lower, -most), np.minimum(fleet.upper, most)
        return fleet._replace(lower=lower, upper=upper)

    def _due(self, now: float, goals_left: Sequence[int]) -> tuple[Floats, list[Report]]:
        """Return each vehicle's controls, from the plan or else for a stop, and its report."""
        knowledge, plan = self.knowledge, self.adopted
        current = plan if plan and plan.situation.epoch == knowledge.epoch else None
        places = current.situation.scenario.places if current else {}
        step = max(current.step_at(now), 0) if current else 0
        runs_on = current is not None and step + 1 < current.commanded.shape[1]
        rows, reports, wanted = [], [], np.empty((len(goals_left), CONTROLS))
        for index, (name, hold) in enumerate(
            zip(self.scenario.places, knowledge.holds(now), strict=True)
        ):
            place = places.get(name)
            if current is None or place is None:
                stop = hold or Cause.NO_PLAN_YET()
            elif hold is not None and current.situation.holds[place] is None:
                stop = hold
            elif not runs_on:
                stop = Cause.PLAN_RAN_OUT()
            else:
                rows.append(place)
                reports.append(_updated(current.reports[place], hold, step, goals_left[index]))
                continue
            wanted[index] = self._stop(index, now)
            rows.append(-1)
            reports.append(Report(Status.BRAKING, stop))
        if current and runs_on:
            planned = np.array(rows)
            wanted[planned >= 0] = current.commanded[planned[planned >= 0], step + 1, :CONTROLS]
        return wanted, reports

    def _stop(self, index: int, now: float) -> Sequence[float]:
        """Return the controls of the hardest stop that keeps to the present curve."""
        vehicle = self.knowledge.vehicles[index]
        if vehicle.seen and not self.knowledge.fleet.motion.can_stand:
            poses = np.empty((2, 3))
            vehicle.trail(now + self.scenario.planner.command_delay, poses)
            return *resting_twist(self.knowledge.fleet, index, float(poses[-1, 2])), 0.0
        most = self.knowledge.fleet.change[index, TWIST].tolist()
        pairs = zip(map(abs, vehicle.demand), most, strict=True)
        share = max((1 - change / size for size, change in pairs if size > change), default=0.0)
        return *(share * value for value in vehicle.twist), vehicle.controls[STEER]


def _updated(report: Report, hold: Reason | None, step: int, goals_left: int) -> Report:
    """Return a plan's report as it stands at one of its steps."""
    if hold is not None:
        return Report(Status.BRAKING, hold)
    if goals_left and report.status is Status.ARRIVED:
        return Report(Status.WAITING, Cause.ROUTING())
    if step > 0 and report.status is Status.DRIVING:
        return Report(Status.DRIVING, Cause.SOLVER_LATE())
    return report
