"""The real nodes over DDS on this host: four cars, a load, an hour, large fleets, tf, and more."""

import json
import math
import os
import re
import socket
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from ssqcqp_ros.messages import topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.nodes.processes import node_process, private_domain, ros_arguments
from ssqcqp_ros.nodes.runtime.ros import make, message_class, ros_context
from ssqcqp_ros.nodes.viewer import ViewerNode

from browser import opened
from common import milliseconds, parser, report, results_folder
from fleets import even_fleet

PERIOD = 0.1
FLEETS, TARGET, WATCHED = (50, 150, 250), 250, 100  # vehicles
REAL_TIME = (
    "fed at Hz",
    "gap p99 ms",
    "max ms",
    "plan p99 ms",
    "braking or late %",
    "planner CPU %",
    "robots CPU %",
    "MB",
    "held",
)
_PATIENCE = 120.0  # real seconds
_ADDRESS = r"http://127.0.0.1:(\d+)/"


class Graph:
    """A planner, a simulator, and a probe that notes when each command to one vehicle was sent."""

    def __init__(self, stack, folder, scenario, planner, simulator):
        self.folder, self._stack = folder, stack
        self._lifetime = stack.enter_context(ros_context([]))
        count = len(scenario["vehicles"]) if isinstance(scenario, dict) else 4
        self.probe, self.sent = ViewerNode(count), []
        stack.callback(self.probe.destroy_node)
        self._lifetime.executor.add_node(self.probe)
        self.probe.create_subscription(
            message_class(topics.TWIST),
            "r0/cmd_vel",
            lambda _, info: self.sent.append(info["source_timestamp"] / 1e9),
            1000,
        )
        if isinstance(scenario, dict):
            (folder / "fleet.yaml").write_text(json.dumps(scenario))
            scenario = str(folder / "fleet.yaml")
        self.planner = self._node("planner", {"scenario": scenario, **planner})
        if isinstance(simulator, str):
            self.simulator = self.python(
                str(Path(__file__).with_name("robots.py")), scenario, simulator
            )
        else:
            self.simulator = self._node(
                "simulator", {"scenario": scenario, "paused": True, **simulator}
            )

    def _node(self, name, parameters):
        return self.python("-m", "ssqcqp_ros", name, *ros_arguments(parameters))

    def python(self, *arguments):
        process = self._stack.enter_context(node_process(list(arguments), self.folder / "log"))
        return psutil.Process(process.pid)

    def wait(self, done):
        deadline = time.monotonic() + _PATIENCE
        self._lifetime.spin_until(lambda: done() or time.monotonic() > deadline)
        if not done():
            sys.exit(f"the nodes did not finish:\n{(self.folder / 'log').read_text()[-2000:]}")

    def wait_for_arrival(self):
        statuses = self.probe.statuses
        self.wait(lambda: statuses and all(one.status == "arrived" for one in statuses.values()))

    def gaps(self, seconds):
        """Return the times between commands, once the fleet is under way."""
        self.wait(lambda: any(one.status == "driving" for one in self.probe.statuses.values()))
        first, began = len(self.sent), time.monotonic()
        self.wait(lambda: time.monotonic() > began + seconds)
        return np.diff(self.sent[first:])


@contextmanager
def graph(scenario, lockstep, robots=None, **parameters):
    """In lockstep the clock runs as fast as it can. Otherwise the planner is on wall time.

    `robots` puts those of robots.py in the simulator's place, and says how they send clouds.
    """
    planner = {"lockstep": True, "use_sim_time": True} if lockstep else {}
    simulator = {"lockstep": True, "real_time_factor": 0} if lockstep else {"wall_clock": True}
    with private_domain(), tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        os.environ["ROS_LOG_DIR"] = folder
        yield Graph(stack, Path(folder), scenario, planner | parameters, robots or simulator)


def megabytes(process):
    return process.memory_info().rss / 2**20


