"""`ssqcqp simulate`."""

from collections.abc import Sequence
from pathlib import Path

from ssqcqp_ros.cli import summary
from ssqcqp_ros.cli.output import output_folder
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.contacts import check_starts
from ssqcqp_ros.world.scenario_file import load_scenario


def simulate(
    source: str,
    settings: Sequence[str],
    out: Path | None,
    *,
    plots: bool,
    record: bool,
    force: bool,
    as_json: bool,
) -> bool:
    """Run a scenario in this process, and return whether it was a success."""
    scenario, name = load_scenario(source, settings), Path(source).stem
    check_starts(scenario, source)
    files, count = summary.output_files(plots, record), len(scenario.vehicles)
    folder = output_folder(out, name, files, force)

    with summary.progress(count) as show:
        loop = ClosedLoop(scenario)
        result = loop.complete(
            lambda run: show(run.arrived, f"{run.time:.1f} s, {run.arrived} of {count} arrived")
        )
        result.trace.write(folder / summary.TRACE)
        if plots:
            show(count, "drawing")
            summary.draw(scenario, result.trace, name, folder)

    statuses = {
        command.vehicle: (command.status.value, command.reason) for command in result.commands
    }
    paths = [folder / file for file in files]
    summary.show(summary.summarise(result.outcome, statuses, result.tick_seconds, paths), as_json)
    return result.outcome.success
