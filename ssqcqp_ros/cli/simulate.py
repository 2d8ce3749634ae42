"""`ssqcqp simulate`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ssqcqp_ros.cli import summary
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.onboard.planner import check_fleet
from ssqcqp_ros.simulation.closed_loop import ClosedLoop, Loop
from ssqcqp_ros.simulation.contacts import check_starts
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import load_scenario, written_scenario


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
    if scenario.planner.onboard:
        check_fleet(scenario, source)
        if record:
            raise InputError("--record: only nodes record an onboard fleet; use `demo --record`")
    files, count = summary.output_files(plots, record), len(scenario.vehicles)
    folder = summary.run_folder(out, name, files, force)

    with summary.progress(count, scenario.planner.onboard) as show:
        with _loop(source, scenario, folder, record) as loop:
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


@contextmanager
def _loop(source: str, scenario: Scenario, folder: Path, record: bool) -> Iterator[Loop]:
    if not record:
        yield OnboardLoop(scenario) if scenario.planner.onboard else ClosedLoop(scenario)
        return
    from ssqcqp_ros.bags.recorded_loop import RecordedLoop

    loop = RecordedLoop(folder / summary.RECORDING, written_scenario(source, scenario), scenario)
    try:
        yield loop
    finally:
        loop.recorder.close()
        if loop.recorder.failure:
            summary.console(stderr=True).print(f"warning: {loop.recorder.failure}")
