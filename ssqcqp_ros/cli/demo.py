"""`ssqcqp demo`."""

import json
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ssqcqp_ros.cli import pictures, run_files, summary
from ssqcqp_ros.cli.progress import progress
from ssqcqp_ros.cli.request import RunRequest
from ssqcqp_ros.cli.run_history import RunHistory
from ssqcqp_ros.errors import RunError
from ssqcqp_ros.history.changes import Change
from ssqcqp_ros.nodes.processes import node_process, private_domain, ros_arguments
from ssqcqp_ros.nodes.runtime.ros import ros_context
from ssqcqp_ros.nodes.simulator import RESULT_FILES
from ssqcqp_ros.nodes.viewer import ViewerNode
from ssqcqp_ros.simulation.run import Outcome
from ssqcqp_ros.simulation.trace import Trace
from ssqcqp_ros.simulation.warm_up import needs_of_simulation
from ssqcqp_ros.view.journal import Journal
from ssqcqp_ros.view.run_page import RunPage

# Seconds after which nodes that say nothing are given up. It allows for compiling with no cache.
_SILENCE = 180.0
_REFRESH, _INSTANT = 0.05, 1e-6

Nodes = dict[str, dict[str, object]]  # the parameters of each


def demo(request: RunRequest) -> bool:
    """Run a scenario through the real nodes, and return whether it was a success."""
    scenario = run_files.runnable_scenario(request)
    folder, count = run_files.run_folder(request), len(scenario.vehicles)
    history = RunHistory(folder, request.plots)

    with (
        pictures.drawing(scenario, request.name, folder, request.plots) as draw,
        progress(count, needs_of_simulation(scenario)) as show,
        tempfile.TemporaryDirectory() as scratch,
        _live_view(request) as journal,
    ):
        nodes = _parameters(request, Path(scratch), watched=journal is not None)
        if request.record:
            nodes["planner"]["record"] = str(folder / run_files.RECORDING)
        if scenario.planner.onboard:
            nodes |= _one_for_each(nodes.pop("planner"), scenario.names)
        viewer = _run_nodes(nodes, count, Path(scratch), history.page, journal, show)
        trace, outcome = (Path(scratch, file) for file in RESULT_FILES)
        fields = json.loads(outcome.read_text())
        began, result = fields.pop("began"), Outcome(**fields)
        history.add_changes(_since(viewer.history, began, result.duration))
        history.end(result.duration)
        shutil.copyfile(trace, folder / run_files.TRACE)
        if draw:
            show(count, "drawing")
            draw(Trace.read(trace), history.rows)
            notes = filter(None, [result.contact, *viewer.warnings])
            history.write_page(request.name, notes, began)

    paths = [folder / file for file in run_files.output_files(request)]
    ticks, period = viewer.tick_seconds, scenario.planner.period
    statuses = {
        name: {"status": status, "reason": reason, "code": code}
        for name, (status, code, reason, _) in viewer.statuses.items()
    }
    report = summary.summarise(result, statuses, ticks, period, viewer.warnings, paths)
    history.add_to(report)
    summary.show(report, request.as_json, scenario.warnings)
    return result.success


@contextmanager
def _live_view(request: RunRequest) -> Iterator[Journal | None]:
    """On a desktop, show the run in its browser."""
    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if not (request.plots and has_display and (opener := shutil.which("xdg-open"))):
        yield None
        return
    from ssqcqp_ros.view.server import LOOPBACK, serving

    with serving(journal := Journal(), request.name, LOOPBACK, 0) as address:
        summary.console(stderr=True).print(f"the run is shown live at {address}")
        quiet = subprocess.DEVNULL
        subprocess.Popen(
            [opener, address], stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True
        )
        yield journal


def _since(history: Sequence[Change], began: float, duration: float) -> list[Change]:
    """Return the changes of the run by the trace's clock, from what stood at its start."""
    shifted = sorted((one._replace(time=one.time - began) for one in history), key=lambda c: c.time)
    first = {one.vehicle: one._replace(time=0.0) for one in shifted if one.time < _INSTANT}
    return [*first.values(), *(one for one in shifted if _INSTANT <= one.time <= duration)]


def _parameters(request: RunRequest, scratch: Path, watched: bool) -> Nodes:
    overrides = {"set": list(request.settings)} if request.settings else {}
    shared = {"scenario": request.source, "lockstep": True, **overrides}
    pace = {"watchable": True} if watched else {"real_time_factor": 0}
    return {
        "planner": {**shared, "use_sim_time": True, "world_from": "topics"},
        "simulator": {
            **shared,
            **pace,
            "out": str(scratch),
            "paused": True,
            "lockstep_timeout": 60,
        },
    }


def _one_for_each(planner: dict[str, object], vehicles: Sequence[str]) -> Nodes:
    nodes = {f"planner_{name}": planner | {"vehicle": name} for name in vehicles}
    for own in nodes.values() if "record" in planner else ():
        own["record"] = f"{own['record']}/{own['vehicle']}"
    return nodes


def _command(name: str, parameters: dict[str, object]) -> list[str]:
    program = name.partition("_")[0]
    return ["-m", "ssqcqp_ros", program, *ros_arguments(parameters), "-r", f"__node:={name}"]


def _run_nodes(
    nodes: Nodes,
    vehicles: int,
    scratch: Path,
    page: RunPage | None,
    journal: Journal | None,
    show: Callable[[float, str], object],
) -> ViewerNode:
    with private_domain(), ExitStack() as stack:
        os.environ["ROS_LOG_DIR"] = str(scratch)
        lifetime = stack.enter_context(ros_context([]))
        viewer = ViewerNode(vehicles, page)
        stack.callback(viewer.destroy_node)
        lifetime.executor.add_node(viewer)
        processes = {
            name: stack.enter_context(
                node_process(_command(name, parameters), scratch / f"{name}.log")
            )
            for name, parameters in nodes.items()
        }
        heard, elapsed = time.monotonic(), 0.0
        while not _has_ended(processes, scratch):
            lifetime.spin_for(_REFRESH)
            if viewer.elapsed != elapsed:
                heard, elapsed = time.monotonic(), viewer.elapsed
            if time.monotonic() - heard > _SILENCE:
                raise RunError(
                    "the nodes do not hear each other; check that UDP on loopback is allowed"
                )
            arrived = sum(one.status == "arrived" for one in viewer.statuses.values())
            show(
                arrived,
                f"{elapsed:.1f} s, {arrived} of {vehicles} arrived"
                if elapsed
                else "starting the nodes",
            )
            viewer.update(journal, viewer.roll_call.warnings)
        lifetime.spin_for(_REFRESH)  # for the last ticks' messages
    return viewer


def _has_ended(processes: dict[str, "subprocess.Popen[bytes]"], scratch: Path) -> bool:
    for name, process in processes.items():
        if process.poll() is None:
            continue
        if name == "simulator" and (scratch / RESULT_FILES[-1]).exists():
            return True
        raise RunError(
            f"the {name} node ended early:\n{(scratch / f'{name}.log').read_text()[-2000:]}"
        )
    return False
