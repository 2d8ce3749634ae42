"""Seeded random fleets whose bases, sensors and solver fail, under noise, delay and tight budgets.

Exits 1 on any contact, crash, broken limit or untrue status, or if under 97% of the runs whose
faults end arrive.
"""

import math
import os
import sys
import time
import traceback
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import nullcontext
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
import shapely
import yaml
from rich.progress import track
from status_check import StatusCheck

from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.contacts import FAR
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop
from ssqcqp_ros.simulation.warm_up import warm_up
from ssqcqp_ros.solver.directions.dual import DualSolver

from common import ROUND_OFF, breaks_a_limit, directions_from, parser, report, results_folder
from random_faults import draw_case

MUST_ARRIVE = 0.97
# Seconds for which a whole fleet may stand, after the last change, before its run is ended: if it
# should arrive, and so may be waiting to look again, and if not.
LONG_WAIT, SHORT_WAIT = 45.0, 4.0
STANDING = 1e-3  # m/s and rad/s
ROLLING = 0.01  # m/s: a slower twist says too little about a car's steering angle
ODOMETRY_AGE = 0.7  # seconds: the planner learns of a stop no later, or it holds the vehicle
COLUMNS = (
    "runs with",
    "runs",
    "should arrive",
    "of those, arrived",
    "contacts",
    "broken limits",
    "crashes",
    "untrue statuses",
    "least gap (m)",
    "CPU a run (s)",
)


class Result(NamedTuple):
    seed: int
    groups: list[str]  # the rows of the report that it counts in
    should_arrive: bool
    arrived: bool = False
    contact: bool = False
    broken: bool = False
    crashed: bool = False
    gap: float = FAR
    seconds: float = 0.0
    failure: str = ""  # in words
    untrue: bool = False


class FailingDirections:
    """Passes on a direction solver's answers, but for a share that are missing, NaN or wrong."""

    def __init__(self, case):
        self._solver, self._share = DualSolver(), case.solver_failures
        self._random = np.random.default_rng([case.scenario.simulation.seed, 2])

    def solve(self, subproblem, guess, deadline):
        direction = self._solver.solve(subproblem, guess, deadline)
        if direction is None or self._random.random() >= self._share:
            return direction
        step = [None, math.nan * direction.step, self._random.normal(size=len(direction.step))]
        step = step[self._random.integers(3)]
        return None if step is None else direction._replace(step=step)


def drive(loop, case, statuses, verbose):
    """Step until nothing more can happen. Return each tick's commands, and who had just stood."""
    run, twists, said, moved = loop.run, [], {}, case.last_change
    stood, standing = np.zeros(len(run.bodies.poses)), []
    patience = LONG_WAIT if case.should_arrive else SHORT_WAIT
    while not (run.over or run.contact or run.time > moved + patience):
        now, poses = run.time, run.bodies.poses.copy()
        stood[~run.bodies.twists.any(axis=1)] = now
        standing.append(now - stood < ODOMETRY_AGE)
        loop.step()
        statuses.check(now, poses, loop.commands)
        twists.append([command.twist for command in loop.commands])
        if run.bodies.speeds().max() > STANDING:
            moved = max(moved, run.time)
        for command, (x, y, yaw) in zip(loop.commands, poses, strict=True):
            if verbose and (said.get(command.vehicle) != command.summary or run.contact):
                said[command.vehicle] = command.summary
                print(
                    f"{now:6.1f} s {command.vehicle} at ({x:5.2f}, {y:5.2f}, {yaw:5.2f}) "
                    f"told ({command.v:5.2f}, {command.omega:5.2f}, {command.lateral:5.2f}) "
                    f"{command.summary}"
                )
    return np.array(twists), np.array(standing)


def oversteers(scenario, twists):
    """Whether commands (ticks, vehicles, 3) pass a car's lock, or its steering rate."""
    for body, (v, omega, _) in zip(scenario.vehicles, twists.transpose(1, 2, 0), strict=True):
        if (np.abs(omega) * body.turning_radius > np.abs(v) + ROUND_OFF).any():
            return True
        if body.turning_radius and body.max_steer_rate:
            ticks = np.flatnonzero(np.abs(v) >= ROLLING)
            swings = np.abs(np.diff(np.arctan(body.wheelbase * omega[ticks] / v[ticks])))
            most = body.max_steer_rate * scenario.planner.period * np.diff(ticks)
            if (swings > most + ROUND_OFF / ROLLING).any():
                return True
    return False


def kinds_of_vehicle(scenario):
    """Return the rows of the report for a fleet's drives and shapes."""
    kinds = set()
    for body in scenario.vehicles:
        kinds |= {"omni": {"an omni"}, "ackermann": {"a car"}}.get(body.drive, set())
        if body.footprint:
            outline = shapely.Polygon(body.footprint)
            kinds.add(f"a {'convex' if outline.equals(outline.convex_hull) else 'concave'} body")
    return sorted(kinds)


