"""`ssqcqp replay`."""

import csv
import itertools
import json
import math
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ssqcqp_ros import __version__
from ssqcqp_ros.bags import commands_file, log, store
from ssqcqp_ros.bags.reading import open_bag
from ssqcqp_ros.bags.replay import Moment, Replay
from ssqcqp_ros.bags.samples import Samples
from ssqcqp_ros.bags.span import Span, shown_time
from ssqcqp_ros.bags.writing import BagWriter, refuse_existing
from ssqcqp_ros.cli.output import output_folder
from ssqcqp_ros.cli.progress import progress
from ssqcqp_ros.cli.run_history import RunHistory, describe_time, describe_waits, history_files
from ssqcqp_ros.cli.summary import console, show_files
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.messages import topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.markers import Painter
from ssqcqp_ros.messages.topics import Outgoing
from ssqcqp_ros.plots import replay_report
from ssqcqp_ros.simulation.warm_up import needs_of_planner

_BAG = "bag"
_MOST_WARNINGS = 20


def replay(
    path: Path,
    source: str | None,
    settings: Sequence[str],
    remaps: Sequence[str],
    out: Path | None,
    *,
    expect: Path | None,
    tolerance: float,
    plots: bool,
    as_json: bool,
    times: tuple[str | None, str | None] = (None, None),
    quick: bool = False,
) -> bool:
    """Replay a bag, or its span between two `times`. Return whether it gave what was expected."""
    if not 0 <= tolerance < math.inf:
        raise InputError(
            f"--tolerance: {tolerance} makes no sense; use a small number such as 1e-6"
        )
    if expect is not None:
        next(commands_file.read_commands(expect / commands_file.NAME), None)
    with open_bag(path) as bag:
        begins = log.start_of(bag) if times != (None, None) else 0.0
        span = Span.of(*times, begins)
        read = log.from_piece_at(bag, span.start) if quick else bag
        player = Replay(read, source, settings, remaps)
        files = [
            commands_file.NAME,
            commands_file.VERSION,
            _BAG,
            replay_report.PAGE,
            *([replay_report.PICTURE] if plots else []),
            *history_files(plots),
        ]
        for file in files if out else []:
            refuse_existing(Path(out or "", file))
        with progress(
            None, needs_of_planner(player.scenario, player.scenario.planner.onboard)
        ) as show:
            show(0, "up to the span, which --quick would skip" if times[0] and not quick else "")
            moments = player.moments(span)
            if (first := next(moments, None)) is None:
                raise _nothing_in(path, span, begins)
            folder = output_folder(out, f"replay-{path.stem}", files, force=False)
            (folder / commands_file.VERSION).write_text(f"{__version__}\n")
            history, began = RunHistory(folder, plots), time.perf_counter()
            samples, warnings = _play(
                player,
                itertools.chain([first], moments),
                history,
                folder,
                lambda seconds: show(0, f"{seconds:.0f} s of the bag"),
            )
            seconds = time.perf_counter() - began

    summary = _summarise(player, samples, [*player.bag.notes, *warnings])
    history.add_to(summary)
    if expect is not None:
        summary["difference"] = _difference(expect, folder, tolerance)
    if plots:
        replay_report.plot_replay(player.scenario, samples, history.rows, player.slides, folder)
        history.write_page(path.name, summary["warnings"])
    replay_report.write_page(summary, folder, plots)
    summary |= {
        "real_time_factor": round(samples.duration / seconds, 1),
        "files": [str(folder / f) for f in files],
    }
    _show(summary, as_json)
    return summary.get("difference") is None


def _nothing_in(path: Path, span: Span, begins: float) -> InputError:
    if span == Span():
        cause = "it holds less than one period of the planner's topics; record for longer"
    else:
        cause = f"it has no tick between --from and --to; it begins at {shown_time(begins)}"
    return InputError(f"{path}: {cause}")


def _difference(expect: Path, folder: Path, tolerance: float) -> str | None:
    found = commands_file.first_difference(
        expect / commands_file.NAME, folder / commands_file.NAME, tolerance
    )
    if found and (version := commands_file.read_version(expect)) != __version__:
        return f"{found}; the expected commands are from {version}, and these from {__version__}"
    return found