def four_cars():
    ticks, memory = [], []
    for _ in range(10):
        with graph("four_cars", lockstep=True) as nodes:
            nodes.wait_for_arrival()
            ticks += nodes.probe.tick_seconds
            memory.append([megabytes(nodes.planner), megabytes(nodes.simulator)])
    columns = ["ticks", "p50 ms", "p99 ms", "max ms", "planner MB", "simulator MB"]
    return columns, [[len(ticks), *milliseconds(ticks, 50, 99, 100), *np.max(memory, axis=0)]]


def loaded():
    with graph(even_fleet(10), lockstep=False) as nodes:
        nodes.wait(lambda: nodes.sent)
        for _ in range(os.cpu_count()):
            nodes.python("-c", "while True: pass")
        nodes.probe.create_timer(8.0, _goal_changer(nodes, 10))
        gaps = nodes.gaps(60.0)
    return ["gaps", "p50 ms", "p99 ms", "max ms"], [[len(gaps), *milliseconds(gaps, 50, 99, 100)]]


def hour():
    rows = []
    with graph(even_fleet(4), lockstep=True) as nodes:
        change = _goal_changer(nodes, 4)
        for seconds in range(10, 3601, 10):
            nodes.wait(lambda seconds=seconds: nodes.probe.elapsed >= seconds)
            change()
            if seconds == 60 or seconds % 600 == 0:
                rows.append([seconds // 60, megabytes(nodes.planner), megabytes(nodes.simulator)])
    return ["minute", "planner MB", "simulator MB"], rows


def largest(fleets):
    rows = []
    for count in fleets:
        rows.append(
            [count, *_in_real_time(even_fleet(count), "r0/odom", topics.ODOMETRY, 1 / PERIOD)]
        )
        if not rows[-1][-1]:
            break
    return ["vehicles", *REAL_TIME], rows


def start(fleets):
    """The time from the launch of both processes until a vehicle drives."""

    def seconds(count, nav2):
        began = time.monotonic()
        with graph(even_fleet(count), lockstep=False, nav2=nav2) as nodes:
            nodes.gaps(0.0)
            return time.monotonic() - began

    rows = [[count, seconds(count, True), seconds(count, False)] for count in fleets]
    return ["vehicles", "seconds", "with nav2 off"], rows


def tf():
    shared, own = even_fleet(50), even_fleet(50)
    shared["vehicle_defaults"] |= {"localiser": True}
    own["vehicle_defaults"] |= {"base_frame": "base_link"}
    return ["50 vehicles", *REAL_TIME], [
        [
            "one tree, and odometry",
            *_in_real_time(shared, "r0/odom", topics.ODOMETRY, 30, "reliable"),
        ],
        ["a tree each, tf alone", *_in_real_time(own, "r0/tf", topics.TF, 40, "reliable")],
    ]


def cloud():
    robot = {"name": "r0", "start": [0, 0, 0], "goal": [50, 0], "localiser": True}
    rows = []
    for delivery in (None, "reliable", "reliable, large segment", "best effort, large segment"):
        sensors = [{"topic": "points", "type": "cloud"}] if delivery else []
        fleet = {"vehicles": [robot | {"sensors": sensors}]}
        results = _in_real_time(fleet, "r0/odom", topics.ODOMETRY, 30, delivery or "reliable")
        rows.append([delivery or "no camera", *results])
    return ["307,200 points at 15 Hz", *REAL_TIME], rows


def watched():
    """100 vehicles, with and without a state, a recording, and the live view in Chromium."""
    fleet, odometry = even_fleet(WATCHED), ("r0/odom", topics.ODOMETRY, 1 / PERIOD)
    with tempfile.TemporaryDirectory() as folder:
        kept = {"state": f"{folder}/state.json", "record_into": folder, "record_piece_seconds": 10}
        return [f"{WATCHED} vehicles", *REAL_TIME], [
            ["alone", *_in_real_time(fleet, *odometry)],
            ["watched and recorded", *_in_real_time(fleet, *odometry, beside=_onlookers, **kept)],
        ]


@contextmanager
def _onlookers(nodes):
    """One page is open, and one more client asks for everything and never reads."""
    nodes.python("-m", "ssqcqp_ros", "watch", "--web", "0")
    nodes.wait(lambda: re.search(_ADDRESS, (nodes.folder / "log").read_text()))
    address, port = re.search(_ADDRESS, (nodes.folder / "log").read_text()).group(0, 1)
    with opened(address) as page, socket.create_connection(("127.0.0.1", int(port))) as slow:
        slow.sendall(b"GET /lines HTTP/1.1\r\nHost: localhost\r\n\r\n" * 1000)
        yield
        if "driving" not in page.inner_text("#counts") or page.locator("#notes p").count():
            sys.exit(f"the page does not show the fleet: {page.inner_text('body')[:500]}")


def _in_real_time(fleet, topic, kind, rate, robots=None, beside=nullcontext, **parameters):
    """A fleet is held if a topic has its full rate, and commands and plans are on time."""
    with graph(fleet, False, robots, **parameters) as nodes, beside(nodes):
        probe, heard, reports = nodes.probe, [], []
        probe.create_subscription(
            message_class(kind),
            topic,
            lambda _, info: heard.append(info["source_timestamp"] / 1e9),
            999,
        )
        nodes.gaps(0.0)
        heard.clear()
        probe.create_timer(PERIOD, lambda: reports.extend(probe.statuses.values()))
        nodes.planner.cpu_percent(), nodes.simulator.cpu_percent()
        gaps, fed = nodes.gaps(15.0), 1 / np.diff(heard).mean()
        (gap, longest), (plan,) = milliseconds(gaps, 99, 100), milliseconds(probe.tick_seconds, 99)
        troubled = 100 * np.mean([one.status == "braking" or "late" in one.code for one in reports])
        held = fed > 0.95 * rate and gap < 1.5e3 * PERIOD and troubled < 1
        load = nodes.planner.cpu_percent(), nodes.simulator.cpu_percent(), megabytes(nodes.planner)
        return [fed, gap, longest, plan, troubled, *load, held]


def _goal_changer(nodes, count):
    """Return a function that deals the goals out anew."""
    random, encoder = np.random.default_rng(0), Encoder(make, "map")
    goals = [vehicle["goal"] for vehicle in even_fleet(count)["vehicles"]]
    kind = message_class(topics.GOAL)
    senders = [nodes.probe.create_publisher(kind, f"r{i}/goal_pose", 1) for i in range(count)]

    def change():
        for sender, goal in zip(senders, random.permutation(goals).tolist(), strict=True):
            pose = encoder.pose([*goal, random.uniform(-math.pi, math.pi)])
            sender.publish(make(topics.GOAL, header=encoder.header(0), pose=pose))

    return change


def main():
    every = four_cars, loaded, hour, largest, start, tf, cloud, watched
    parts = {part.__name__: part for part in every}
    arguments = parser(__doc__)
    arguments.add_argument("part", choices=parts)
    arguments.add_argument(
        "--vehicles", type=int, nargs="+", default=FLEETS, help="for `largest` and `start`"
    )
    options = arguments.parse_args()
    parts |= {part.__name__: partial(part, options.vehicles) for part in (largest, start)}
    folder = results_folder(options.out, options.part)
    columns, rows = parts[options.part]()
    report(folder / f"{options.part}.csv", columns, rows)
    if options.part == "largest" and any(row[0] <= TARGET and not row[-1] for row in rows):
        sys.exit(f"missed: the nodes are to hold {TARGET} vehicles at {1 / PERIOD:g} Hz")
    if options.part == "watched" and not rows[-1][-1]:
        sys.exit(f"missed: the nodes are to hold {WATCHED} vehicles while watched and recorded")


if __name__ == "__main__":
    main()
