"""`ssqcqp paper solve` and `ssqcqp paper figures`."""

import csv
import json
from functools import partial

import numpy as np
import pytest
from typer.testing import CliRunner

from ssqcqp_ros.cli.paper import app
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.paper import problem
from ssqcqp_ros.paper.problem import STARTS, Experiment


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def output_of(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def with_first(pose):
    return json.dumps([pose, *STARTS[1:].tolist()])


@pytest.mark.parametrize("method", ["tuned", "ss-qcqp", "ss-qcqp-as"])
@pytest.mark.parametrize("count", [0, 2])
def test_solve_prints_the_inputs_and_their_history(method, count, tmp_path):
    report = json.loads(
        output_of("solve", "--json", "--method", method, "--iterations", str(count))
    )
    point, history = Experiment().problem().evaluate(np.ravel(report["inputs"])), report["history"]
    assert np.shape(report["inputs"]) == (4, 40, 2) and len(history) == count + 1
    assert (point.cost, point.max_constraint) == (
        history[-1]["cost"],
        history[-1]["max_constraint"],
    )
    assert (np.diff([0, *(line["seconds"] for line in history)]) > 0).all()
    assert not list(tmp_path.iterdir())


def test_solve_replaces_no_file_unasked(tmp_path):
    arguments = "solve", "--out", "here", "--no-plots"
    assert "1943.25" in output_of(*arguments)
    assert {path.suffix for path in (tmp_path / "here").iterdir()} == {".csv"}
    with pytest.raises(InputError, match="--force"):
        output_of(*arguments)
    assert "Wrote here" in output_of(*arguments, "--force")


@pytest.mark.parametrize(
    "encoding, pose",
    # Holding its speed, the last of these would drift out of bounds, so it needs restoration.
    [("utf-8-sig", [-2.1, -2, 0.1]), ("utf-16", [-2, -2, 0]), ("utf-8", [-2.5, 2, 2.5])],
)
def test_other_starts_are_solved_feasibly(encoding, pose, tmp_path):
    (tmp_path / "starts.json").write_text(with_first(pose), encoding)
    report = json.loads(output_of("solve", "--json", "--starts", "starts.json"))
    point = Experiment(np.array([pose, *STARTS[1:]])).problem().evaluate(np.ravel(report["inputs"]))
    assert point.feasible and point.cost == report["cost"] < report["history"][0]["cost"] / 2
    assert report["infeasible_iterates"] == 0


@pytest.mark.parametrize(
    "text, words",
    [
        (None, "cannot read starts.json"),
        ("", "not JSON"),
        ("[[0, 0, 0]]", "not a list of four poses"),
        (with_first([0, 0]), "pose 1 is .* not three finite numbers"),
        (with_first([0, True, 0]), "not three finite numbers"),
        (with_first([0, np.nan, 0]), "not three finite numbers"),
        (with_first([4, 0, 0]), "pose 1 has x = 4"),
        (with_first([-1, -1.5, 0]), "pose 1 is in the obstacle"),
        (with_first([-3, -1.2, 0]), "poses 1 and 2 overlap"),
    ],
)
def test_bad_starts_are_named(text, words, tmp_path):
    if text is not None:
        (tmp_path / "starts.json").write_text(text)
    with pytest.raises(InputError, match=words):
        output_of("solve", "--starts", "starts.json")


def test_figures_writes_every_file_for_every_method(tmp_path, monkeypatch):
    # Over the whole horizon, building IPOPT's Hessian alone takes seconds.
    monkeypatch.setattr(problem, "Experiment", partial(Experiment, steps=5))
    report = json.loads(output_of("figures", "--json", "--iterations", "3"))
    folder = tmp_path / "runs" / "paper-1"
    assert {tmp_path / file for file in report["files"]} == set(folder.iterdir())
    assert len(list(folder.glob("*.png"))) == 6

    lines = list(csv.DictReader((folder / "history.csv").read_text().splitlines()))
    last_costs = {line["method"]: float(line["cost"]) for line in lines}
    assert last_costs == {one["method"]: one["cost"] for one in report["methods"]}
    assert set(last_costs) == {"ss-qcqp", "ss-qcqp-as", "tuned", "ipopt", "sqp"}