def judge(seed, verbose=False):
    case, began = draw_case(seed), time.process_time()
    settings = case.scenario.planner
    groups = ["onboard" if settings.onboard else "central", f"floor: {case.layout}"]
    groups += [f"fault: {kind}" for kind in case.kinds]
    groups += kinds_of_vehicle(case.scenario)
    groups += ["wall-time budget"] * (settings.iterations is None)
    result = Result(seed, groups, case.should_arrive)
    if verbose:
        describe(seed, case)
    try:
        loop = (OnboardLoop if settings.onboard else ClosedLoop)(case.scenario)
        with directions_from(FailingDirections(case)) if case.solver_failures else nullcontext():
            twists, stood = drive(loop, case, statuses := StatusCheck(), verbose)
        broken = breaks_a_limit(case.scenario, twists, stood) or oversteers(case.scenario, twists)
    except Exception:  # one crash must not cost the rest of the sweep
        return result._replace(crashed=True, failure=traceback.format_exc())
    outcome = loop.run.finish()
    away = [command for command in loop.commands if outcome.arrivals[command.vehicle] is None]
    reasons = "; ".join(f"{command.vehicle} {command.summary}" for command in away)
    failure = outcome.contact or ("a limit was broken" if broken else statuses.untruth)
    if away and case.should_arrive:
        failure = failure or f"not there after {outcome.duration:.0f} s: {reasons}"
    return result._replace(
        arrived=outcome.success,
        contact=bool(outcome.contact),
        broken=broken,
        gap=FAR if outcome.min_gap is None else outcome.min_gap,
        seconds=time.process_time() - began,
        failure=failure,
        untrue=bool(statuses.untruth),
    )


def describe(seed, case):
    data = case.scenario.model_dump(mode="json", exclude_defaults=True)
    faults = data["simulation"].pop("faults", [])
    unmapped = [thing for thing in data.get("world", {}).get("obstacles", []) if "mapped" in thing]
    print(f"\nseed {seed}: {case.layout}; should arrive: {case.should_arrive}")
    print(f"  {case.solver_failures:.0%} of the solver's directions fail")
    for item in (data["planner"], data["simulation"], *data["vehicles"], *unmapped, *faults):
        print(
            " ", yaml.safe_dump(item, default_flow_style=True, sort_keys=False, width=999), end=""
        )


def dump(seed):
    case = draw_case(seed)
    data = case.scenario.model_dump(mode="json", exclude_defaults=True)
    print(f"# Seed {seed}. The sweep also spoils {case.solver_failures:.0%} of the solver's steps.")
    print(yaml.safe_dump(data, default_flow_style=None, sort_keys=False, width=100), end="")


def judge_all(seeds, jobs, verbose):
    """Yield the results as they come."""
    warm_up(onboard=True)  # here first, so that the kernels are compiled only once
    if verbose or jobs == 1:
        yield from (judge(seed, verbose) for seed in seeds)
        return
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), warm_up, (True,))
    try:
        for future in as_completed([pool.submit(judge, seed) for seed in seeds]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def row(name, results):
    due = [result for result in results if result.should_arrive]
    return [
        name,
        len(results),
        len(due),
        sum(result.arrived for result in due),
        sum(result.contact for result in results),
        sum(result.broken for result in results),
        sum(result.crashed for result in results),
        sum(result.untrue for result in results),
        min(result.gap for result in results),
        float(np.mean([result.seconds for result in results])),
    ]


def options():
    arguments = parser(__doc__)
    arguments.add_argument("--runs", type=int, default=2000)
    arguments.add_argument("--first-seed", type=int, default=0)
    arguments.add_argument("--seeds", type=int, nargs="+", help="run just these")
    arguments.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)))
    arguments.add_argument("--verbose", action="store_true", help="tell each run's story")
    arguments.add_argument("--dump", type=int, metavar="SEED", help="print its scenario file")
    chosen = arguments.parse_args()
    if min(chosen.runs, chosen.jobs) < 1:
        arguments.error("--runs and --jobs must be at least 1")
    if min(chosen.first_seed, chosen.dump or 0, *chosen.seeds or []) < 0:
        arguments.error("a seed cannot be negative")
    return chosen


def main():
    chosen = options()
    if chosen.dump is not None:
        dump(chosen.dump)
        return 0
    folder = results_folder(chosen.out, "random_runs")
    seeds = chosen.seeds or range(chosen.first_seed, chosen.first_seed + chosen.runs)
    coming = judge_all(seeds, min(chosen.jobs, len(seeds)), chosen.verbose)
    results, groups = [], defaultdict(list)
    for result in track(coming, total=len(seeds), disable=chosen.verbose):
        results.append(result)
        for group in result.groups:
            groups[group].append(result)
        if result.failure:
            print(f"seed {result.seed} ({', '.join(result.groups)}): {result.failure}", flush=True)
    names = sorted(groups, key=lambda name: (":" in name, name))
    rows = [row("all", results), *(row(name, groups[name]) for name in names)]
    report(folder / "random_runs.csv", COLUMNS, rows)
    nearest = sorted(results, key=lambda result: result.gap)[:5]
    print("least gaps:", ", ".join(f"{one.gap:.3f} m (seed {one.seed})" for one in nearest))
    due = [result.arrived for result in results if result.should_arrive]
    unsafe = any(
        result.contact or result.broken or result.crashed or result.untrue for result in results
    )
    return int(unsafe or sum(due) < MUST_ARRIVE * len(due))


if __name__ == "__main__":
    sys.exit(main())
