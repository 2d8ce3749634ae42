"""What a tick starts from: the predicted state, the limits, and what is left of the last plan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.knowledge.odometry.actuator_model import CREEP
from ssqcqp_ros.knowledge.odometry.gain_trial import IN_USE, NO_TRIAL
from ssqcqp_ros.knowledge.situation import SOUND, Situation
from ssqcqp_ros.mpc.track import AXES, FIELDS, OMEGA, YAW
from ssqcqp_ros.planning.drafting.encounter_search import encounters_of
from ssqcqp_ros.planning.drafting.encounters import Encounters
from ssqcqp_ros.planning.plan import Plan
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.lag import retention
from ssqcqp_ros.vehicles.limits import InputLimits
from ssqcqp_ros.vehicles.renumbering import Renumbering
from ssqcqp_ros.vehicles.stops import at_rest, carry_on
from ssqcqp_ros.world.geometry.twist import per_axis


@dataclass(frozen=True, eq=False)
class InitialConditions:
    """Arrays have one row for each vehicle of the situation."""

    situation: Situation
    fleet: Fleet  # with lower limits for each base that is weak or seems faulty, and with the lags
    limits: InputLimits
    remainder: Floats  # of the last plan's tracks
    followed: Floats  # and of those that it commanded
    stopping: Mask  # it lags, and so what it was commanded was one step and a checked stop
    last_yaws: Floats  # with which those tracks would end

    @classmethod
    def predicted(cls, situation: Situation, last: Plan | None) -> "InitialConditions":
        fleet, origins = _restrained(situation, _backing(last, situation)), situation.origins
        remainder, followed, stopping = _remainders(last, situation)
        last_yaws = origins[:, YAW].copy()
        if remainder.shape[1]:
            last_yaws += remainder[:, -1, YAW] - remainder[:, 0, YAW]
        rests = at_rest(fleet, last_yaws)
        trying = _on_trial(fleet, situation, remainder)
        limits = InputLimits.ending_at(rests, situation.told, trying, situation.steps)
        limits = limits._replace(fleet=fleet)
        return cls(situation, fleet, limits, remainder, followed, stopping, last_yaws)

    @cached_property
    def carried(self) -> Floats:
        """The last plan, carried on."""
        return self.carrying_on(self.remainder)

    @cached_property
    def commanded(self) -> Floats:
        """What the last plan commanded, carried on."""
        return self.carrying_on(self.followed)

    @cached_property
    def stops(self) -> Floats:
        """The hardest stops."""
        return self.carrying_on(np.zeros((len(self.remainder), 0, FIELDS)))

    @cached_property
    def encounters(self) -> Encounters:
        return encounters_of(self.situation, self.fleet)

    def carrying_on(self, tracks: Floats) -> Floats:
        return carry_on(self.limits, self.situation.origins, tracks)


def _backing(last: Plan | None, situation: Situation) -> Mask:
    """Return who may use its `back_up_speed`: one whose route has yet to go backward."""
    backing = np.zeros(len(situation.origins), bool)
    if last and last.situation.fleet is situation.fleet:
        for vehicle in np.flatnonzero(situation.fleet.backing_speeds).tolist():
            route = last.routes.routes.get(vehicle)
            backing[vehicle] = bool(route and last.routes.progress[vehicle] <= route.reverses_until)
    return backing


def _restrained(situation: Situation, backing: Mask) -> Fleet:
    fleet = situation.fleet.backing_up(backing)
    fleet = fleet._replace(retention=retention(situation.lags, fleet.motion.period))
    shares, caps = np.ones(fleet.upper.shape), np.full(fleet.upper.shape, np.inf)
    for vehicle, condition in enumerate(situation.conditions):
        if condition != SOUND:
            shares[vehicle], caps[vehicle, :AXES] = condition.shares, condition.caps
    lower, upper = np.maximum(fleet.lower * shares, -caps), np.minimum(fleet.upper * shares, caps)
    return fleet._replace(lower=lower, upper=upper, change=fleet.change * shares)


def _on_trial(fleet: Fleet, situation: Situation, remainder: Floats) -> Fleet:
    """Return the limits of the next moments, by which no route is to be timed."""
    if all(condition.speed_shares == NO_TRIAL for condition in situation.conditions):
        return fleet
    shares = np.array([condition.speed_shares for condition in situation.conditions])
    planned = np.abs(remainder[..., OMEGA]).max(axis=1, initial=0.0)
    turns = planned > IN_USE * shares[:, OMEGA] * fleet.upper[:, OMEGA]
    turns &= [condition.turns_slowly for condition in situation.conditions]
    shares[turns] = np.minimum(shares[turns], shares[turns, OMEGA, None])
    # A base may ignore anything less than its creep. One that seems weak is sent more than is
    # planned, and may only be lagging.
    least = np.maximum(CREEP, per_axis([body.deadband for body in situation.scenario.vehicles]))
    least *= [condition.shares[:AXES] for condition in situation.conditions]
    caps = np.full(fleet.upper.shape, np.inf)
    caps[:, :AXES] = np.where(shares < 1, np.maximum(shares * fleet.upper[:, :AXES], least), np.inf)
    return fleet._replace(lower=np.maximum(fleet.lower, -caps), upper=np.minimum(fleet.upper, caps))


def _remainders(last: Plan | None, situation: Situation) -> tuple[Floats, Floats, Mask]:
    if last is None or last.situation.epoch != situation.epoch:
        nothing = np.zeros((len(situation.origins), 0, FIELDS))
        return nothing, nothing, np.zeros(len(nothing), bool)
    step = max(last.step_at(situation.time), 0)
    change = Renumbering(last.situation.scenario.places, situation.scenario.places)
    tracks, commanded = (change.rows(one[:, step:], 0.0) for one in (last.tracks, last.commanded))
    return tracks, commanded, change.rows(last.situation.lags, 0.0) > 0
