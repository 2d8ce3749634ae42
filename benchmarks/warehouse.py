"""Fleets at warehouse scale: endless goals, a large hall, and an hour of work.

Each run has a process of its own. Run it on an otherwise idle machine.
"""

import math
import time

import numpy as np
import yaml

import ssqcqp_ros
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.warm_up import needs_of_planner, warm_up_for
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import Vehicle

import common
from stalls import host_stalls

HALL = common.FLOORS / "scale" / "hall_250.yaml"
TARGETS = {"wheeled": {64: 2.1, 128: 3.0, 192: 4.8}, "omni": {64: 2.27, 128: 3.49, 192: 3.94}}
STARVED, FIRST_MOTION, MOST_MEGABYTES = 180.0, 5.0, 1500
# By the size of the fleet.
MOST_STRETCH, LEAST_SOLVED = {250: 1.3, 1000: 1.4}, {192: 0.9, 500: 0.5}
PROMPT_UP_TO = 500  # vehicles, all of which are under way by FIRST_MOTION
SHORTEST_TRIP = 20.0  # metres, in the hall
FLAT = 0.05  # the share by which an hour's last third may differ from its first


def with_trips(scenario: Scenario, trips: list[dict], **simulation) -> Scenario:
    """Return a scenario whose vehicles are like its first, with other starts and goals."""
    body = scenario.vehicles[0].model_dump(exclude_unset=True, exclude={"name", "goal", "goals"})
    vehicles = [Vehicle(**body | trip, name=f"robot{index}") for index, trip in enumerate(trips)]
    settings = scenario.simulation.model_copy(update=simulation)
    return Scenario(
        world=scenario.world, vehicles=vehicles, planner=scenario.planner, simulation=settings
    )


def endless(name: str, seed: int | None, goals: int = 24, settings=()) -> Scenario:
    """Return a file's scenario, or with a seed another draw from the places of the largest file."""
    folder = common.public_data("scenarios/endless")
    scenario = ssqcqp_ros.load_scenario(str(folder / f"{name}.yaml"), list(settings))
    if seed is None:
        return scenario
    largest = yaml.safe_load((folder / "wheeled_192.yaml").read_text())["vehicles"]
    picks = np.unique([goal for one in largest for goal in one["goals"]], axis=0)
    random, trips = np.random.default_rng(seed), []
    for start in random.permutation([one["start"] for one in largest])[: len(scenario.vehicles)]:
        drawn = np.cumsum(random.integers(1, len(picks), goals)) % len(picks)
        trips.append({"start": start.tolist(), "goals": picks[drawn].tolist()})
    return with_trips(scenario, trips)


def hall(count: int, seed: int | None) -> Scenario:
    """Return the hall's scenario, or trips as long as its own between places in the same aisles."""
    scenario = ssqcqp_ros.load_scenario(str(HALL))
    if count == len(scenario.vehicles) and seed is None:
        return scenario
    ends = np.array([(one.start[:2], one.goal[:2]) for one in scenario.vehicles])
    places = np.array([(x, y) for x in np.unique(ends[..., 0]) for y in np.unique(ends[..., 1])])
    random, free, trips = np.random.default_rng(seed or 0), np.ones(len(places), bool), []
    for wanted in random.choice(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1), count):
        start = random.choice(np.flatnonzero(free))
        away = np.linalg.norm(places - places[start], axis=1)
        misses = np.where(free & (away >= SHORTEST_TRIP), np.abs(away - wanted), np.inf)
        goal = random.choice(np.argsort(misses)[:20])
        free[[start, goal]] = False
        trips.append(
            {"start": [*places[start].tolist(), math.pi / 2], "goal": places[goal].tolist()}
        )
    return with_trips(scenario, trips)


class Watch:
    """Steps a loop, and keeps a few figures for each vehicle in place of a trace."""

    def __init__(self, scenario: Scenario) -> None:
        warm_up_for(needs_of_planner(scenario, onboard=False))
        self.loop, count = ClosedLoop(scenario), len(scenario.vehicles)
        self.loop.run.trace = None
        self.set_off = np.full(count, np.inf)  # when each first moved, or waited for another
        self.longest_leg, self.solved, self.driven = 0.0, 0, 0
        self.steps_began = []
        self._left, self._since = np.zeros(count), np.zeros(count)

    def run_until(self, end: float) -> None:
        loop, run = self.loop, self.loop.run
        while not run.over and run.time < end - 1e-6:
            self.steps_began.append(time.perf_counter())
            loop.step()
            left = np.array([command.goals_left for command in loop.commands])
            self._since[left != self._left], self._left = run.time, left
            self.longest_leg = max(
                self.longest_leg, run.time - self._since[left > 0].min(initial=run.time)
            )
            for vehicle in np.flatnonzero(np.isinf(self.set_off)).tolist():
                command = loop.commands[vehicle]
                if any(command.twist) or (command.code == "yielding"):
                    self.set_off[vehicle] = run.time
            sources = loop.planner.adopted.sources
            self.solved += sources.count(Source.SOLVER)
            self.driven += len(sources) - sources.count(Source.REST)


