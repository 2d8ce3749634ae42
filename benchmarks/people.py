"""Among people: the time of a tick, the memory over an hour, and ORCA on the same crowds.

Run `ticks` on an otherwise idle machine.
"""

import importlib
import math
import sys
import time
from types import SimpleNamespace

import numpy as np
import pyrvo

import ssqcqp_ros
from ssqcqp_ros.knowledge.obstacles.people import PeopleTracker
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.warm_up import needs_of_planner, warm_up_for
from ssqcqp_ros.world.scenario import Scenario

import common
import orca

ROBOT = {"radius": 0.3, "min_speed": -0.5, "max_speed": 1, "max_yaw_rate": 2}
ROBOT |= {"max_accel": 1.5, "max_yaw_accel": 4}
SCANNER = {"scan": {"range": 10, "beams": 720}}
# Robots, people, the side of the floor in metres, what shows the people, and the most for a tick.
LOADS = (1, 40, 16, "detector", 100 / 3), (1, 40, 16, "scan", 100 / 3), (20, 100, 36, "scan", 100)
ALLOWED_GROWTH = 1.05  # from a sixth of the hour to its end


def hall(robots: int, people: int, side: float, by: str, seconds: float, **planner) -> Scenario:
    """Return a walled floor, over which everyone goes from one random place to the next."""
    random, half = np.random.default_rng(0), side / 2

    def places(count: int) -> list:
        return random.uniform(1 - half, half - 1, (count, 2)).round(2).tolist()

    walls = [
        {
            "type": "box",
            "center": [x * half, y * half],
            "size": [abs(y) * side + 0.2, abs(x) * side + 0.2],
        }
        for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1))
    ]
    vehicles = [
        {
            "name": f"robot{index}",
            "start": [x, 1 - half, math.pi / 2],
            "goals": places(int(seconds)),
        }
        for index, x in enumerate(np.linspace(1 - half, half - 1, robots).tolist())
    ]
    crowd = [
        {"path": places(6), "speed": random.uniform(0.6, 1.5), "then": "turn"}
        | {"reacts": bool(index % 2), "detected": by == "detector"}
        for index in range(people)
    ]
    return Scenario.model_validate({
        "world": {"obstacles": walls},
        "vehicle_defaults": ROBOT | (SCANNER if by == "scan" else {}),
        "vehicles": vehicles,
        "planner": {"goal_tolerance": 0.3} | planner,
        "simulation": {"people": crowd, "duration": seconds, "position_noise": 0.005},
    })  # fmt: skip


class TimedLoop(ClosedLoop):
    """Its ticks include the reading of scans and detections, and it keeps no trace."""

    def __init__(self, scenario: Scenario) -> None:
        warm_up_for(needs_of_planner(scenario, onboard=False))
        super().__init__(scenario)
        self.run.trace, self._reading = None, 0.0
        self.planner.replanner.clock_waits = False
        self.tracked = self.solved = self.driven = 0

    def observe(self, observation) -> None:
        began = time.perf_counter()
        super().observe(observation)
        self._reading += time.perf_counter() - began

    def tick(self):
        """As in the node, what is used of the period before the plan comes off its budget."""
        planner, now, began = self.planner, self.run.time, time.perf_counter() - self._reading
        commands, situation = planner.command(now), planner.situation(now)
        plan = planner.plan(situation, planner.adopted, used=time.perf_counter() - began)
        planner.adopt(plan)
        self.tick_seconds.append(time.perf_counter() - began)
        self._reading = 0.0
        self.tracked += len(situation.movers.discs)
        self.solved += plan.sources.count(Source.SOLVER)
        self.driven += len(plan.sources) - plan.sources.count(Source.REST)
        return commands

    def run_until(self, end: float) -> int:
        """Return how many goals have been reached."""
        while not self.run.over and self.run.time < end - 1e-6:
            self.step()
        return sum(self.run.finish().goals_reached.values())


def time_ticks(robots: int, people: int, side: float, by: str, seconds: float) -> dict:
    loop = TimedLoop(hall(robots, people, side, by, seconds))
    goals = loop.run_until(seconds)
    median, tick = common.milliseconds(loop.tick_seconds, 50, 99)
    return {
        "robots": robots,
        "people": people,
        "by": by,
        "mean tracks": loop.tracked / len(loop.tick_seconds),
        "goals": goals,
        "median tick (ms)": median,
        "p99 tick (ms)": tick,
        "solver's share": loop.solved / loop.driven,
        "memory (MB)": common.peak_megabytes(),
    }


def run_ticks(args) -> tuple[list[dict], bool]:
    rows = [common.in_own_process(time_ticks, *load[:4], args.seconds) for load in LOADS]
    pairs = zip(rows, LOADS, strict=True)
    return rows, all(row["goals"] and row["p99 tick (ms)"] <= load[4] for row, load in pairs)


