import importlib.util

import pytest
from PIL import Image

from ssqcqp_ros.cli import summary
from ssqcqp_ros.simulation.run import Outcome

from support.commands import refusal, run, saved
from support.fleets import SHARED, circle, fleet_data, needs_shared, referee, ssqcqp

TRIP = [0, 0, 0], [1, 0]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_run_prints_a_table_and_writes_a_trace_a_plot_and_an_animation(tmp_path):
    done = run("simulate", saved(tmp_path / "[b]$x_$.yaml", fleet_data(TRIP)))
    assert done.status == 0 and "1 of 1 arrived" in done.out and "no contact" in done.out
    (folder,) = (tmp_path / "runs").iterdir()
    assert (folder / "trace.csv").read_text().startswith("time,vehicle,x,y,yaw,v,omega\n")
    assert (
        Image.open(folder / "run.gif").n_frames > 5 and Image.open(folder / "run.png").width > 500
    )
    assert Image.open(folder / "waits.png").width > 500 and "per second" not in done.out


def test_other_processes_draw_the_same_pictures_and_pass_on_a_failure(tmp_path):
    command = "simulate", saved(tmp_path / "s.yaml", fleet_data(TRIP)), "--force", "--out"
    (tmp_path / "apart").mkdir()
    (tmp_path / "apart/waits.png").symlink_to("/dev/full")
    run(*command, "alone")
    done = ssqcqp(*command, "apart")
    assert done.returncode == 1 and done.stderr.startswith("error: [Errno 28] No space left")
    for name in ("run.png", "run.gif"):
        assert (tmp_path / "apart" / name).read_bytes() == (tmp_path / "alone" / name).read_bytes()


def test_an_unreachable_goal_is_status_1_with_its_reason(tmp_path):
    data = fleet_data(TRIP, world={"obstacles": [circle(1, 0, 0.3)]})
    done = run(
        "simulate",
        saved(tmp_path / "s.yaml", data),
        "--json",
        "--no-plots",
        "--set",
        "simulation.duration=1",
    )
    assert done.status == 1 and set(done.json["tick_ms"]) == {"p50", "p99", "max"}
    vehicle = done.json["vehicles"]["r0"]
    assert "inside an obstacle" in vehicle["reason"] and vehicle["code"] == "no_route"


def test_a_solver_without_time_is_reported_beside_one_json_object():
    settings = "--set=planner.budget=0", "--set=simulation.duration=4"
    done = run("simulate", "four_cars", "--json", "--no-plots", *settings)
    (warning,) = done.json["warnings"]
    assert "raise planner.budget" in warning and f"warning: {warning}" in done.err


@pytest.mark.parametrize(("ticks", "slowdown"), [([0.02, 0.1], 1.0), ([0.02, 0.5], 3.0)])
def test_a_run_says_so_if_its_clock_had_to_wait_for_the_plans(ticks, slowdown, capsys):
    report = summary.summarise(Outcome(1.0, {"r0": 0.5}, None, None), {}, ticks, 0.1, [], [])
    summary.show(report, as_json=False)
    assert report["slowdown"] == slowdown
    assert ("slowed 3.0 times" in capsys.readouterr().err) == (slowdown > 1)


def test_a_fixed_count_of_iterations_repeats_to_the_byte(tmp_path):
    for out in "ab":
        run(
            "simulate",
            "doorway",
            "--out",
            out,
            "--no-plots",
            "--set=planner.iterations=2",
            "--set=simulation.duration=5",
        )
    assert (tmp_path / "a/trace.csv").read_bytes() == (tmp_path / "b/trace.csv").read_bytes()


def test_nothing_is_overwritten_unasked(tmp_path):
    arguments = "simulate", saved(tmp_path / "s.yaml", fleet_data(TRIP)), "--no-plots"
    (tmp_path / "trace.csv").write_text("mine")
    assert "--force" in refusal(*arguments, "--out", ".")
    assert (tmp_path / "trace.csv").read_text() == "mine"
    assert run(*arguments, "--out", ".", "--force", "--record").status == 0
    assert "never overwritten" in refusal(*arguments, "--out", ".", "--force", "--record")
    run(*arguments), run(*arguments)
    assert {path.name for path in (tmp_path / "runs").iterdir()} == {"s-1", "s-2"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["nowhere.yaml"], "no such file"),
        (["ring", "--set", "planner.margn=1"], "margin"),
        (["ring", "--set", "planner.margin"], "KEY=VALUE"),
        (["ring", "--set", "vehicle_defaults.radius=3"], "overlap"),
        (["four_cars", "--set", "planner.onboard=true"], "world.drift"),
        (["ring", "--set", "planner.onboard=true", "--record"], "demo --record"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing_behind(arguments, words, tmp_path):
    message = refusal("simulate", *arguments)
    assert words in message and message.count("\n") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["demo", "planner", "simulator"])
def test_without_ros_the_node_commands_say_how_to_get_it(command, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    assert 'pip install ".[ros]"' in refusal(command)


def test_the_module_is_the_program():
    assert "simulate" in ssqcqp("--help").stdout


@pytest.mark.sweep
@needs_shared
@pytest.mark.parametrize("folder", ["basic", "robots", "blocked"])
def test_the_referee_accepts(folder, tmp_path):
    for path in sorted((SHARED / "scenarios" / folder).glob("*.yaml")):
        short = ["--set=simulation.duration=15"] if folder == "blocked" else []
        run(
            "simulate", path, "--out", path.stem, "--no-plots", "--set=planner.iterations=2", *short
        )
        verdict = referee(path, "--trace", tmp_path / path.stem / "trace.csv")
        assert verdict.returncode == 0, verdict.stdout


def test_goals_are_counted_in_order_even_if_some_are_left(tmp_path):
    several = [0, 0, 0], None, {"goals": [[0.3, 0], [0.6, 0], [9, 0], [0.9, 0]]}
    data = fleet_data(several, ([0, 2, 0], [0.3, 2]), simulation={"duration": 4})
    arguments = "simulate", saved(tmp_path / "s.yaml", data), "--no-plots"
    done = run(*arguments, "--json")
    assert done.status == 1 and done.json["goals_per_second"] == 3 / 4
    counts = [(each["goals_reached"], each["goals"]) for each in done.json["vehicles"].values()]
    assert counts == [(2, 4), (1, 1)]
    assert "3 goals reached, 0.75 goals per second" in run(*arguments).out


def test_the_table_of_a_large_fleet_is_short_and_begins_with_the_trouble(capsys):
    names = [f"r{index}" for index in range(192)]
    reached, goals = {name: 200 - int(name[1:]) for name in names}, dict.fromkeys(names, 300)
    outcome = Outcome(1.0, dict.fromkeys(names), None, None, reached, goals)
    states = {"r7": {"status": "blocked", "reason": "why", "code": "obstructed"}}
    summary.show(summary.summarise(outcome, states, [], 0.1, [], []), False)
    out = capsys.readouterr().out
    assert [word for word in out.split() if word in names][:3] == ["r7", "r191", "r190"]
    assert "180 more did not arrive" in out and len(out.splitlines()) < 25


def test_a_run_through_a_zone_replays_exactly(tmp_path):
    data = fleet_data(TRIP, world={"zones": [circle(1, 0, 0.3, max_speed=0.2)]})
    done = run("simulate", saved(tmp_path / "s.yaml", data), "--out=a", "--record", "--no-plots")
    replayed = run("replay", "a/recording", "--out=b", "--json", "--no-plots").json
    assert done.status == 0 and replayed["exact"] and not replayed["max_difference_from_recorded"]
