"""`ssqcqp demo`."""

import json
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from ssqcqp_ros.cli import run_files, summary
from ssqcqp_ros.cli.request import RunRequest
from ssqcqp_ros.errors import RunError
from ssqcqp_ros.nodes.processes import node_process, private_domain, ros_arguments
from ssqcqp_ros.nodes.runtime.ros import ros_context
from ssqcqp_ros.nodes.simulator import RESULT_FILES
from ssqcqp_ros.nodes.viewer import ViewerNode
from ssqcqp_ros.plots.live import LiveView, has_display
from ssqcqp_ros.simulation.run import Outcome
from ssqcqp_ros.simulation.trace import Trace

# Seconds after which nodes that say nothing are given up. It allows for compiling with no cache.
_SILENCE = 180.0
_REFRESH = 0.05

Nodes = dict[str, dict[str, object]]  # the parameters of each


def demo(request: RunRequest) -> bool:
    """Run a scenario through the real nodes, and return whether it was a success."""
    scenario = run_files.runnable_scenario(request)
    folder, count = run_files.run_folder(request), len(scenario.vehicles)

    with (
        summary.progress(count, scenario) as show,
        tempfile.TemporaryDirectory() as scratch,
    ):
        view = LiveView(scenario) if request.plots and has_display() else None
        nodes = _parameters(request, Path(scratch), watched=view is not None)
        if request.record:
            nodes["planner"]["record"] = str(folder / run_files.RECORDING)
        if scenario.planner.onboard:
            nodes |= _one_for_each(nodes.pop("planner"), scenario.names)
        viewer = _run_nodes(nodes, count, Path(scratch), view, show)
        trace, outcome = (Path(scratch, file) for file in RESULT_FILES)
        result = Outcome(**json.loads(outcome.read_text()))
        shutil.copyfile(trace, folder / run_files.TRACE)
        if request.plots:
            show(count, "drawing")
            run_files.draw(scenario, Trace.read(trace), request.name, folder)

    paths = [folder / file for file in run_files.output_files(request)]
    ticks, period = viewer.tick_seconds, scenario.planner.period
    report = summary.summarise(result, viewer.statuses, ticks, period, viewer.warnings, paths)
    summary.show(report, request.as_json, scenario.warnings)
    return result.success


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
            "lockstep_timeout": 20,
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
    view: LiveView | None,
    show: Callable[[float, str], object],
) -> ViewerNode:
    with private_domain(), ExitStack() as stack:
        os.environ["ROS_LOG_DIR"] = str(scratch)
        lifetime = stack.enter_context(ros_context([]))
        viewer = ViewerNode(vehicles, view.on_markers if view else None)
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
            arrived = sum(state["status"] == "arrived" for state in viewer.statuses.values())
            show(
                arrived,
                f"{elapsed:.1f} s, {arrived} of {vehicles} arrived"
                if elapsed
                else "starting the nodes",
            )
            if view:
                view.refresh()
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
