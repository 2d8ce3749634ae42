"""Importing this does once what each node would do at its start. `forks.py` copies the result."""

import importlib
import threading

from ssqcqp_ros.simulation.warm_up import warm_up

for module in ("cli.main", "nodes.planner", "nodes.simulator"):
    importlib.import_module(f"ssqcqp_ros.{module}")
warm_up(onboard=True)
# A planner's helpers end once it is let go of, but not at that instant.
for thread in set(threading.enumerate()) - {threading.main_thread()}:
    thread.join(10.0)
assert threading.active_count() == 1, "warming up left a thread, which no copy would have"