def run_hour(args) -> tuple[list[dict], bool]:
    seconds, rows, reached = 60 * args.minutes, [], 0
    loop = TimedLoop(hall(*LOADS[1][:4], seconds, iterations=1))
    for part in range(1, 7):
        before, reached = reached, loop.run_until(part * seconds / 6)
        rows.append({
            "minutes": part * args.minutes / 6,
            "goals": reached - before,
            "median tick (ms)": common.milliseconds(loop.tick_seconds, 50)[0],
            "memory (MB)": common.megabytes(),
        })  # fmt: skip
        loop.tick_seconds.clear()
        print(rows[-1], flush=True)
    flat = rows[-1]["memory (MB)"] <= ALLOWED_GROWTH * rows[0]["memory (MB)"]
    return rows, flat and rows[-1]["goals"] > 0


class OrcaPlanner:
    """Answers as a `Planner` of one vehicle does. It gets this planner's tracks of the people."""

    def __init__(self, scenario: Scenario, padding: float, horizon: float) -> None:
        (self._body,), self._period = scenario.vehicles, scenario.planner.period
        self._radius, self._horizon = self._body.radius + padding, horizon
        self._tracker, self._pose, self._twist = PeopleTracker(), (0.0, 0.0, 0.0), np.zeros(3)

    def observe(self, observation, now: float) -> None:
        if isinstance(observation, ssqcqp_ros.Odometry):
            self._pose = observation.pose
        else:
            self._tracker.take(observation.detections, now, now, np.array([self._pose[:2]]))

    def tick(self, now: float) -> SimpleNamespace:
        body, (x, y, yaw), horizon = self._body, self._pose, self._horizon
        standing, movers = self._tracker.detected(now, now)
        people = [(*one.center, one.radius, 0, 0) for one in standing]
        people += np.column_stack([movers.discs, movers.velocities]).tolist()
        own = complex(*self._twist[::2]) * np.exp(1j * yaw)
        simulator = pyrvo.RVOSimulator()
        simulator.set_time_step(self._period)
        for px, py, radius, *velocity in [(x, y, self._radius, own.real, own.imag), *people]:
            limits = horizon, horizon, radius, body.max_speed
            simulator.add_agent((px, py), 10, 20, *limits, tuple(velocity))
        to_go = np.subtract(body.goal[:2], (x, y))
        simulator.set_agent_pref_velocity(0, tuple(body.max_speed * to_go / np.hypot(*to_go)))
        simulator.do_step()
        velocity = simulator.get_agent_velocity(0)
        heading, speed = math.atan2(velocity.y, velocity.x), math.hypot(velocity.x, velocity.y)
        self._twist = orca.next_twist(body, self._twist, speed, heading - yaw, self._period)
        command = SimpleNamespace(**dict(zip(("v", "omega", "lateral"), self._twist, strict=True)))
        return SimpleNamespace(commands=[command])


def run_orca(args) -> tuple[list[dict], bool]:
    """The rig makes its planner through the package, so ORCA takes that name for its turn."""
    sys.path.append(str(common.RIGS))
    crowds, rows = importlib.import_module("crowds"), []
    as_orca = SimpleNamespace(**{name: getattr(ssqcqp_ros, name) for name in ssqcqp_ros.__all__})
    as_orca.Planner = lambda scenario: OrcaPlanner(scenario, args.padding, args.horizon)
    ssqcqp_ros.warm_up()
    for file in [None, *sorted(common.public_data("people").glob("*.csv"))]:
        recording = file and crowds.Recording(file)
        for planner in args.planners:
            crowds.ssqcqp_ros = as_orca if planner == "orca" else ssqcqp_ros
            results = [
                crowds.recorded(recording, "tracker", seed, [])
                if file
                else crowds.simulated(seed, [])
                for seed in range(args.cases)
            ]
            crowd = file.stem if file else "simulated"
            rows.append({"crowd": crowd, "planner": planner, "result": crowds.summary(results)})
    return rows, True


def main() -> int:
    parts, parser = {"ticks": run_ticks, "hour": run_hour, "orca": run_orca}, common.parser(__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seconds", type=float, default=60, help="of simulated time, for ticks")
    parser.add_argument("--minutes", type=float, default=60, help="of simulated time, for hour")
    parser.add_argument("--cases", type=int, default=100, help="crossings of each crowd, for orca")
    parser.add_argument(
        "--planners", nargs="+", choices=["ssqcqp", "orca"], default=["ssqcqp", "orca"]
    )
    parser.add_argument("--padding", type=float, default=0.3, help="metres on ORCA's radius")
    parser.add_argument("--horizon", type=float, default=2.0, help="ORCA's, in seconds")
    args = parser.parse_args()
    folder = common.results_folder(args.out, args.part)
    rows, held = parts[args.part](args)
    common.report(folder / f"{args.part}.csv", list(rows[0]), [list(row.values()) for row in rows])
    return int(not held)


if __name__ == "__main__":
    raise SystemExit(main())
