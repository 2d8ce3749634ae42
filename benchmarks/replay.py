"""The speed of replay on the public bags, and its memory on a recording ten times as long.

Exits 1 if a public bag replays under 10 times real time, or the memory grows by over a fifth.
"""

import io
import json
import sys
import tempfile
from contextlib import redirect_stdout, suppress
from pathlib import Path

from ssqcqp_ros.bags.recorded_loop import RecordedLoop
from ssqcqp_ros.cli.main import main as ssqcqp
from ssqcqp_ros.simulation.warm_up import warm_up
from ssqcqp_ros.world.scenario import Scenario

from common import in_own_process, parser, peak_megabytes, public_data, report, results_folder

ROBOT = {"vehicles": [{"name": "robot1", "goal": [2, 1]}]}
PUBLIC = {
    "jackal_loops/test2.bag": ["/jackal_velocity_controller/odom:=robot1/odom"],
    "tb3_walker_a": ["/odom:=robot1/odom", "/scan:=robot1/scan"],
}


def replayed(bag, out, *arguments):
    """Return a row of the table."""
    with redirect_stdout(io.StringIO()) as text, suppress(SystemExit):
        ssqcqp(["replay", str(bag), f"--out={out}", *arguments, "--json", "--no-plots"])
    summary = json.loads(text.getvalue())
    return [bag.name, summary["duration"], summary["real_time_factor"], peak_megabytes()]


def record(path, seconds):
    """Record a robot with a scanner that drives past a pillar, and on for as long as it takes."""
    robot = {"name": "robot1", "start": [0, 0, 0], "goal": [seconds, 0], "scan": {}}
    world = {"obstacles": [{"type": "circle", "center": [2, 0.1], "radius": 0.3}]}
    data = {"world": world, "vehicles": [robot], "planner": {"iterations": 1}}
    loop = RecordedLoop(path, *[Scenario.model_validate(data)] * 2)
    for _ in range(10 * seconds):
        loop.step()
    loop.recorder.close()
    return path


def main():
    folder = results_folder(parser(__doc__).parse_args().out, "replay")
    warm_up()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (robot := scratch / "robot.yaml").write_text(json.dumps(ROBOT))
        bags = {
            public_data(f"bags/{bag}"): [
                f"--scenario={robot}",
                *(f"--remap={one}" for one in remaps),
            ]
            for bag, remaps in PUBLIC.items()
        }
        bags |= {record(scratch / f"drive_{seconds}", seconds): [] for seconds in (120, 1200)}
        rows = [
            in_own_process(replayed, bag, scratch / f"out_{bag.name}", *arguments)
            for bag, arguments in bags.items()
        ]
    columns = ["bag", "seconds", "times real time", "peak MB"]
    report(folder / "replay.csv", columns, rows)
    return int(min(row[2] for row in rows[:2]) < 10 or rows[-1][-1] > 1.2 * rows[-2][-1])


if __name__ == "__main__":
    sys.exit(main())
