"""A map of 4,000 by 4,000 cells, in one half of which 30% of the cells are unknown at random.

Four robots drive in the other half, two of them along the edge. It exits 1 unless they arrive, in
under 1 GB and with no tick over the period.
"""

import json
import sys
import time

import numpy as np
from PIL import Image

from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.warm_up import needs_of_planner, warm_up_for
from ssqcqp_ros.world.scenario_file import load_scenario

from common import in_own_process, milliseconds, parser, peak_megabytes, report, results_folder

CELLS, RESOLUTION, UNKNOWN_SHARE, MOST_MEGABYTES = 4000, 0.05, 0.3, 1000
_FREE, _UNKNOWN = 254, 205  # the greys that map_saver writes


def write_scenario(folder):
    pixels = np.full((CELLS, CELLS), _FREE, np.uint8)
    half = pixels[:, CELLS // 2 :]
    half[np.random.default_rng(0).random(half.shape) < UNKNOWN_SHARE] = _UNKNOWN
    Image.fromarray(pixels).save(folder / "map.pgm")
    meta = {"image": "map.pgm", "resolution": RESOLUTION, "origin": [0, 0, 0], "negate": 0}
    meta |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "map.yaml").write_text(json.dumps(meta))
    edge = CELLS * RESOLUTION / 2 - 0.5
    trips = [((50, 50), (60, 55)), ((60, 50), (50, 55)), ((edge, 90), (edge, 100))]
    trips.append(((edge, 102), (edge, 88)))
    vehicles = [
        {"name": f"r{number}", "start": [*start, 0], "goal": goal}
        for number, (start, goal) in enumerate(trips)
    ]
    path = folder / "scenario.yaml"
    path.write_text(json.dumps({"world": {"map": "map.yaml"}, "vehicles": vehicles}))
    return path


def measure(path):
    scenario = load_scenario(path)
    warm_up_for(needs_of_planner(scenario, onboard=False))
    began = time.perf_counter()
    loop = ClosedLoop(scenario)
    start, run = time.perf_counter() - began, loop.complete()
    median, longest = milliseconds(run.tick_seconds, 50, 100)
    held = run.outcome.success and longest <= 1e3 * scenario.planner.period
    return [start, median, longest, peak_megabytes(), held and peak_megabytes() < MOST_MEGABYTES]


def main():
    out = results_folder(parser(__doc__).parse_args().out, "large_map")
    row = in_own_process(measure, write_scenario(out))
    columns = "start s", "median tick ms", "longest tick ms", "MB", "held"
    report(out / "large_map.csv", columns, [row])
    return int(not row[-1])


if __name__ == "__main__":
    sys.exit(main())
