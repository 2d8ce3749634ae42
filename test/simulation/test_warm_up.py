import subprocess
import sys

# In a process of its own, since other tests call kernels with other types.
SCRIPT = """
import sys
import numba
from ssqcqp_ros import load_scenario, warm_up
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.warm_up import warm_up_for
from ssqcqp_ros.world.scenario import Scenario

def versions():
    modules = [module for name, module in sys.modules.items() if name.startswith("ssqcqp_ros")]
    kinds = numba.core.dispatcher.Dispatcher
    return {(f.__module__, f.__name__, len(f.signatures))
            for module in modules for f in vars(module).values() if isinstance(f, kinds)}

warm_up_for(load_scenario("ring"), onboard=False)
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


def test_no_tick_compiles_anything_or_imports_ros():
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "[] False"
