"""A ROS graph of a test's own: real nodes in processes, and a probe that talks to them."""

import itertools
import os
import time
from contextlib import ExitStack, contextmanager

import rclpy.node

from ssqcqp_ros.knowledge.observations import Odometry
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.nodes.processes import node_process, private_domain, ros_arguments
from ssqcqp_ros.nodes.ros import RELIABLE, make, message_class, ros_context

from support.commands import saved

# Only a failing test waits this long, so it can allow for a very busy machine.
PATIENCE = 90.0
encoder = Encoder(make, "map")


class Graph:
    def __init__(self, folder, stack):
        self.folder, self._stack, self._numbers = folder, stack, itertools.count()
        self._lifetime = stack.enter_context(ros_context([]))
        self.node = rclpy.node.Node("probe")
        stack.callback(self.node.destroy_node)
        self._lifetime.executor.add_node(self.node)
        self.diagnostics = {}  # the newest values of each status, by the last part of its name
        self.node.create_subscription(
            message_class(topics.DIAGNOSTICS), "/diagnostics", self._on_diagnostics, 100
        )

    def scenario(self, data):
        return str(saved(self.folder / f"scenario{next(self._numbers)}.yaml", data))

    def run(self, *arguments):
        """Start Python with some arguments. The process has its output's path as `log`."""
        log = self.folder / f"process{next(self._numbers)}.log"
        process = self._stack.enter_context(node_process(list(map(str, arguments)), log))
        process.log = log
        return process

    def start(self, program, *remaps, prelude="", **parameters):
        """Start a node. The `prelude` is code that runs in its process first."""
        code = f"{prelude}\nfrom ssqcqp_ros.cli.main import main\nmain()"
        remaps = [word for remap in remaps for word in ("-r", remap)]
        return self.run("-c", code, program, *ros_arguments(parameters), *remaps)

    def wait(self, condition):
        deadline = time.monotonic() + PATIENCE
        self._lifetime.spin_until(lambda: condition() or time.monotonic() > deadline, 0.02)
        logs = {log.name: log.read_text()[-1500:] for log in self.folder.glob("process*.log")}
        assert time.monotonic() <= deadline, (self.diagnostics, logs)

    def wait_for_more(self, messages, count):
        wanted = len(messages) + count
        self.wait(lambda: len(messages) >= wanted)

    def wait_for_status(self, vehicle, words):
        self.wait(lambda: words in self.diagnostics.get(vehicle, {}).get("message", ""))

    def listen(self, topic, kind, convert=lambda message: message):
        messages = []
        self.node.create_subscription(
            message_class(kind), topic, lambda message: messages.append(convert(message)), 200
        )
        return messages

    def twists(self, vehicle):
        return self.listen(f"{vehicle}/cmd_vel", topics.TWIST, decode.twist)

    def publisher(self, topic, kind, profile=RELIABLE):
        return self.node.create_publisher(message_class(kind), topic, profile)

    def every(self, period, action):
        return self.node.create_timer(period, action)

    def stand(self, vehicle, pose, profile=RELIABLE, clock=time.time):
        """Report a pose that never changes. Returns the timer, which can be cancelled."""
        sender = self.publisher(f"{vehicle}/odom", topics.ODOMETRY, profile)
        return self.every(
            0.04,
            lambda: sender.publish(
                sensed(encoder, Odometry("r", clock(), pose, (0, 0), 0)).message
            ),
        )

    def call(self, service, kind, **fields):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready)
        future = client.call_async(kind.Request(**fields))
        self.wait(future.done)
        return future.result()

    def _on_diagnostics(self, message):
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            self.diagnostics[status.name.rpartition(": ")[2]] = values | {"message": status.message}


@contextmanager
def private_graph(folder):
    with private_domain(), ExitStack() as stack:
        os.environ["ROS_LOG_DIR"] = str(folder)
        yield Graph(folder, stack)
