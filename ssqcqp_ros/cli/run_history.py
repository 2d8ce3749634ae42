"""The history of a run: `events.csv`, the totals of a summary, and `run.html`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ssqcqp_ros.bags.span import shown_time
from ssqcqp_ros.history import events_file
from ssqcqp_ros.history.changes import Activities, Change, ChangeDetector
from ssqcqp_ros.history.totals import Totals
from ssqcqp_ros.planning.plan import Plan
from ssqcqp_ros.plots.status_rows import StatusRows
from ssqcqp_ros.view import run_page
from ssqcqp_ros.view.layers import Layers
from ssqcqp_ros.view.parts import Part, part_of

_MOST_TOLD = 3  # of the longest waits, and of the codes on which a vehicle's time went


def history_files(plots: bool) -> list[str]:
    return [events_file.NAME, *[run_page.NAME] * plots]


class RunHistory:
    """Give it each tick, or else each change; and then call `end`."""

    def __init__(self, folder: Path, plots: bool) -> None:
        self.totals, self.rows = Totals(), StatusRows()
        self.page = run_page.RunPage() if plots else None
        self._folder, self._file = folder, events_file.EventsFile(folder / events_file.NAME)
        self._detector, self._layers = ChangeDetector(), list[Layers]()
        self._span: tuple[float, float] | None = None

    def add_tick(self, time: float, fleet: Activities, plans: Sequence[Plan]) -> None:
        """`plans` are those that the commands come from, one from each planner."""
        self.add_changes(self._detector.changes(time, fleet))
        if self.page and plans:
            self.page.add_frame(time, partial(self._parts, plans))

    def add_changes(self, changes: Sequence[Change]) -> None:
        self._file.write(changes)
        for change in changes:
            self._span = self._span or (change.time, change.time)
            self.totals.add(change)
        if self.page:
            self.page.add_changes(changes)
            self.rows.add(changes)

    def end(self, time: float) -> None:
        self._span = self._span[0] if self._span else time, time
        self.totals.end(time)
        self._file.close()

    def write_page(self, title: str, notes: Iterable[str], zero: float = 0.0) -> None:
        """`zero` is the time of the changes' zero, by the clock of the frames."""
        if self.page:
            waits = [wait.as_json() for wait in self.totals.longest_waits]
            about = {"title": title, "notes": list(notes), "span": self._span, "waits": waits}
            self.page.write(self._folder / run_page.NAME, about, zero)

    def add_to(self, summary: dict[str, Any]) -> None:
        for name, own in summary["vehicles"].items():
            own["seconds_by_code"] = self.totals.seconds_by_code(name)
        summary["longest_waits"] = [wait.as_json() for wait in self.totals.longest_waits]

    def _parts(self, plans: Sequence[Plan]) -> list[Part]:
        self._layers += [Layers() for _ in plans[len(self._layers) :]]
        return [part_of(plan, layers) for plan, layers in zip(plans, self._layers, strict=False)]


def describe_time(seconds_by_code: Mapping[str, float]) -> str:
    """Say where most of a vehicle's time went, until it had arrived."""
    spent = [(code, s) for code, s in seconds_by_code.items() if s > 0.5 and code != "arrived"]
    return ", ".join(f"{code} {seconds:.0f} s" for code, seconds in spent[:_MOST_TOLD])


def describe_waits(summary: Mapping[str, Any]) -> Iterator[str]:
    waits = summary.get("longest_waits", [])[:_MOST_TOLD]
    yield from ["longest waits:"] * bool(waits)
    for wait in waits:
        when = f"{wait['seconds']:.1f} s from {shown_time(wait['start'])}"
        yield f"  {wait['vehicle']}, {when}, {wait['status']}: {wait['reason']} [{wait['code']}]"
