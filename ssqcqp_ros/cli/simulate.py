"""`ssqcqp simulate`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ssqcqp_ros.cli import pictures, run_files, summary
from ssqcqp_ros.cli.progress import progress
from ssqcqp_ros.cli.request import RunRequest
from ssqcqp_ros.cli.run_history import RunHistory
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.history.changes import activities_of
from ssqcqp_ros.simulation.closed_loop import ClosedLoop, Loop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop
from ssqcqp_ros.simulation.run import Run
from ssqcqp_ros.simulation.warm_up import needs_of_simulation
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import written_scenario


def simulate(request: RunRequest) -> bool:
    """Run a scenario in this process, and return whether it was a success."""
    scenario = run_files.runnable_scenario(request)
    if scenario.planner.onboard and request.record:
        raise InputError("--record: only nodes record an onboard fleet; use `demo --record`")
    folder, count = run_files.run_folder(request), len(scenario.vehicles)
    history, period = RunHistory(folder, request.plots), scenario.planner.period
    drawing = pictures.drawing(scenario, request.name, folder, request.plots)

    with drawing as draw, progress(count, needs_of_simulation(scenario)) as show:
        with _loop(request.source, scenario, folder, request.record) as loop:
            followed = loop.plans

            def on_step(run: Run) -> None:
                history.add_tick(run.time - period, activities_of(loop.commands), followed.copy())
                followed[:] = loop.plans
                show(run.arrived, f"{run.time:.1f} s, {run.arrived} of {count} arrived")

            result = loop.complete(on_step)
        history.end(result.outcome.duration)
        result.trace.write(folder / run_files.TRACE)
        if draw:
            show(count, "drawing")
            draw(result.trace, history.rows)
            history.write_page(
                request.name, filter(None, [result.outcome.contact, *result.warnings])
            )

    statuses = {command.vehicle: command.state for command in result.commands}
    paths = [folder / file for file in run_files.output_files(request)]
    ticks = result.tick_seconds
    report = summary.summarise(result.outcome, statuses, ticks, period, result.warnings, paths)
    history.add_to(report)
    summary.show(report, request.as_json, scenario.warnings)
    return result.outcome.success


@contextmanager
def _loop(source: str, scenario: Scenario, folder: Path, record: bool) -> Iterator[Loop]:
    if not record:
        yield OnboardLoop(scenario) if scenario.planner.onboard else ClosedLoop(scenario)
        return
    from ssqcqp_ros.bags.recorded_loop import RecordedLoop

    loop = RecordedLoop(folder / run_files.RECORDING, written_scenario(source, scenario), scenario)
    try:
        yield loop
    finally:
        loop.recorder.close()
        if loop.recorder.failure:
            summary.console(stderr=True).print(f"warning: {loop.recorder.failure}")
