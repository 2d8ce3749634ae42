"""A fleet planner for ROS 2 whose every solver iterate is a safe plan.

The names in `__all__` are the public API, and keep working from release to release. The
subpackages are internal.
"""

import importlib
from typing import Any

__version__ = "0.12.0"

# Imported at first use, so that a program pays only for the part it needs.
_HOMES = {
    "ssqcqp": "library.scipy_method",
    "solve_casadi": "library.casadi_problem",
    "load_scenario": "world.scenario_file",
    "Planner": "planning.planner",
    "Odometry": "knowledge.observations",
    "Localisation": "knowledge.observations",
    "LaserScan": "knowledge.observations",
    "PointCloud": "knowledge.observations",
    "Detection": "knowledge.observations",
    "Detections": "knowledge.observations",
    "Goal": "knowledge.observations",
    "Goals": "knowledge.observations",
    "Cancel": "knowledge.observations",
    "warm_up": "simulation.warm_up",
    "InputError": "errors",
}
__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
