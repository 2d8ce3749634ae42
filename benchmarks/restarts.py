"""The real planner node's endings: kills while it saves its state, and a large fleet's shutdown."""

import json
import os
import random
import signal
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.parameter import Parameter

from ssqcqp_ros.messages import nav2
from ssqcqp_ros.nodes.processes import node_process, private_domain, ros_arguments
from ssqcqp_ros.nodes.runtime.ros import message_class, ros_context

from common import parser, report, results_folder
from fleets import even_fleet

GRACE = 5.0  # seconds that launch gives a node before its next signal
_PATIENCE, _ABORTED = 300.0, 6
_WIDTH, _STEP = "vehicles.r0.radius", 1e-6  # each change widens it by this


class Operator:
    """A node that starts planners, and talks to them."""

    def __init__(self, stack, folder, vehicles):
        self._lifetime, self.node = stack.enter_context(ros_context([])), Node("operator")
        self._lifetime.executor.add_node(self.node)
        self.folder = folder
        (folder / "fleet.yaml").write_text(json.dumps(even_fleet(vehicles)))

    def planner(self, name):
        """Each has a name of its own, so that no request goes to one that was killed."""
        files = {"scenario": "fleet.yaml", "state": "state.json", "record_into": "recordings"}
        arguments = ros_arguments({key: str(self.folder / file) for key, file in files.items()})
        command = ["-m", "ssqcqp_ros", "planner", *arguments, "-r", f"__node:={name}"]
        return node_process(command, self.folder / "log")

    def wait(self, done, seconds=_PATIENCE):
        deadline = time.monotonic() + seconds
        self._lifetime.spin_until(lambda: done() or time.monotonic() > deadline, 0.001)
        if seconds == _PATIENCE and not done():
            sys.exit(f"the planner does not answer:\n{(self.folder / 'log').read_text()[-2000:]}")
        return done()

    def client(self, kind, service):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready)
        return client


@contextmanager
def operator(vehicles):
    with private_domain(), tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        os.environ["ROS_LOG_DIR"] = folder
        yield Operator(stack, Path(folder), vehicles)


def kills(count):
    """Changes follow each other without a pause, so most kills come during one."""
    chance, answered, answers, lost, in_flight = random.Random(0), 0.0, 0, 0, 0
    with operator(2) as one:
        for start in range(count + 1):
            with one.planner(name := f"planner{start}") as planner:
                getter = one.client(GetParameters, f"{name}/get_parameters")
                setter = one.client(SetParameters, f"{name}/set_parameters")
                while True:  # DDS may have linked the request's way, and not yet the answer's
                    asked = getter.call_async(GetParameters.Request(names=[_WIDTH]))
                    if one.wait(asked.done, 10.0):
                        break
                width = asked.result().values[0].double_value
                lost, in_flight = lost + (width < answered), in_flight + (0 < answered < width)
                ends = time.monotonic() + chance.uniform(0.05, 0.3)
                while time.monotonic() < ends:
                    change = Parameter(_WIDTH, value=(width := width + _STEP)).to_parameter_msg()
                    asked = setter.call_async(SetParameters.Request(parameters=[change]))
                    if one.wait(asked.done, ends - time.monotonic()):
                        assert asked.result().results[0].successful
                        answered, answers = width, answers + 1
                planner.kill()
            one.node.destroy_client(getter), one.node.destroy_client(setter)
    row = [count, answers, in_flight, lost]
    return ["kills", "changes answered", "saved but unanswered", "lost"], [row], not lost


def shutdown(count):
    """Every vehicle has an action under way when SIGINT comes."""
    kind, began = message_class(nav2.TO_POSE), time.monotonic()
    with operator(count) as one, one.planner("planner") as planner:
        one.wait(lambda: "planning for" in (one.folder / "log").read_text())
        start, results = time.monotonic() - began, []
        for number in range(count):
            client, goal = ActionClient(one.node, kind, f"r{number}/navigate_to_pose"), kind.Goal()
            goal.pose.pose.position.x = 100.0 + number
            one.wait(client.server_is_ready)
            one.wait((sent := client.send_goal_async(goal)).done)
            results.append(sent.result().get_result_async())
        one.wait(lambda: False, 3.0)
        began = time.monotonic()
        planner.send_signal(signal.SIGINT)
        status, ended = planner.wait(), time.monotonic() - began
        one.wait(lambda: all(result.done() for result in results), 60.0)
        done = [result.result() for result in results if result.done()]
        told = sum(r.status == _ABORTED and "[shutting_down]" in r.result.error_msg for r in done)
    columns = ["vehicles", "start s", "aborted with the reason", "end s", "status"]
    return (
        columns,
        [[count, start, told, ended, status]],
        (told, status) == (count, 0) and ended < GRACE,
    )


def main():
    parts, arguments = {"kills": (kills, 200), "shutdown": (shutdown, 150)}, parser(__doc__)
    arguments.add_argument("part", choices=parts)
    arguments.add_argument("--count", type=int, help="of kills, or of vehicles")
    options = arguments.parse_args()
    folder, (part, count) = results_folder(options.out, options.part), parts[options.part]
    columns, rows, held = part(options.count or count)
    report(folder / f"{options.part}.csv", columns, rows)
    return int(not held)


if __name__ == "__main__":
    sys.exit(main())
