import subprocess
import sys

# In a process of its own, since other tests call kernels with other types.
SCRIPT = """
import sys
from ssqcqp_ros import load_scenario, warm_up
from ssqcqp_ros.compiled.dispatcher import Kernel
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.warm_up import needs_of_planner, warm_up_for
from ssqcqp_ros.world.scenario import Scenario

def versions():
    return {(f.__module__, f.__name__, len(f.signatures)) for f in Kernel.defined} | {*sys.modules}

warm_up_for(needs_of_planner(load_scenario("ring"), onboard=False))
before = versions()
for name in ("four_cars", "doorway", "warehouse"):
    for solver in ("dual", "clarabel"):
        settings = ["planner.iterations=1", f"planner.direction_solver={solver}"]
        ClosedLoop(load_scenario(name, [*settings, "simulation.duration=1.5"])).complete()
crowd = [
    {"name": f"r{y}", "start": [0, y / 2, 0], "goals": [[1, y / 2], [0.5, 4], [0, y / 2]]}
    for y in range(18)
]
data = {"vehicles": crowd, "planner": {"iterations": 0}, "simulation": {"duration": 7}}
ClosedLoop(Scenario.model_validate(data)).complete()
faults = [{"type": kind, "vehicle": "a"} for kind in ("scan_specks", "stall")]
faults[1]["begin"] = 5
poor = [{"name": "a", "start": [0, 0, 0], "goal": [3, 0], "scan": {"field_of_view": 1.5}}]
simulation = {"lag": 0.5, "faults": faults, "duration": 7}
ClosedLoop(Scenario.model_validate({"vehicles": poor, "simulation": simulation})).complete()
late = versions() - before
warm_up()
before = versions()
for name in ("parking", "mixed_fleet"):
    ClosedLoop(load_scenario(name, ["planner.iterations=1", "simulation.duration=2"])).complete()
print(sorted(late | (versions() - before)), "rclpy" in sys.modules)
"""


def test_no_tick_compiles_or_imports_anything_and_ros_is_not_needed():
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "[] False"


# The smallest needs come first, since what one scenario has loaded stays for the next.
SIMULATIONS = """
from ssqcqp_ros.compiled.dispatcher import Kernel
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.warm_up import needs_of_simulation, warm_up_for
from ssqcqp_ros.world.scenario import Scenario

one = {"name": "a", "start": [0, 0, 0], "goals": [[0.5, 0], [3, 0]]}
other = {"name": "b", "start": [2, 0, 3], "goal": [-1, 0]}
disc = {"type": "circle", "center": [1.5, 0.3], "radius": 0.3}
for more in (
    {"world": {"obstacles": [disc]}},
    {"simulation": {"lag": 0.4}},
    {"vehicles": [one, other]},
    {"world": {"zones": [disc | {"max_speed": 0.2}]}},
    {"world": {"drift": [0.1, 0]}},
    {"world": {"obstacles": [disc | {"velocity": [-0.2, 0]}]}},
    {"vehicles": [one | {"scan": {}}], "world": {"obstacles": [disc | {"mapped": False}]}},
):
    scenario = Scenario.model_validate({"vehicles": [one], "planner": {"iterations": 1}} | more)
    warm_up_for(needs_of_simulation(scenario))
    loop, before = ClosedLoop(scenario), sum(len(f.signatures) for f in Kernel.defined)
    for _ in range(30):
        loop.step()
    print(before, sum(len(f.signatures) for f in Kernel.defined) - before)
"""


def test_a_simulation_loads_all_that_its_scenario_needs_and_not_the_rest():
    done = subprocess.run(
        [sys.executable, "-c", SIMULATIONS], capture_output=True, text=True, check=True
    )
    loaded, late = zip(*(map(int, line.split()) for line in done.stdout.splitlines()), strict=True)
    assert late == (0,) * 7
    assert loaded[0] < 0.6 * loaded[-1]