def _play(
    player: Replay,
    moments: Iterable[Moment],
    history: RunHistory,
    folder: Path,
    on_time: Callable[[float], None],
) -> tuple[Samples, list[str]]:
    samples, warnings = Samples(player.scenario.places), dict.fromkeys(player.fleet.warnings)
    encoder = Encoder(store.make, player.scenario.planner.frame, player.scenario.vehicles)
    painter = Painter(encoder)
    with (
        (folder / commands_file.NAME).open("w", newline="") as file,
        closing(BagWriter(folder / _BAG)) as bag,
    ):
        table = csv.writer(file, lineterminator="\n")
        table.writerow(columns := commands_file.columns(player.slides))
        for moment in moments:
            table.writerows(
                (round(moment.time, 6), c.vehicle, c.v, c.omega, c.status.value, c.lateral)[
                    : len(columns)
                ]
                for c in moment.sent
            )
            for topic, kind, message in _messages(
                moment, encoder, painter, player.scenario.planner.stamped
            ):
                bag.write(
                    f"/{topic.lstrip('/')}", kind, store.serialize(kind, message), moment.time
                )
            samples.add(moment, player.recorded)
            plans = [moment.plan] if moment.plan else []
            history.add_tick(samples.time, player.activities(moment), plans)
            if len(warnings) < _MOST_WARNINGS:
                warnings |= dict.fromkeys(player.planner.knowledge.warnings.standing(moment.time))
            on_time(samples.duration)
    history.end(samples.time + player.scenario.planner.period)
    return samples, list(warnings)


def _messages(moment: Moment, encoder: Encoder, painter: Painter, stamped: bool) -> list[Outgoing]:
    messages = [encoder.command(c.vehicle, c.twist, moment.time, stamped) for c in moment.sent]
    if plan := moment.plan:
        messages += [
            encoder.plan(plan, index) for index in plan.situation.located.nonzero()[0].tolist()
        ]
        messages.append(Outgoing("markers", topics.MARKERS, painter.paint(plan, moment.commands)))
    return messages


def _summarise(player: Replay, samples: Samples, warnings: list[str]) -> dict[str, Any]:
    clearances = [
        None if math.isnan(gap) else round(gap, 3) for gap in samples.least_clearance.tolist()
    ]
    difference = samples.largest_difference
    return {
        "bag": player.bag.path.name,
        "exact": player.exact,
        "version": __version__,
        "recorded_version": player.release,
        "differs_from": player.parted,
        "history": "recorded" if player.has_history else "replayed",
        "ticks": samples.ticks,
        "duration": round(samples.duration, 6),
        "max_difference_from_recorded": difference if math.isfinite(difference) else None,
        "vehicles": {
            name: {
                "least_clearance": clearances[index],
                "ticks": dict(samples.statuses[index]),
                "reasons": [asdict(halt) for halt in samples.halts[index].values()],
                **samples.last_states[index],
            }
            for index, name in enumerate(player.scenario.names)
        },
        "warnings": warnings,
    }


def _show(summary: dict[str, Any], as_json: bool) -> None:
    for warning in summary["warnings"]:
        console(stderr=True).print(f"warning: {warning}")
    if as_json:
        print(json.dumps(summary))
        return
    out = console()
    out.print(
        f"{summary['ticks']} ticks over {summary['duration']:.1f} s, at "
        f"{summary['real_time_factor']:g} times real time"
    )
    for name, totals in summary["vehicles"].items():
        out.print(
            f"{name}: "
            + ", ".join(f"{count} {status}" for status, count in totals["ticks"].items())
        )
        if spent := describe_time(totals["seconds_by_code"]):
            out.print(f"  time went on {spent}")
        for halt in totals["reasons"]:
            out.print(f"  {replay_report.describe_halt(halt)}")
    for line in describe_waits(summary):
        out.print(line)
    if (difference := summary["max_difference_from_recorded"]) is not None:
        out.print(f"largest difference from the recorded commands: {difference:.3g}")
    if parting := replay_report.describe_parting(summary):
        out.print(parting)
    show_files(summary["files"])
    if "difference" in summary:
        out.print(
            f"differs from what was expected: {summary['difference']}"
            if summary["difference"]
            else "as expected"
        )
