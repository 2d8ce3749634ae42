"""People in a tick: their risk joins the objective, and the solver gets rows and rival seeds."""

from functools import partial

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.following.directives import FOLLOW, Directives
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import POSITION, V
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.planning.drafting.encounters import Encounters
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.optimise.objective import ObjectiveOf, Terms
from ssqcqp_ros.planning.optimise.risk import Risk, Weights
from ssqcqp_ros.planning.optimise.stopping_rows import stopping_rows
from ssqcqp_ros.planning.people.sides import rival_seeds
from ssqcqp_ros.planning.regime import Regime
from ssqcqp_ros.reasons import Cause, Report, Status

_WEIGHTS = Weights(contact=50.0, closing=0.6, crowding=30.0, resting=0.03, spread=0.02, veering=0.5)
# A soft cost always gives a little way, so it aims for this many times the wanted gap.
_AIM, _LEAST_GAP = 1.3, 0.01
_NOTABLE = 0.2  # seconds of risk, from which on a vehicle says that it gives way


def with_people(regime: Regime, situation: Situation) -> Regime:
    """Return a regime whose objective, seeds and reports heed the situation's people."""
    if not (len(situation.movers.discs) or len(situation.bystanders)):
        return regime
    return regime._replace(
        objective=partial(_WithRisk, regime.objective),
        rivals=lambda draft, take: rival_seeds(draft, _risk(draft.initial, draft.directives), take),
        checks=(*regime.checks, _report),
    )


class _WithRisk:
    """An `Objective`."""

    def __init__(
        self, plain: ObjectiveOf, initial: InitialConditions, directives: Directives, tracks: Floats
    ) -> None:
        self._plain, self._risk = plain(initial, directives, tracks), _risk(initial, directives)
        self._tracks, self._fleet, self.exchange = (
            tracks.copy(),
            initial.fleet,
            self._plain.exchange,
        )

    @property
    def prices(self) -> Floats:
        return self._plain.prices + self._risk.seconds(self._tracks)

    @property
    def terms(self) -> Terms:
        stopping = stopping_rows(self._risk.encounters, self._fleet, self._tracks)
        risk = self._risk._replace(scales=self.exchange)
        return self._plain.terms._replace(risk=risk, stopping=stopping)


def _risk(initial: InitialConditions, directives: Directives) -> Risk:
    """Return that of the whole fleet, in seconds."""
    settings = initial.situation.scenario.planner
    speeds = initial.situation.fleet.upper[:, V].copy()
    wanted = _AIM * max(settings.people_margin, settings.margin, _LEAST_GAP)
    everyone = np.arange(len(speeds))
    return Risk(
        _encounters(initial, directives), _WEIGHTS, wanted, speeds, everyone, np.ones(len(speeds))
    )


def _encounters(initial: InitialConditions, directives: Directives) -> Encounters:
    """One that is about to arrive looks no further than its horizon: it can make way afterwards."""
    situation, encounters = initial.situation, initial.encounters
    to_go = np.hypot(*(directives.ends[:, :2] - situation.origins[:, POSITION]).T)
    arriving = (directives.modes == FOLLOW) & (to_go < initial.fleet.strides * situation.steps)
    horizon = situation.steps * encounters.period
    return encounters._replace(foresight=np.where(arriving, horizon, encounters.foresight))


def _report(draft: Draft) -> None:
    risks = _risk(draft.initial, draft.directives).seconds(draft.tracks)
    for vehicle in np.flatnonzero(risks > _NOTABLE).tolist():
        draft.delays.setdefault(vehicle, Report(Status.DRIVING, Cause.DODGING()))
