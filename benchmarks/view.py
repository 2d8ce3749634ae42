"""run.html: its size for an hour of 20 vehicles, and how smoothly it plays with 500."""

import sys
import time

import numpy as np

from ssqcqp_ros.cli.run_history import RunHistory
from ssqcqp_ros.history.changes import activities_of
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.world.scenario import Scenario

from browser import opened
from common import parser, report, results_folder
from fleets import even_fleet

MOST_MEGABYTES, LEAST_RATE = 20, 30  # the latter in frames a second
# It plays for five seconds, and gives the milliseconds between frames.
_PLAY = """async () => {
    document.getElementById("play").click();
    const times = [await new Promise(requestAnimationFrame)];
    while (times.at(-1) < times[0] + 5000) times.push(await new Promise(requestAnimationFrame));
    return times.slice(1).map((time, place) => time - times[place]);
}"""


def busy_fleet(count, seconds):
    """Each vehicle goes from one of the fleet's places to another, for as long as the run lasts."""
    data, random = even_fleet(count, iterations=1), np.random.default_rng(0)
    places = np.array([vehicle.pop("goal") for vehicle in data["vehicles"]])
    for vehicle in data["vehicles"]:
        near = np.argsort(np.hypot(*(places - vehicle["start"][:2]).T))[:20]
        steps = random.integers(1, len(near), int(seconds / 4) + 2)
        vehicle["goals"] = places[near[steps.cumsum() % len(near)]].tolist()
    return Scenario.model_validate(data | {"simulation": {"duration": seconds}})


def measure(count, seconds, folder):
    folder.mkdir()
    loop, history = ClosedLoop(busy_fleet(count, seconds)), RunHistory(folder, plots=True)
    loop.run.trace = None
    while not loop.run.over:
        now, plans = loop.run.time, loop.plans
        loop.step()
        history.add_tick(now, activities_of(loop.commands), plans)
    history.end(loop.run.time)
    history.write_page(f"{count} vehicles", [])
    with opened("about:blank") as page:
        began = time.perf_counter()
        page.goto((folder / "run.html").absolute().as_uri())
        page.wait_for_selector("#names button")
        opening, gaps = time.perf_counter() - began, page.evaluate(_PLAY)
        page.screenshot(path=folder / "page.png")
    changes = len((folder / "events.csv").read_text().splitlines()) - 1
    size = (folder / "run.html").stat().st_size / 1e6
    return [count, loop.run.time, changes, size, opening, 1e3 / np.mean(gaps), max(gaps)]


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--minutes", type=float, default=60, help="of the fleet of 20")
    options = arguments.parse_args()
    out = results_folder(options.out, "view")
    rows = [measure(500, 15, out / "large"), measure(20, 60 * options.minutes, out / "long")]
    columns = "vehicles", "seconds", "changes", "MB", "opens in s", "frames/s", "longest frame ms"
    report(out / "view.csv", columns, rows)
    return int(any(row[3] >= MOST_MEGABYTES or row[5] < LEAST_RATE for row in rows))


if __name__ == "__main__":
    sys.exit(main())
