"""From a situation to a checked plan."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.guidance.guide import Guide
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import FIELDS, TWIST, YAW, V
from ssqcqp_ros.planning.effort import Effort
from ssqcqp_ros.planning.fallbacks import brake_along, carry_on, station
from ssqcqp_ros.planning.formulation import hastened
from ssqcqp_ros.planning.improver import Improver
from ssqcqp_ros.planning.navigator import Navigator
from ssqcqp_ros.planning.plan import Plan, Work
from ssqcqp_ros.planning.reports import report
from ssqcqp_ros.planning.restraint import restrained, within_sight
from ssqcqp_ros.planning.scene import Scene
from ssqcqp_ros.planning.stopping_room import keep_stopping_room
from ssqcqp_ros.vehicles.bodies.body import CONTACT, ENCROACHMENT, INTRUSION, ROUND_OFF
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.limits import InputLimits

# A track may lose this much of the wanted gap, in metres, and still count as keeping it.
_NEGLIGIBLE = 5e-4
# A plan that would lose this share of the margin gives way to braking, if that loses less.
_RISKY_SHARE = 0.5


class Replanner:
    """Keeps routes and arrivals from one plan to the next. It serves one thread at a time."""

    def __init__(self, vehicles: int, new_guide: Callable[[int], Guide] = Guide) -> None:
        self.navigator = Navigator(vehicles, new_guide)
        self.improver = Improver(vehicles)
        self.clock_waits = False  # true only where time stands still until a plan is made
        self.used = 0.0  # seconds of the period that were gone before this plan began
        self._planned: Situation | None = None  # the last

    def plan(self, situation: Situation, last: Plan | None, repeat: Work | None = None) -> Plan:
        """Make a plan in which every track is clear, or is a stop that says why."""
        effort = Effort(situation.scenario.planner, repeat, self.clock_waits, self.used)
        fleet, origins = restrained(situation), situation.origins
        if self._planned is not None:
            self._carry_over(self._planned, situation)
        self._planned = situation

        brief = self.navigator.update(situation, fleet, effort)
        driving = self.navigator.driving(situation)
        scene = Scene(
            situation, fleet, np.where(brief.has_goal[:, None], brief.goals[:, :2], brief.positions)
        )
        remainder, followed = _remainders(last, situation)
        last_yaws = origins[:, YAW] + _turn_ahead(remainder)
        limits = _limits(fleet, origins, last_yaws, situation.scenario.steps)
        pilot = partial(self.navigator.references, brief, last_yaws=last_yaws)
        limits = within_sight(limits, situation, fleet, pilot)
        references = pilot(limits)

        stops = carry_on(fleet, limits, origins, np.zeros((len(origins), 0, FIELDS)))
        shifted = carry_on(fleet, limits, origins, remainder)
        onward = carry_on(fleet, limits, origins, followed)
        braking = stops if fleet.drifts else brake_along(fleet, limits, onward, 0)
        tracks = np.where(driving[:, None, None], shifted, braking)
        needy = driving.copy()
        if not fleet.drifts:
            needy = _adopt_clear(scene, tracks, references, driving)
            # Hurrying cuts corners, and one that drives through a goal must not miss it.
            passing, piloted = self.navigator.guide.passing, references
            references = hastened(piloted, fleet)
            references[passing] = piloted[passing]
        _prefer(scene, tracks, braking, driving, CONTACT, ROUND_OFF)

        solver = self.improver.improve(scene, limits, references, tracks, driving, needy, effort)

        risk = max(_RISKY_SHARE * situation.scenario.planner.margin, _NEGLIGIBLE)
        slowed = _prefer(scene, tracks, braking, driving, ENCROACHMENT, risk)
        self._confine(situation, fleet, limits, tracks, shifted)
        slowed |= _last_check(scene, tracks, stops)
        guarded = keep_stopping_room(scene, limits, tracks, braking)

        reports = tuple(
            report(
                situation,
                vehicle,
                self.navigator.report(situation, vehicle),
                guarded,
                slowed,
                solver,
            )
            for vehicle in range(len(origins))
        )
        routes, seconds = self.navigator.routes_ahead(), time.perf_counter() - effort.began
        progress = tuple(self.navigator.progress(situation, v) for v in range(len(origins)))
        return Plan(
            situation,
            tracks,
            guarded.tracks,
            reports,
            progress,
            routes,
            solver,
            effort.work,
            seconds,
        )

    def _carry_over(self, old: Situation, new: Situation) -> None:
        """A route holds times, and speeds within the limits that it was made for."""
        outdated = old.epoch != new.epoch
        if old.scenario is not new.scenario:
            sources = _sources(old, new)
            if old.scenario.names != new.scenario.names:
                self.navigator.renumber(sources)
                self.improver.renumber(sources)
            pairs = zip(sources.tolist(), new.scenario.vehicles, strict=True)
            outdated |= any(
                old.scenario.vehicles[source].limits != body.limits
                for source, body in pairs
                if source >= 0
            )
        if outdated:
            self.navigator.forget_routes()

    def _confine(
        self,
        situation: Situation,
        fleet: Fleet,
        limits: InputLimits,
        tracks: Floats,
        shifted: Floats,
    ) -> None:
        """Cut tracks short before the last check. A planner for the whole fleet has no need to."""


def _remainders(last: Plan | None, situation: Situation) -> tuple[Floats, Floats]:
    """Return what will be left of the last plan's tracks, and of its guarded ones."""
    if last is None or last.situation.epoch != situation.epoch:
        return (np.zeros((len(situation.origins), 0, FIELDS)),) * 2
    step = max(last.step_at(situation.time), 0)
    sources = _sources(last.situation, situation)
    tracks, guarded = last.tracks[sources, step:], last.guarded[sources, step:]
    tracks[sources < 0] = guarded[sources < 0] = 0.0
    return tracks, guarded


