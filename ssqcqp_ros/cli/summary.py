"""The results of a run."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from ssqcqp_ros.cli.run_history import describe_time, describe_waits
from ssqcqp_ros.simulation.run import Outcome
from ssqcqp_ros.view import run_page

# Of a larger fleet, the table lists only so many of those that did not arrive.
_LONGEST_TABLE = 12
_TROUBLES = "blocked", "braking"  # these are listed first
# A clock that was slowed by less than this factor only met a hiccup.
_NOTABLY_SLOWED = 1.1


def console(stderr: bool = False) -> Console:
    """Return a console that prints text as it is."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def summarise(
    outcome: Outcome,
    statuses: Mapping[str, dict[str, str]],
    tick_seconds: Sequence[float],
    period: float,
    warnings: Iterable[str],
    files: Sequence[Path],
) -> dict[str, Any]:
    """Return the object that `--json` prints."""
    seconds = tick_seconds or [0.0]
    ticks = np.percentile(seconds, [50, 99, 100]) * 1e3
    return {
        "success": outcome.success,
        "duration": outcome.duration,
        "goals_per_second": round(outcome.goals_per_second, 4),
        "min_gap": outcome.min_gap,
        "contact": outcome.contact,
        "tick_ms": dict(zip(("p50", "p99", "max"), ticks.round(2).tolist(), strict=True)),
        "slowdown": round(float(np.maximum(seconds, period).mean() / period), 2),
        "warnings": list(warnings),
        "vehicles": {
            name: {"arrived": time is not None, "arrival_time": time}
            | {"goals_reached": outcome.goals_reached.get(name, int(time is not None))}
            | {"goals": outcome.goals.get(name, 1)}
            | statuses.get(name, {"status": "unknown", "reason": "", "code": ""})
            for name, time in outcome.arrivals.items()
        },
        "files": [str(file) for file in files],
    }


def _notes(summary: dict[str, Any], told: Collection[str]) -> Iterator[str]:
    yield from (f"warning: {warning}" for warning in summary["warnings"] if warning not in told)
    if summary["slowdown"] >= _NOTABLY_SLOWED:
        yield (
            "note: on this machine plans took longer than a period, "
            f"so the simulated clock was slowed {summary['slowdown']:.1f} times to wait for them"
        )


def show(summary: dict[str, Any], as_json: bool, told: Collection[str] = ()) -> None:
    """`told` are the warnings that were printed before the run."""
    for note in _notes(summary, told):
        console(stderr=True).print(note)
    if as_json:
        print(json.dumps(summary))
        return
    vehicles, ticks, out = summary["vehicles"], summary["tick_ms"], console()
    has_lists = any(vehicle["goals"] > 1 for vehicle in vehicles.values())
    _show_vehicles(vehicles, has_lists)
    for line in describe_waits(summary):
        out.print(line)
    arrived = sum(vehicle["arrived"] for vehicle in vehicles.values())
    gap = "over 1 m" if summary["min_gap"] is None else f"{summary['min_gap']:.3f} m"
    out.print(f"{arrived} of {len(vehicles)} arrived in a run of {summary['duration']:.2f} s")
    if has_lists:
        reached = sum(vehicle["goals_reached"] for vehicle in vehicles.values())
        out.print(f"{reached} goals reached, {summary['goals_per_second']:.2f} goals per second")
    out.print(f"{summary['contact'] or 'no contact'}; least gap {gap}")
    out.print(
        f"tick: p50 {ticks['p50']:.1f} ms, p99 {ticks['p99']:.1f} ms, max {ticks['max']:.1f} ms"
    )
    show_files(summary["files"])


def show_files(files: Sequence[str]) -> None:
    console().print(f"wrote {', '.join(files)}")
    for page in (file for file in files if Path(file).name == run_page.NAME):
        console().print(f"to see the run, open {page} in a browser")


def _show_vehicles(vehicles: dict[str, dict[str, Any]], has_lists: bool) -> None:
    listed = list(vehicles.items())
    if len(listed) > _LONGEST_TABLE:
        listed = sorted(
            ((name, vehicle) for name, vehicle in listed if not vehicle["arrived"]),
            key=lambda pair: (pair[1]["status"] not in _TROUBLES, pair[1]["goals_reached"]),
        )
    heads = "vehicle", *["goals"] * has_lists, "arrived at", "time went on", "status"
    table = Table(*heads, box=box.SIMPLE_HEAD, pad_edge=False)
    for name, vehicle in listed[:_LONGEST_TABLE]:
        goals = [f"{vehicle['goals_reached']} of {vehicle['goals']}"] * has_lists
        time = f"{vehicle['arrival_time']:.2f} s" if vehicle["arrived"] else "never"
        status = ": ".join(filter(None, [vehicle["status"], vehicle["reason"]]))
        table.add_row(name, *goals, time, describe_time(vehicle.get("seconds_by_code", {})), status)
    if table.row_count:
        console().print(table)
    if more := listed[_LONGEST_TABLE:]:
        console().print(f"{len(more)} more did not arrive; --json lists them all")
