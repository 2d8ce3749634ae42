"""IPOPT, fatrop and CasADi's SQP on the paper's problem."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import casadi
import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.paper.problem import Experiment
from ssqcqp_ros.paper.runs import Iterate, SolverRun
from ssqcqp_ros.paper.symbolic import CARS, Formulation, multiple_shooting, single_shooting

# Loose, as one would run these solvers in a control loop.
TOLERANCE = 1e-4
PUBLISHED = "ipopt", "sqp"
_QUIET = {"print_time": False, "error_on_fail": False}
_QUIET_IPOPT = {"print_level": 0, "sb": "yes"}


class Answer(NamedTuple):
    """Where a baseline ended. Its inputs need not roll out feasibly."""

    inputs: Floats  # (cars, steps, 2)
    success: bool
    status: str
    iterations: int


class Baseline:
    """A solver that is built once, and then takes any starts."""

    def __init__(self, formulation: Formulation, plugin: str, options: dict[str, Any]) -> None:
        self._formulation = formulation
        self._solver = casadi.nlpsol(plugin, plugin, formulation.nlp, _QUIET | options)

    @classmethod
    def fastest(cls, plugin: str, steps: int = 40, iterations: int | None = None) -> "Baseline":
        """Build "ipopt" or "fatrop" in multiple shooting, with the settings it is quickest at."""
        formulation = multiple_shooting(steps)
        own = {"tol": TOLERANCE} | ({} if iterations is None else {"max_iter": iterations})
        if plugin == "ipopt":
            return cls(formulation, plugin, {"ipopt": own | _QUIET_IPOPT})
        options = {
            "structure_detection": "auto",
            "equality": (formulation.limits["lbg"] == 0).tolist(),
            "fatrop": own | {"mu_init": 1.0, "print_level": 0},
        }
        return cls(formulation, plugin, options)

    def solve(self, starts: Floats) -> Answer:
        """Solve from the inputs that hold station, given the starts (cars, 3)."""
        form, parameters = self._formulation, starts.ravel()
        solution = self._solver(x0=form.guess(parameters), p=parameters, **form.limits)
        stats = self._solver.stats()
        inputs, status = _inputs(form, solution["x"]), str(stats["return_status"])
        return Answer(inputs, stats["success"], status, stats["iter_count"])


def run_published(
    name: str, experiment: Experiment, iterations: int, progress: Callable[[], None]
) -> SolverRun:
    """Run "ipopt" or "sqp" on the unrolled problem, as the paper does, and judge each iterate."""
    formulation = single_shooting(experiment.steps)
    recorder = _Recorder(formulation, progress)
    if name == "ipopt":
        plugin, options = name, {"ipopt": _QUIET_IPOPT | {"max_iter": iterations}}
    else:
        plugin, options = "sqpmethod", _sqp_options(iterations)
    baseline = Baseline(formulation, plugin, {**options, "iteration_callback": recorder})
    began = time.perf_counter()
    answer = baseline.solve(experiment.starts)

    problem, history = experiment.problem(), []
    for reading, variables in recorder.iterates:
        point = problem.evaluate(_inputs(formulation, variables).ravel())
        history.append(Iterate(point.cost, point.max_constraint, reading - began))
    return SolverRun(
        name, answer.status.replace("_", " "), problem.track(answer.inputs.ravel()), history
    )


def _sqp_options(iterations: int) -> dict[str, Any]:
    return {
        "hessian_approximation": "limited-memory",
        "max_iter": iterations,
        "qpsol": "daqp",  # a dense active-set solver, which suits a dense metric
        "qpsol_options": {"error_on_fail": False},
        "print_header": False,
        "print_iteration": False,
        "print_status": False,
    }


def _inputs(formulation: Formulation, variables: Any) -> Floats:
    by_step = formulation.unpack(variables).full().reshape(CARS, 2, -1)
    return np.ascontiguousarray(by_step.swapaxes(1, 2))


class _Recorder(casadi.Callback):
    """Keeps each iterate's variables, with the clock's reading."""

    def __init__(self, formulation: Formulation, progress: Callable[[], None]) -> None:
        super().__init__()
        self.iterates: list[tuple[float, Floats]] = []
        self._size, self._progress = formulation.nlp["x"].numel(), progress
        self.construct("recorder", {})

    def get_n_in(self) -> int:
        return casadi.nlpsol_n_out()

    def get_sparsity_in(self, index: int) -> Any:
        wanted = casadi.nlpsol_out(index) == "x"
        return casadi.Sparsity.dense(self._size) if wanted else casadi.Sparsity(0, 0)

    def eval(self, arguments: list[Any]) -> list[int]:
        self.iterates.append((time.perf_counter(), arguments[0].full()))
        self._progress()
        return [0]
