"""A ROS graph of a test's own: real nodes in processes, and a probe that talks to them."""

import itertools
import os
import time
from contextlib import ExitStack, contextmanager
from functools import partial

import rclpy.node
from rclpy.action import ActionClient

from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.nodes.processes import node_process, private_domain, ros_arguments
from ssqcqp_ros.nodes.runtime.ros import LATCHED, RELIABLE, message_class, ros_context

from support.bases import Base, SteppedClock
from support.commands import saved
from support.forks import forked

# Only a failing test waits this long, so it can allow for a very busy machine.
PATIENCE = 180.0


class Graph:
    def __init__(self, folder, stack):
        self.folder, self._stack, self._numbers = folder, stack, itertools.count()
        self._lifetime = stack.enter_context(ros_context([]))
        self.node = rclpy.node.Node("probe")
        stack.callback(self.node.destroy_node)
        self._lifetime.executor.add_node(self.node)
        self.clock, self._actions = None, {}
        self.diagnostics = {}  # the newest values of each status, by the last part of its name
        self.node.create_subscription(
            message_class(topics.DIAGNOSTICS), "/diagnostics", self._on_diagnostics, 100
        )

    def scenario(self, data):
        return str(saved(self.folder / f"scenario{next(self._numbers)}.yaml", data))

    def run(self, *arguments):
        """Start Python with some arguments. The process has its output's path as `log`."""
        return self._logged(partial(node_process, list(map(str, arguments))))

    def start(self, program, *remaps, prelude="", cold=False, **parameters):
        """Start a node. The `prelude` is code that runs in its process first.

        Only a `cold` one has an interpreter of its own from start to end, which takes seconds.
        """
        code = f"{prelude}\nfrom ssqcqp_ros.cli.main import main\nmain()"
        remaps = [word for remap in remaps for word in ("-r", remap)]
        arguments = [program, *ros_arguments(parameters), *remaps]
        if cold:
            return self.run("-c", code, *arguments)
        return self._logged(partial(forked, code, arguments))

    def command(self, *arguments):
        """Start the program with some arguments."""
        return self._logged(partial(forked, "import ssqcqp_ros.__main__", list(arguments)))

    def planner(self, *remaps, **parameters):
        """Start a planner node that waits for its plans, on the stepped clock if there is one."""
        timing = {"use_sim_time": self.clock is not None, "lockstep": True}
        return self.start("planner", *remaps, **timing | parameters)

    def step_the_clock(self):
        """From now on time passes only in `wait`, and no faster than the planner answers."""
        self.clock = SteppedClock(self)
        return self.clock

    def forget_planner(self):
        """Call this between one planner and the next. The bases stop, as by their own timeouts."""
        for _ in range(20):
            self._lifetime.executor.spin_once(timeout_sec=0.005)
        self.diagnostics.clear()
        if self.clock:
            self.clock.start_anew()

    def wait(self, condition, still=False):
        """Serve the probe until a condition holds. If `still`, no simulated time passes."""
        deadline = time.monotonic() + PATIENCE
        while not condition() and time.monotonic() <= deadline:
            if self.clock and not still:
                self.clock.step()
            self._lifetime.executor.spin_once(timeout_sec=0.02)
        logs = {log.name: log.read_text()[-1500:] for log in self.folder.glob("process*.log")}
        assert time.monotonic() <= deadline, (self.diagnostics, logs)

    def wait_for_more(self, messages, count):
        wanted = len(messages) + count
        self.wait(lambda: len(messages) >= wanted)

    def send_until(self, publisher, message, heard):
        """A best-effort reader drops what comes before it has found the publisher.

        The publisher cannot tell when that is: it may have found the reader first.
        """
        self.wait(lambda: heard() or publisher.publish(message))

    def wait_for_status(self, vehicle, words):
        self.wait(lambda: words in self.diagnostics.get(vehicle, {}).get("message", ""))

    def listen(self, topic, kind, convert=lambda message: message, latched=False):
        messages, profile = [], LATCHED if latched else 200
        self.node.create_subscription(
            message_class(kind), topic, lambda message: messages.append(convert(message)), profile
        )
        return messages

    def markers(self, namespace):
        """Return a list that gains the markers of a namespace from each message."""

        def shown(message):
            return [one for one in message.markers if one.ns == namespace and one.action == one.ADD]

        return self.listen("markers", topics.MARKERS, shown)

    def twists(self, vehicle):
        return self.listen(f"{vehicle}/cmd_vel", topics.TWIST, decode.twist)

    def publisher(self, topic, kind, profile=RELIABLE):
        return self.node.create_publisher(message_class(kind), topic, profile)

    def every(self, period, action):
        return self.node.create_timer(period, action)

    def base(self, vehicle, pose, profile=RELIABLE, offset=0.0, kind=topics.TWIST):
        """Play a robot. Its own clock is `offset` seconds from the graph's."""

        def clock():
            return (self.clock.now if self.clock else time.time()) + offset

        return self.drive(Base(self, vehicle, pose, profile, clock, kind))

    def drive(self, base):
        if self.clock:
            self.clock.bases.append(base)
        else:
            self.every(0.04, base.report)
        return base

    def action_client(self, name, kind):
        if name not in self._actions:
            self._actions[name] = client = ActionClient(self.node, kind, name)
            self._stack.callback(client.destroy)
            self.wait(client.server_is_ready, still=True)
        return self._actions[name]

    def call(self, service, kind, **fields):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready, still=True)
        future = client.call_async(kind.Request(**fields))
        self.wait(future.done, still=True)
        return future.result()

    def _logged(self, started):
        log = self.folder / f"process{next(self._numbers)}.log"
        process = self._stack.enter_context(started(log))
        process.log = log
        return process

    def _on_diagnostics(self, message):
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            self.diagnostics[status.name.rpartition(": ")[2]] = values | {"message": status.message}


@contextmanager
def private_graph(folder):
    with private_domain(), ExitStack() as stack:
        os.environ["ROS_LOG_DIR"] = str(folder)
        yield Graph(folder, stack)
