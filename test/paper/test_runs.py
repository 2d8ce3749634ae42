"""The published problem, and each method on it."""

import casadi
import numpy as np
import pytest

from ssqcqp_ros.paper.baselines import Baseline
from ssqcqp_ros.paper.measures import summarise
from ssqcqp_ros.paper.problem import STARTS, Experiment
from ssqcqp_ros.paper.runs import Iterate, SolverRun, run_method
from ssqcqp_ros.paper.symbolic import single_shooting
from ssqcqp_ros.solver.basis import whiten

# From a separate implementation of Algorithm 2; IPOPT started at the limit stays there.
REFERENCE = {0: 9370.1989, 1: 8851.69, 5: 7227.5, 10: 4859.07, 30: 3256.3, 100: 2037.35}
LIMIT = 1943.25


def assert_feasible_and_falling(run):
    assert max(iterate.max_constraint for iterate in run.history) <= 0
    assert (np.diff([iterate.cost for iterate in run.history]) < 0).all()


def test_algorithm_2_gives_the_reference_costs():
    run = run_method("ss-qcqp-as", Experiment(), 100)
    assert {k: run.history[k].cost for k in REFERENCE} == pytest.approx(REFERENCE, rel=1e-3)
    assert run.history[0].max_constraint == pytest.approx(-0.7)
    assert run.history[1].rows == 160
    assert_feasible_and_falling(run)


def test_algorithm_1_takes_every_row():
    run = run_method("ss-qcqp", Experiment(), 5)
    assert [iterate.rows for iterate in run.history[1:]] == [2320] * 5
    assert_feasible_and_falling(run)


def test_the_tuned_method_reaches_the_limit():
    run = run_method("tuned", Experiment())
    assert run.history[-1].cost == pytest.approx(LIMIT, abs=0.01)
    assert run.inputs.shape == (4, 40, 2)
    assert_feasible_and_falling(run)


def test_values_and_derivatives_agree_with_casadi_s():
    steps = 6
    problem, nlp = Experiment(steps=steps).problem(), single_shooting(steps).nlp
    inputs = np.random.default_rng(0).normal(size=(4, steps, 2))
    order = np.arange(inputs.size).reshape(inputs.shape).swapaxes(0, 1).ravel()
    outputs = [nlp["f"], nlp["g"], *(casadi.jacobian(nlp[key], nlp["x"]) for key in "fg")]
    function = casadi.Function("reference", [nlp["x"], nlp["p"]], outputs)
    cost, rows, gradient, jacobian = (
        out.full() for out in function(inputs.ravel()[order], STARTS.ravel())
    )

    model = problem.linearize(problem.evaluate(inputs.ravel()))
    assert model.point.cost == pytest.approx(cost.item())
    np.testing.assert_allclose(whiten(model.euclidean_basis(), model.gradient)[order], gradient[0])
    # The two list their rows in different orders, and CasADi's leaves out the input limits.
    others, dense = slice(2 * inputs.size, None), model.euclidean_basis().condensed(model.jacobian)
    values, slopes = model.point.constraints[others], dense[others, order]
    np.testing.assert_allclose(values[values.argsort()], np.sort(rows.ravel()))
    np.testing.assert_allclose(
        slopes[values.argsort()], jacobian[rows.ravel().argsort()], atol=1e-10
    )


@pytest.mark.parametrize("plugin", ["ipopt", "fatrop"])
def test_multiple_shooting_solves_the_same_problem_from_any_starts(plugin):
    baseline = Baseline.fastest(plugin, steps=5)
    for starts in (STARTS, STARTS + 0.05):
        experiment, answer = Experiment(starts, steps=5), baseline.solve(starts)
        point = experiment.problem().evaluate(answer.inputs.ravel())
        assert answer.success and point.max_constraint < 1e-4
        assert point.cost == pytest.approx(
            run_method("tuned", experiment).history[-1].cost, rel=1e-3
        )
    assert not Baseline.fastest(plugin, steps=5, iterations=2).solve(STARTS).success


def test_a_summary_counts_what_went_wrong():
    lines = [(9.0, -1.0, 0.0), (1.0, 0.5, 1.0), (2.001, 0.2, 2.0), (2.0, -0.1, 3.0)]
    summary = summarise(SolverRun("sqp", "", np.zeros(0), [Iterate(*line) for line in lines]))
    assert (summary.infeasible_iterates, summary.worst_constraint, summary.cost_rises) == (
        2,
        0.5,
        1,
    )
    assert (summary.seconds_to_nearly, summary.rate_constant) == (2.0, None)
