"""`ssqcqp watch`."""

import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from rich.live import Live

from ssqcqp_ros.cli.fleet_table import fleet_table, troubled_first
from ssqcqp_ros.cli.summary import console
from ssqcqp_ros.errors import RunError
from ssqcqp_ros.nodes.runtime.ros import Lifetime, ros_context
from ssqcqp_ros.nodes.watcher import WatcherNode
from ssqcqp_ros.view.journal import Journal

# Seconds between two frames of the browser view; and between two tables, in a terminal and a file.
_FRAME, _TABLE, _LOGGED_TABLE = 0.1, 0.5, 2.0
_SETTLING = 0.7  # seconds after a planner is first heard, in which DDS may yet find others


def watch_once(namespace: str, timeout: float, as_json: bool) -> None:
    with _listening(namespace, draws=False) as (lifetime, node):
        roll_call, deadline = node.roll_call, time.monotonic() + timeout
        while not lifetime.ending and time.monotonic() < deadline:
            heard = len(roll_call.speaking)
            lifetime.spin_for(_SETTLING if heard else _FRAME)
            if heard and heard == len(roll_call.speaking) and not roll_call.unheard:
                break
        roll_call.take_changes(now := node.now())
    if not roll_call.latest:
        raise RunError(_what_to_check(namespace))
    if not as_json:
        console().print(fleet_table(roll_call, roll_call.warnings(), now), soft_wrap=False)
        return
    changes = troubled_first(roll_call)
    vehicles = {change.vehicle: change.activity._asdict() for change in changes}
    print(json.dumps({"vehicles": vehicles, "warnings": roll_call.warnings()}))


def watch(namespace: str, timeout: float, port: int | None, host: str | None) -> None:
    """Show the fleet until a signal comes."""
    journal, began = None if port is None else Journal(), time.monotonic()
    with ExitStack() as stack:
        if journal and port is not None:
            from ssqcqp_ros.view.server import LOOPBACK, serving

            address = stack.enter_context(serving(journal, "fleet", host or LOOPBACK, port))
            console().print(f"the fleet is shown at {address}")
        lifetime, node = stack.enter_context(_listening(namespace, draws=journal is not None))

        def notes() -> list[str]:
            if node.roll_call.speaking:
                return node.roll_call.warnings()
            is_early = not node.roll_call.latest and time.monotonic() < began + timeout
            return ["listening for planners" if is_early else _what_to_check(namespace)]

        show, shown = stack.enter_context(_screen(node, notes)), -float("inf")
        while not lifetime.ending:
            lifetime.spin_for(_FRAME)
            node.update(journal, notes)
            if time.monotonic() > shown + (_TABLE if console().is_terminal else _LOGGED_TABLE):
                show()
                shown = time.monotonic()


@contextmanager
def _listening(namespace: str, draws: bool) -> Iterator[tuple[Lifetime, WatcherNode]]:
    with ros_context([]) as lifetime:
        node = WatcherNode(f"ssqcqp_watch_{os.getpid()}", namespace, draws)
        try:
            lifetime.catch_signals()
            lifetime.executor.add_node(node)
            yield lifetime, node
        finally:
            node.destroy_node()


@contextmanager
def _screen(node: WatcherNode, notes: Callable[[], list[str]]) -> Iterator[Callable[[], None]]:
    """Give a function that draws the table anew. In a file, that is printed only if it differs."""
    out, printed = console(), list[object]()
    if out.is_terminal:
        out.soft_wrap = False
        with Live(console=out, auto_refresh=False) as live:
            yield lambda: live.update(
                fleet_table(node.roll_call, notes(), node.now(), out.height), refresh=True
            )
        return

    def show() -> None:
        if printed != (content := [*node.roll_call.latest.values(), *notes()]):
            printed[:] = content
            out.print(fleet_table(node.roll_call, notes(), node.now()), soft_wrap=False)

    yield show


def _what_to_check(namespace: str) -> str:
    domain = os.environ.get("ROS_DOMAIN_ID") or "unset, and so 0"
    reach = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") or "unset"
    within = f" in the namespace {namespace}" if namespace else ""
    return (
        f"no planner{within} is heard on /diagnostics; check that one runs and has warmed up, that "
        f"its ROS_DOMAIN_ID is the same (here it is {domain}), that ROS_AUTOMATIC_DISCOVERY_RANGE "
        f"(here {reach}) and any firewall let the two meet, and with use_sim_time that /clock runs"
    )
