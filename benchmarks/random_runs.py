"""Seeded random fleets under noise, delay, odometry dropouts, solver failures and tight budgets.

Exits 1 on any contact or broken limit, or if under 98% of the runs with the default budget arrive.
"""

import dataclasses
import math
import sys
from collections import defaultdict

import numpy as np
from rich.progress import track

from ssqcqp_ros.knowledge.observations import Odometry
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.warm_up import warm_up
from ssqcqp_ros.world.scenario import Scenario

from common import breaks_a_limit, parser, report, results_folder

BUDGETS = (None, 0.0, None, 0.002, None, 0.01)  # seconds; None is the default
MARGIN = 0.1


class FailingDirections:
    """Passes on a direction solver's answers, but for a share that are missing, NaN or wrong."""

    def __init__(self, solver, share, random):
        self._solver, self._share, self._random = solver, share, random

    def solve(self, subproblem, guess, deadline):
        direction = self._solver.solve(subproblem, guess, deadline)
        if direction is None or self._random.random() >= self._share:
            return direction
        step = [None, math.nan * direction.step, self._random.normal(size=len(direction.step))]
        step = step[self._random.integers(3)]
        return None if step is None else dataclasses.replace(direction, step=step)


def random_scenario(random, seed):
    count = int(random.integers(2, 9))
    half = 1.6 + 0.3 * count
    circles = np.column_stack([random.uniform(-half, half, (6, 2)), random.uniform(0.15, 0.6, 6)])
    circles = circles[: random.integers(1, 7)]
    radii = random.uniform(0.12, 0.32, count)

    def places():
        discs = circles.tolist()
        for radius in radii:
            while True:
                point = random.uniform(-half, half, 2)
                if all(math.dist(point, d[:2]) > radius + d[2] + 1.2 * MARGIN for d in discs):
                    break
            discs.append([*point, radius])
            yield [*point, random.uniform(-math.pi, math.pi)]

    vehicles = [
        {
            "name": f"robot{index}",
            "start": start,
            "goal": goal[: random.integers(2, 4)],
            "radius": radius,
            "min_speed": random.choice([0.0, -0.25]),
            "max_speed": random.uniform(0.3, 1.0),
            "max_yaw_rate": random.uniform(1.0, 2.5),
            "max_accel": random.uniform(0.5, 2.0),
            "max_yaw_accel": random.uniform(2.0, 5.0),
        }
        for index, (start, goal, radius) in enumerate(zip(places(), places(), radii, strict=True))
    ]
    delay = random.choice([0.0, 0.05, 0.1, 0.2])
    return Scenario.model_validate(
        {
            "world": {
                "obstacles": [
                    {"type": "circle", "center": c[:2], "radius": c[2]} for c in circles.tolist()
                ]
            },
            "vehicles": vehicles,
            "planner": {
                "margin": MARGIN,
                "command_delay": delay,
                "budget": BUDGETS[seed % len(BUDGETS)],
            },
            "simulation": {
                "duration": 120,
                "seed": seed,
                "position_noise": random.uniform(0, 0.015),
                "yaw_noise": random.uniform(0, 0.03),
                "command_delay": delay,
                "lag": random.choice([0.0, 0.1, 0.2]),
            },
        }
    )


def troubled_loop(seed):
    random = np.random.default_rng(seed)
    scenario = random_scenario(random, seed)
    loop = ClosedLoop(scenario)
    dropouts = [
        (random.choice(scenario.names), random.uniform(1, 12), random.uniform(0.2, 3))
        for _ in range(random.integers(4))
    ]
    loop.delivers = lambda seen: (
        not isinstance(seen, Odometry)
        or not any(
            seen.vehicle == name and 0 <= seen.stamp - begin < length
            for name, begin, length in dropouts
        )
    )
    directions = loop.planner.replanner.improver.directions
    directions["dual"] = FailingDirections(directions["dual"], random.choice([0, 0.1, 0.5]), random)
    return loop


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--runs", type=int, default=500)
    arguments.add_argument("--first-seed", type=int, default=0)
    options = arguments.parse_args()
    folder = results_folder(options.out, "random_runs")
    warm_up()
    results = defaultdict(list)
    for seed in track(range(options.first_seed, options.first_seed + options.runs)):
        loop = troubled_loop(seed)
        scenario, run = loop.run.scenario, loop.complete()
        outcome, broken = run.outcome, breaks_a_limit(scenario, run.trace)
        arrived = None not in outcome.arrivals.values()
        results[scenario.planner.budget].append(
            (arrived, bool(outcome.contact), broken, outcome.min_gap or 1.0)
        )
        if broken or not outcome.success:
            reasons = {
                command.summary for command in run.commands if not outcome.arrivals[command.vehicle]
            }
            print(f"seed {seed}: {outcome.contact or reasons or 'a limit was broken'}")

    rows = [
        [
            "default" if budget is None else f"{budget * 1e3:g} ms",
            len(runs),
            *np.sum(runs, axis=0)[:3].astype(int).tolist(),
            min(run[3] for run in runs),
        ]
        for budget, runs in results.items()
    ]
    columns = ["budget", "runs", "all arrived", "contacts", "broken limits", "least gap (m)"]
    report(folder / "random_runs.csv", columns, rows)
    safe = not any(row[3] or row[4] for row in rows)
    return 0 if safe and np.mean([run[0] for run in results[None]]) >= 0.98 else 1


if __name__ == "__main__":
    sys.exit(main())