def _sources(old: Situation, new: Situation) -> Indices:
    """Return the place that each vehicle had before, or -1 for one that has joined."""
    return np.array([old.scenario.places.get(name, -1) for name in new.scenario.places])


def _turn_ahead(remainder: Floats) -> Floats | float:
    return remainder[:, -1, YAW] - remainder[:, 0, YAW] if remainder.shape[1] else 0.0


def _limits(fleet: Fleet, origins: Floats, last_yaws: Floats, steps: int) -> InputLimits:
    rests = np.zeros((len(origins), 2))
    if fleet.drifts:
        rests[:, V] = [station(fleet, vehicle, yaw)[0] for vehicle, yaw in enumerate(last_yaws)]
    return InputLimits.ending_at(
        rests, origins[:, TWIST], fleet.lower, fleet.upper, fleet.change, steps
    )


def _adopt_clear(scene: Scene, tracks: Floats, references: Floats, driving: Mask) -> Mask:
    """Take each pilot track that keeps its gaps as the warm start. Return who needs solving."""
    adopted, others = driving.copy(), tracks.copy()
    while True:
        tracks[:] = np.where(adopted[:, None, None], references, others)
        verdicts = scene.judge(tracks)
        clear = (verdicts[:, ENCROACHMENT] <= _NEGLIGIBLE) & (verdicts[:, CONTACT] <= ROUND_OFF)
        if clear[adopted].all():
            return driving & ~(adopted & (verdicts[:, INTRUSION] <= _NEGLIGIBLE))
        adopted &= clear


def _prefer(
    scene: Scene, tracks: Floats, braking: Floats, among: Mask, measure: int, allowed: float
) -> dict[int, str]:
    """Brake each vehicle that is worse off than allowed, if that helps. Return the reasons."""
    reasons, candidates = {}, np.flatnonzero(among)
    for vehicle in candidates[scene.judge(tracks, candidates)[:, measure] > allowed].tolist():
        one, track = np.array([vehicle]), tracks[vehicle].copy()
        before, culprit = scene.judge(tracks, one)[0], scene.culprit(tracks, vehicle)
        tracks[vehicle] = braking[vehicle]
        after = scene.judge(tracks, one)[0]
        no_worse = after[CONTACT] <= max(before[CONTACT], ROUND_OFF)
        if before[measure] > allowed and after[measure] < before[measure] and no_worse:
            reasons[vehicle] = f"its plan came too near {culprit}"
        else:
            tracks[vehicle] = track
    return reasons


def _last_check(scene: Scene, tracks: Floats, stops: Floats) -> dict[int, str]:
    """Replace every track that is not clear by the hardest stop, which may spoil others in turn."""
    reasons: dict[int, str] = {}
    while True:
        unclear = ~(scene.judge(tracks)[:, CONTACT] <= ROUND_OFF)
        fresh = [vehicle for vehicle in np.flatnonzero(unclear).tolist() if vehicle not in reasons]
        if not fresh:
            return reasons
        reasons |= {
            v: f"no plan was found that keeps clear of {scene.culprit(tracks, v)}" for v in fresh
        }
        tracks[fresh] = stops[fresh]
