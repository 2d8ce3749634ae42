"""The files that a run reads and writes."""

from pathlib import Path

from ssqcqp_ros.cli.output import output_folder
from ssqcqp_ros.cli.pictures import ANIMATION, PLOT, WAITS
from ssqcqp_ros.cli.request import RunRequest
from ssqcqp_ros.cli.run_history import history_files
from ssqcqp_ros.cli.summary import console
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.onboard.peers import check_fleet
from ssqcqp_ros.simulation.contacts import check_starts
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import load_scenario

TRACE, RECORDING = "trace.csv", "recording"


def runnable_scenario(request: RunRequest) -> Scenario:
    """Read the scenario, and refuse one that cannot be simulated."""
    scenario = load_scenario(request.source, request.settings)
    for warning in scenario.warnings:
        console(stderr=True).print(f"warning: {warning}")
    check_starts(scenario, request.source)
    if scenario.planner.onboard:
        check_fleet(scenario, request.source)
    return scenario


def output_files(request: RunRequest) -> list[str]:
    pictures = [PLOT, ANIMATION, WAITS] if request.plots else []
    return [TRACE, *pictures, *[RECORDING] * request.record, *history_files(request.plots)]


def run_folder(request: RunRequest) -> Path:
    out = request.out
    if out is not None and request.record and (out / RECORDING).exists():
        raise InputError(
            f"--out: {out / RECORDING} exists, and a bag is never overwritten; name another folder"
        )
    return output_folder(out, request.name, output_files(request), request.force)