def measure(make, *arguments) -> dict:
    scenario = make(*arguments)
    watch = Watch(scenario)
    with host_stalls() as stalls:
        watch.run_until(math.inf)
    outcome = watch.loop.run.finish()
    median, tick = common.milliseconds(watch.loop.tick_seconds, 50, 99)
    unstalled = np.array(watch.loop.tick_seconds)[~stalls.overlap(watch.steps_began)]
    return {
        "vehicles": len(scenario.vehicles),
        "goals/s": outcome.goals_per_second,
        "arrived": sum(when is not None for when in outcome.arrivals.values()),
        "stretch": common.stretch(scenario, outcome),
        "longest leg (s)": watch.longest_leg,
        "last off (s)": float(watch.set_off.max()),
        "median tick (ms)": median,
        "p99 tick (ms)": tick,
        "host's stalls": len(stalls.spans),
        "p99 without (ms)": common.milliseconds(unstalled, 99)[0],
        "solver's share": watch.solved / watch.driven,
        "memory (MB)": common.peak_megabytes(),
        "contact": outcome.contact,
    }


def keeps_up(row: dict) -> bool:
    count = row["vehicles"]
    return (
        row["p99 without (ms)"] <= 100
        and (row["last off (s)"] <= FIRST_MOTION or count > PROMPT_UP_TO)
        and row["solver's share"] >= LEAST_SOLVED.get(count, 0)
        and row["memory (MB)"] < MOST_MEGABYTES
        and row["contact"] is None
    )


def run_endless(args) -> tuple[list[dict], bool]:
    rows, held = [], True
    for drive in args.drives:
        for count in args.vehicles or TARGETS[drive]:
            row = common.in_own_process(measure, endless, f"{drive}_{count:03}", args.seed)
            held &= keeps_up(row) and row["longest leg (s)"] <= STARVED
            held &= row["goals/s"] >= TARGETS[drive].get(count, 0)
            rows.append(
                {"drive": drive}
                | {key: row[key] for key in row if key not in ("arrived", "stretch")}
            )
    return rows, held


def run_hall(args) -> tuple[list[dict], bool]:
    rows = [
        common.in_own_process(measure, hall, count, args.seed)
        for count in args.vehicles or (250, 500, 1000)
    ]
    arrive = all(row["arrived"] == row["vehicles"] for row in rows)
    direct = all(row["stretch"] <= MOST_STRETCH.get(row["vehicles"], math.inf) for row in rows)
    return rows, arrive and direct and all(map(keeps_up, rows))


def run_hour(args) -> tuple[list[dict], bool]:
    seconds, name = 60 * args.minutes, f"{args.drives[0]}_{(args.vehicles or [64])[0]:03}"
    scenario = endless(
        name,
        args.seed or 0,
        24 + int(seconds / 10),
        [f"planner.budget={args.budget}", f"simulation.duration={seconds}"],
    )
    watch, rows, reached = Watch(scenario), [], 0
    for part in range(1, 7):
        began = time.process_time()
        watch.run_until(part * seconds / 6)
        before, reached = reached, sum(watch.loop.run.finish().goals_reached.values())
        rows.append({
            "minutes": part * args.minutes / 6,
            "goals/s": (reached - before) / (seconds / 6),
            "longest leg (s)": watch.longest_leg,
            "CPU a step (ms)": 1e3 * (time.process_time() - began) / len(watch.loop.tick_seconds),
            "memory (MB)": common.megabytes(),
            "contact": watch.loop.run.contact,
        })  # fmt: skip
        watch.loop.tick_seconds.clear()
        watch.steps_began.clear()
        print(rows[-1], flush=True)
    rates, last = [row["goals/s"] for row in rows], rows[-1]
    flat = sum(rates[-2:]) >= (1 - FLAT) * sum(rates[:2])
    flat &= last["memory (MB)"] <= (1 + FLAT) * rows[0]["memory (MB)"]
    return rows, flat and last["longest leg (s)"] <= STARVED and last["contact"] is None


def main() -> int:
    parts, parser = (
        {"endless": run_endless, "hall": run_hall, "hour": run_hour},
        common.parser(__doc__),
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--drives", nargs="+", choices=TARGETS, default=list(TARGETS))
    parser.add_argument("--vehicles", nargs="+", type=int)
    parser.add_argument("--seed", type=int, help="draw other starts and goals than the files'")
    parser.add_argument("--minutes", type=float, default=60, help="of simulated time, for hour")
    parser.add_argument("--budget", type=float, default=0.02, help="seconds a tick, for hour")
    args = parser.parse_args()
    folder = common.results_folder(args.out, args.part)
    rows, held = parts[args.part](args)
    common.report(folder / f"{args.part}.csv", list(rows[0]), [list(row.values()) for row in rows])
    return int(not held)


if __name__ == "__main__":
    raise SystemExit(main())
