"""The Hock-Schittkowski problems without equalities, from their standard starts, against SLSQP.

Run with `python benchmarks/hock_schittkowski.py`. It needs the `benchmarks` extra.
"""

import argparse
import csv
import time
import warnings
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from optiprofiler.problem_libs.s2mpj import s2mpj_load
from rich.console import Console
from rich.progress import track
from rich.table import Table
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize
from threadpoolctl import threadpool_limits

from ssqcqp_ros.library.scipy_method import ssqcqp

MOST_VARIABLES, MOST_CONSTRAINTS = 20, 60
# A cost counts as the best if it is within this share of max(1, |f|) of it.
ACCURACY = 1e-4
# SLSQP is feasible only to a tolerance. Past this violation its cost is not one to be matched.
SLSQP_SLACK = 1e-6
# Tighter and longer than its defaults, so that it is a fair reference.
SLSQP_OPTIONS = {"maxiter": 1000, "ftol": 1e-10}


class Run(NamedTuple):
    """One solver on one problem. Violations are measured here, not taken from the solver."""

    cost: float
    violation: float  # at the end
    worst: float  # over all iterates
    iterations: int
    success: bool
    seconds: float


def problem_names() -> list[str]:
    """Select the problems from the collection's own index."""
    index = files("optiprofiler.problem_libs.s2mpj") / "probinfo_python.csv"
    rows = [
        row
        for row in csv.DictReader(index.read_text().splitlines())
        if row["problem_name"].startswith("HS")
    ]
    return [
        row["problem_name"]
        for row in rows
        if int(row["m_eq"]) == 0
        and 1 <= int(row["mcon"]) <= MOST_CONSTRAINTS
        and int(row["dim"]) <= MOST_VARIABLES
    ]


def violation(problem: Any, x: np.ndarray) -> float:
    """Return the most by which x breaks a bound or a constraint."""
    rows = [problem.xl - x, x - problem.xu, problem.aub @ x - problem.bub, problem.cub(x)]
    return float(np.concatenate(rows).max(initial=0.0))


def run(problem: Any, method: Any, options: dict[str, float], differences: bool) -> Run:
    """Solve a problem, and judge each iterate."""
    constraints = []
    if problem.m_linear_ub:
        constraints.append(LinearConstraint(problem.aub, ub=problem.bub))
    if problem.m_nonlinear_ub:
        jacobian = "2-point" if differences else problem.jcub
        constraints.append(NonlinearConstraint(problem.cub, -np.inf, 0.0, jac=jacobian))
    iterates = []
    began = time.perf_counter()
    result = minimize(
        problem.fun,
        problem.x0,
        jac=None if differences else problem.grad,
        bounds=Bounds(problem.xl, problem.xu),
        constraints=constraints,
        method=method,
        callback=lambda x: iterates.append(x.copy()),
        options=options,
    )
    seconds = time.perf_counter() - began
    violations = [violation(problem, x) for x in (*iterates, result.x)]
    return Run(
        problem.fun(result.x),
        violations[-1],
        np.max(violations),
        result.nit,
        result.success,
        seconds,
    )


def matches(one: Run, other: Run, slack: float) -> bool:
    """Whether a run is feasible within `slack`, and as low as the better of the two."""
    best = min(one.cost, other.cost) if other.violation <= SLSQP_SLACK else one.cost
    return one.violation <= slack and one.cost - best <= ACCURACY * max(1.0, abs(best))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only these problems, such as HS100")
    parser.add_argument("--differences", action="store_true", help="give no derivatives")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)

    table = Table("problem", "start", "cost", "steps", "SLSQP", "violation", "solved", box=None)
    pairs, from_feasible = [], []
    names = arguments.names or problem_names()
    for name in track(names, "Solving", console=Console(stderr=True), transient=True):
        problem = s2mpj_load(name)
        ours = run(problem, ssqcqp, {}, arguments.differences)
        theirs = run(problem, "SLSQP", SLSQP_OPTIONS, arguments.differences)
        feasible = violation(problem, problem.x0) == 0
        pairs.append((ours, theirs))
        if feasible:
            from_feasible.append((ours, theirs))
        table.add_row(
            name,
            "feasible" if feasible else "infeasible",
            f"{ours.cost:.8g}",
            f"{ours.iterations}{'' if ours.success else '*'}",
            f"{theirs.cost:.8g}",
            f"{theirs.violation:.0e}",
            "yes" if matches(ours, theirs, 0.0) else "NO",
        )
    table.caption = "* did not report success. The violation is SLSQP's, at its end."
    Console().print(table, summary(pairs, from_feasible))


def summary(pairs: list[tuple[Run, Run]], from_feasible: list[tuple[Run, Run]]) -> Table:
    """Count the outcomes for each solver."""
    table = Table(f"of {len(pairs)} problems", "ssqcqp", "SLSQP")
    sides = pairs, [pair[::-1] for pair in pairs]
    for label, slack in (("exactly feasible", 0.0), (f"feasible to {SLSQP_SLACK}", SLSQP_SLACK)):
        counts = (sum(matches(*pair, slack) for pair in side) for side in sides)
        table.add_row(f"best cost, {label}", *map(str, counts))
    left = (sum(not pair[side].worst <= 0 for pair in from_feasible) for side in range(2))
    table.add_row(f"left the feasible set, of {len(from_feasible)} started in it", *map(str, left))
    steps = (np.median([one.iterations for one, _ in side]) for side in sides)
    table.add_row("median iterations", *(f"{median:g}" for median in steps))
    ratio = np.median([ours.seconds / theirs.seconds for ours, theirs in pairs])
    table.add_row("median time, relative to SLSQP", f"{ratio:.1f}", "1")
    return table


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
