"""A lateral speed on its way through a recording, a replay and their files."""

from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from ssqcqp_ros.bags.commands_file import read_commands
from ssqcqp_ros.bags.reading import open_bag
from ssqcqp_ros.bags.recorded_loop import RecordedLoop
from ssqcqp_ros.knowledge.observations import Reconfigure
from ssqcqp_ros.messages import decode
from ssqcqp_ros.planning.planner import Planner

from support.commands import run, saved
from support.fleets import OMNI, fleet, fleet_data

TRIP = [0, 0, 0], [2, 0]


@pytest.fixture
def told(monkeypatch):
    """Every command gets this lateral speed, so that it alone can differ between two runs."""
    told, command = {"lateral": 0.02}, Planner.command
    monkeypatch.setattr(
        Planner, "command", lambda *given: tuple(replace(c, **told) for c in command(*given))
    )
    data = fleet_data(TRIP, body=OMNI, simulation={"duration": 0.5})
    run("simulate", saved(Path("omni.yaml"), data), "--out", ".", "--record", "--no-plots")
    return told


def test_a_replay_writes_and_draws_the_lateral_speed(told, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    done = run("replay", "recording", "--out", "a", "--json").json
    assert (done["max_difference_from_recorded"], done["differs_from"]) == (0, None)
    assert Path("a/commands.csv").read_text().startswith("time,vehicle,v,omega,status,lateral\n")
    with open_bag(Path("a/bag")) as bag:
        sent = [decode.twist(entry.message)[2] for entry in bag.read(["/r0/cmd_vel"])]
    assert sent == [row.lateral for row in read_commands(Path("a/commands.csv"))] == [0.02] * 5
    (panel,) = (axes for axes in figures[0].axes if "lateral" in axes.get_ylabel())
    assert [list(line.get_ydata()) for line in panel.lines] == [sent, sent]


def test_a_change_of_the_lateral_speed_alone_is_a_difference(told):
    run("replay", "recording", "--out", "a", "--no-plots")
    told["lateral"] = 0.03
    done = run("replay", "recording", "--expect", "a", "--no-plots", "--json")
    assert done.status == 1 and "lateral is 0.03, and was 0.02" in done.json["difference"]
    assert done.json["differs_from"] == 0 and done.json["max_difference_from_recorded"] > 0.009


def test_a_fleet_that_gains_an_omni_on_a_reload_has_the_column():
    loop = RecordedLoop(Path("bag"), *[fleet(TRIP)] * 2)
    loop.step()
    loop.recorder.on_event(Reconfigure(fleet(TRIP, ([0, 3, 0], None, OMNI))), loop.run.time)
    loop.recorder.close()
    run("replay", "bag", "--out", "a", "--no-plots")
    assert Path("a/commands.csv").read_text().splitlines()[0].endswith(",lateral")
